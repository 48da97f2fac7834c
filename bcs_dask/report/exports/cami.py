"""The CAMI profiling format, version 0.9.1: one block for each sample."""

import math
import re
from collections import defaultdict

from bcs_dask.report.exports.profile import Profile, distinct
from bcs_dask.report.tsv import one_line

_COLUMNS = "@@TAXID\tRANK\tTAXPATH\tTAXPATHSN\tPERCENTAGE"
_DIGITS = 4

Path = tuple[str, ...]


def cami_file(profile: Profile) -> bytes:
    """The references carry no NCBI numbers, so a taxon's identifier is made from its name."""
    ranks = [rank.replace("domain", "superkingdom") for rank in profile.taxonomy.columns]
    paths = [tuple(names) for names in profile.taxonomy.to_numpy()]
    ids = _taxon_ids(paths, list(profile.taxonomy.columns))
    by_sample = profile.fractions.tocsc()
    sample_ids = distinct(profile.samples.index, lambda name: re.sub(r"[^A-Za-z0-9._]", "_", name))
    lines = []
    for column, sample in enumerate(profile.samples.index):
        cells = slice(*by_sample.indptr[column : column + 2])
        total = by_sample.data[cells].sum()
        sums: dict[Path, float] = defaultdict(float)
        for taxon, fraction in zip(by_sample.indices[cells], by_sample.data[cells], strict=True):
            for path in _named_ancestors(paths[taxon]):
                sums[path] += fraction / total
        lines += [
            f"# Sample {one_line(sample)}. Percentages are shares of amplicons.",
            f"@SampleID:{sample_ids[column]}",
            "@Version:0.9.1",
            f"@Ranks:{'|'.join(ranks)}",
            _COLUMNS,
        ]
        for path in sorted(sums, key=lambda path: (len(path), -sums[path])):
            id_path = "|".join(ids.get(path[: depth + 1], "") for depth in range(len(path)))
            name_path = "|".join(map(_field, path))
            row = ids[path], ranks[len(path) - 1], id_path, name_path, _percentage(sums[path])
            lines.append("\t".join(row))
        lines.append("")
    return "\n".join(lines).encode()


def _named_ancestors(path: Path) -> list[Path]:
    return [path[: depth + 1] for depth, name in enumerate(path) if name]


def _taxon_ids(paths: list[Path], ranks: list[str]) -> dict[Path, str]:
    """Such as ``g__Vibrio``. One name in two lineages is two taxa, so the second is numbered."""
    ids: dict[Path, str] = {}
    seen: dict[str, int] = defaultdict(int)
    for path in sorted({ancestor for leaf in paths for ancestor in _named_ancestors(leaf)}):
        stem = f"{ranks[len(path) - 1][0]}__{_field(path[-1])}"
        seen[stem] += 1
        ids[path] = stem if seen[stem] == 1 else f"{stem};{seen[stem]}"
    return ids


def _field(name: str) -> str:
    return re.sub(r"^-|[^A-Za-z0-9,.()_ -]", "_", name)


def _percentage(fraction: float) -> str:
    """Rounded down, since those of one rank must not add up to more than 100."""
    units = math.floor(round(100 * fraction * 10**_DIGITS, 3))
    return f"{units / 10**_DIGITS:.{_DIGITS}f}"
