"""Options that several commands share, so that a flag means the same in each.

One that is not given is None or empty, which leaves the word to the environment and the settings
file.
"""

import click

out = click.option("--out", required=True, metavar="DIR", help="Folder or URL for the results.")
primer = click.option(
    "--primer", metavar="NAME|SEQUENCE", help="The sequencing primer, such as 1492R or 27F."
)
method = click.option(
    "--method",
    type=click.Choice(["refined", "paper"]),
    help="How samples are solved.  [default: refined]",
)
reference = click.option(
    "--reference",
    multiple=True,
    metavar="FASTA",
    help="Reference sequences; give it once for each file. 'refseq' is the embedded RefSeq 16S "
    "set, the default.",
)
taxonomy = click.option(
    "--taxonomy", multiple=True, metavar="TSV", help="Lineages of the reference sequences."
)
model = click.option(
    "--model",
    metavar="PATH",
    help="A peak model from 'bcs train', or a folder with the paper's two tables.",
)
drop_near_duplicates = click.option(
    "--drop-near-duplicates",
    is_flag=True,
    default=None,
    help="Leave out references within two bases of another, as the paper does.",
)
no_pool = click.option(
    "--no-pool",
    "pool",
    flag_value=False,
    default=None,
    help="Do not link the members of different samples to common variants, and solve each "
    "sample of short reads alone.",
)
cells = click.option(
    "--cells",
    is_flag=True,
    default=None,
    help="Give shares of cells, corrected for gene copies or by the batch's mocks.",
)
copy_numbers = click.option(
    "--copy-numbers",
    metavar="TABLE",
    help="Your own copies of the gene, with the columns name and copies. It implies --cells.",
)
library = click.option(
    "--library",
    multiple=True,
    metavar="PATH",
    help="The strains that you hold: earlier results, or a FASTA. It may be repeated.",
)
strain_differences = click.option(
    "--strain-differences",
    type=click.IntRange(min=0),
    metavar="N",
    help="So many bases may differ from a held strain that counts as the same.  [default: 2]",
)
without = click.option(
    "--without",
    multiple=True,
    type=click.Choice(["host", "blanks"], case_sensitive=False),
    help="Leave out the host, or what the blanks hold, and scale the rest. It may be repeated.",
)
workers = click.option(
    "--workers",
    type=click.IntRange(min=1),
    metavar="N",
    help="Worker processes on this machine.  [default: one for each core]",
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Use the Dask cluster at this address."
)
config = click.option(
    "--config", metavar="FILE", help="A TOML settings file. Flags and BCS_* variables override it."
)
