"""Text for Krona's ktImportText: a quantity, then the wedges from the centre outwards."""

from bcs_dask.report.exports.profile import Profile
from bcs_dask.report.tsv import FLOAT_FORMAT, defuse

# Krona copies names into its page as they are.
_MARKUP = str.maketrans({"<": "(", ">": ")", '"': "'", "&": "+"})


def krona_file(profile: Profile) -> bytes:
    """The innermost ring holds the samples, so that one file serves a whole batch."""
    profile = profile.renamed(_wedge)
    paths = [
        "\t".join([*(_wedge(name) for name in names[:-1] if name), taxon])
        for taxon, names in zip(profile.taxonomy.index, profile.taxonomy.to_numpy(), strict=True)
    ]
    cells = profile.fractions.tocsc().tocoo()
    return "".join(
        f"{FLOAT_FORMAT % fraction}\t{profile.samples.index[sample]}\t{paths[taxon]}\n"
        for taxon, sample, fraction in zip(cells.row, cells.col, cells.data, strict=True)
    ).encode()


def _wedge(name: str) -> str:
    return defuse(name.translate(_MARKUP))
