"""How many copies of the 16S gene a member's cells have, and how sure that is."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from bcs_dask.errors import UsageError
from bcs_dask.outcome import Member
from bcs_dask.taxonomy import rrndb
from bcs_dask.taxonomy.lineage import DOMAIN, GENUS, RANKS, SPECIES, split_lineage
from bcs_dask.taxonomy.names import genus_of, plain_name
from bcs_dask.textfiles import read_table

# The usual standard deviation of the logarithm of the copies, within a taxon of each rank from
# domain to species. A taxon's own counts for more, the more genomes or species it has.
_USUAL_SPREAD = (0.65, 0.55, 0.5, 0.45, 0.4, 0.2, 0.08)
_USUAL_COUNTS_AS = 2
_UNKNOWN_SPREAD = 1.0  # for an organism that the table says nothing of, such as a fungus
_ALIASES = {
    **dict.fromkeys(("species", "taxon", "organism", "member", "strain"), "name"),
    **dict.fromkeys(("mean", "copy number", "copy numbers", "16s copies"), "copies"),
    **dict.fromkeys(("sd", "stddev"), "deviation"),
    "childcount": "genomes",
}


class Factor(NamedTuple):
    """The amplicons that one cell gives, on the scale of copies."""

    value: float
    spread: float  # the standard deviation of its logarithm
    source: str


class CopyNumbers:
    def __init__(self, rows: Iterable[rrndb.Row], own: Mapping[str, Factor] | None = None) -> None:
        """``own`` goes before the rows, and is by the `_key` of each name."""
        self._own, self._table = dict(own or {}), dict[tuple[int, str], Factor]()
        genera = defaultdict(list)
        rows = list(rows)
        has_species = any(row.rank == RANKS[SPECIES] for row in rows)
        for row in rows:
            name = "domain" if row.rank == "superkingdom" else row.rank
            if name in RANKS and not (has_species and name == RANKS[GENUS]):
                rank, spread = RANKS.index(name), row.deviation / row.mean
                self._table[rank, _key(row.name)] = _factor(row.mean, spread, row.size, rank)
            if name == RANKS[SPECIES] and (genus := genus_of(row.name)):
                genera[_key(genus)].append(math.log(row.mean))
        for genus, logs in genera.items():  # Its species show how far a further one may stray.
            middle = sum(logs) / len(logs)
            spread = math.sqrt(sum((log - middle) ** 2 for log in logs) / max(len(logs) - 1, 1))
            self._table[GENUS, genus] = _factor(math.exp(middle), spread, len(logs), GENUS)

    def of(self, member: Member) -> Factor:
        """From the deepest rank that the member's name holds to, and that the table has."""
        path = list(split_lineage(member.lineage))
        path[GENUS] = member.genus or path[GENUS] or genus_of(member.name)
        if own := self._own.get(_key(member.label)):
            return own
        if found := list(filter(None, (self._find(SPECIES, name) for name in member.candidates))):
            return found[0] if len(member.candidates) == 1 else _of_several(found)
        deepest = min(RANKS.index(member.rank), GENUS) if member.rank else DOMAIN
        if member.rank in RANKS[: GENUS + 1]:
            path[deepest] = member.name.removesuffix(" sp.")
        for rank in range(deepest, DOMAIN - 1, -1):
            if factor := self._find(rank, path[rank] or "Bacteria" * (rank == DOMAIN)):
                return factor
        return Factor(math.nan, _UNKNOWN_SPREAD, "none")

    def _find(self, rank: int, name: str) -> Factor | None:
        if own := self._own.get(_key(name)):
            spread = own.spread if rank == SPECIES else max(own.spread, _USUAL_SPREAD[rank])
            return Factor(own.value, spread, RANKS[rank])
        return self._table.get((rank, _key(name)))


def _key(name: str) -> str:
    return " ".join(plain_name(name).replace("_", " ").casefold().split())


def _factor(copies: float, spread: float, size: int, rank: int) -> Factor:
    """For one more of a taxon, of which ``size`` are known."""
    variance = (size - 1) * spread**2 + _USUAL_COUNTS_AS * _USUAL_SPREAD[rank] ** 2
    variance *= (1 + 1 / size) / (size - 1 + _USUAL_COUNTS_AS)
    return Factor(copies, math.sqrt(variance), RANKS[rank])


def _of_several(factors: list[Factor]) -> Factor:
    logs = [math.log(factor.value) for factor in factors]
    variance = statistics.pvariance(logs) + statistics.fmean(f.spread**2 for f in factors)
    return Factor(math.exp(statistics.fmean(logs)), math.sqrt(variance), "candidates")


@cache
def shipped_copy_numbers() -> CopyNumbers:
    return CopyNumbers(rrndb.rows())


def read_copy_numbers(path: str | Path | None) -> CopyNumbers:
    """A table with ranks, as rrnDB's has, replaces the shipped one. Any other goes before it."""
    if path is None:
        return shipped_copy_numbers()
    optional = ("rank", "deviation", "genomes")
    table = read_table(path, required=("name", "copies"), optional=optional, aliases=_ALIASES)
    rows, own = [], {}
    for line, cells in table.to_dict("index").items():
        texts = [cells["copies"], cells.get("deviation") or "0", cells.get("genomes") or "1"]
        try:
            copies, deviation, size = (float(text.replace(",", ".")) for text in texts)
        except ValueError:
            copies = deviation = size = math.nan
        if not (cells["name"] and 0 < copies < math.inf and 0 <= deviation < math.inf > size >= 1):
            raise UsageError(
                f"{path}, line {line}: give a name and its copies as a number above 0, and not "
                f"{cells['name']!r} and {cells['copies']!r}."
            )
        rows.append(
            rrndb.Row(cells.get("rank", "").lower(), cells["name"], int(size), copies, deviation)
        )
        own[_key(cells["name"])] = Factor(copies, deviation / copies, RANKS[SPECIES])
    if not rows:
        raise UsageError(f"{path}: there is nothing below the header. Add a row for each organism.")
    return (
        CopyNumbers(rows)
        if "genomes" in table and "rank" in table
        else CopyNumbers(rrndb.rows(), own)
    )
