"""Text for Krona's ktImportText: a quantity, then the wedges from the centre outwards."""

from bcs_dask.report.exports.profile import Profile
from bcs_dask.report.tsv import defuse, number_text

# Krona copies names into its page as they are.
_MARKUP = str.maketrans({"<": "(", ">": ")", '"': "'", "&": "+"})


def krona_file(profile: Profile) -> bytes:
    """The innermost ring holds the samples, so that one file serves a whole batch."""
    profile = profile.renamed(_wedge)
    paths = []
    for taxon, names in zip(profile.taxonomy.index, profile.taxonomy.to_numpy(), strict=True):
        wedges = [_wedge(name) for name in names if name]
        paths.append("\t".join(wedges if wedges[-1:] == [taxon] else [*wedges, taxon]))
    cells = profile.amounts.tocsc().tocoo()
    return "".join(
        f"{number_text(amount)}\t{profile.samples.index[sample]}\t{paths[taxon]}\n"
        for taxon, sample, amount in zip(cells.row, cells.col, cells.data, strict=True)
    ).encode()


def _wedge(name: str) -> str:
    return defuse(name.translate(_MARKUP))
