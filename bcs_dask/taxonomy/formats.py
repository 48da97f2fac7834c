"""Lineages as the databases write them, sorted into the seven ranks.

A name gets a rank from its label, from its place if the endings of the names bear that out, or
from its ending alone. Where none of these tells, the rank stays empty.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from bcs_dask.taxonomy.lineage import DOMAIN, FAMILY, GENUS, ORDER, PHYLUM, RANKS, SPECIES
from bcs_dask.taxonomy.names import binomial, genus_of, is_of_genus, is_placeholder

_RANK_OF_LABEL = {
    **{label: index for index, rank in enumerate(RANKS) for label in (rank, rank[0])},
    "sk": DOMAIN,
    "superkingdom": DOMAIN,
}
_PROKARYOTES = {"bacteria", "archaea"}
_DOMAINS = _PROKARYOTES | {"eukaryota", "eukarya"}
TOP_RANKS = _DOMAINS | {"fungi", "metazoa", "animalia", "plantae", "viridiplantae"}
TOP_RANKS |= {"protista", "protozoa", "chromista"}
# SILVA ranks them as an order and a family.
_ORGANELLES = {"chloroplast": "Chloroplast", "mitochondria": "Mitochondria"}
_ENDINGS = {PHYLUM: "ota", ORDER: "ales", FAMILY: "aceae"}
_RANK_WORDS = "|".join([*RANKS, "kingdom", "superkingdom"])
_LABELLED = re.compile(r"([a-zA-Z]+)__(.*)")
_LOOSELY_LABELLED = re.compile(rf"(?i)({_RANK_WORDS}|[dkpcofgs])\s*[:=_]\s*(?!\d+__)(.*)")
# MIDORI puts NCBI's number after each name, and fills a rank that has none from the one below.
_NUMBERED_TOP = re.compile(r"(?:root|Eukaryota|Bacteria|Archaea)_\d+\b")
_NUMBER = re.compile(r"_\d+$")
_BORROWED = re.compile(rf"(?:{_RANK_WORDS})_")
_BOLD_WIDTHS = (9, 10)  # with subfamily and subspecies, and lately with tribe
_LATIN_WORD = re.compile(r"[A-Z][a-z]+")
# An epithet without its genus, alone or with what HOMD puts after it.
_EPITHET = re.compile(
    r"[a-z][a-z-]*(_[A-Z]+(_\d+)?)?|sp\d+|sp\.?[ _].+"
    r"|[a-z-]+[ _](subsp|clade|bv|str|strain|HMT|HOT|oral[ _]taxon)(?![a-z]).*"
)
# Quotes (RDP), numbered levels (SILVA for QIIME), and a confidence or a genome in brackets.
_DECORATION = re.compile(r'"|^(?:D_\d+)?__|\((?:[\d.]+|(?:RS_|GB_)?GC[AF]_[\d._]+)\)$')


class Taxon(NamedTuple):
    names: tuple[str, ...]  # one for each rank
    unplaced: bool = False  # the source had names whose rank could not be told
    disowned: str = ""  # a species that the source gave, but that its lineage does not bear out
    recognised: bool = True  # False for a header of no known style


def parse_lineage(text: str, *, organism: str = "", ends_in_organism: bool = False) -> Taxon:
    """The taxon in a lineage, or in a bare name."""
    separator = next((each for each in ";|," if text.count(each) > (each != ";")), ";")
    parts = [part.strip() for part in text.split(separator)]
    if labelled := _labelled(parts):
        return from_labels(labelled, organism=organism)
    if len(parts) == 1 and text.lower() not in TOP_RANKS:
        return _finish({SPECIES: binomial(text) or tidy(text)})
    path = [tidy(part) for part in parts]
    if _NUMBERED_TOP.search(text):
        path = [_without_number(name) for name in path if name and name != "root_1"]
        if len(path) == len(RANKS):
            return _finish(dict(enumerate(path)))
        ends_in_organism = False
    if separator == "," and len(path) in _BOLD_WIDTHS and path[0].lower() in TOP_RANKS:
        return _finish(dict(enumerate([*path[:GENUS], *path[-3:-1]])))
    return _from_path(path, organism, ends_in_organism)


def from_labels(pairs: Sequence[tuple[str, ...]], *, organism: str = "") -> Taxon:
    """The taxon of names that each come after their rank, or its first letter."""
    if any(_NUMBERED_TOP.match(name) for _, name in pairs):
        pairs = [(label, _without_number(name.strip())) for label, name in pairs]
    return _finish(_by_label(pairs), organism=organism)


def named(organism: str, *, family: str = "") -> Taxon:
    """The taxon of a text that begins with a species."""
    return _finish({FAMILY: family}, organism=organism)


def _labelled(parts: list[str]) -> list[tuple[str, ...]]:
    if pairs := [match.groups() for part in parts if (match := _LABELLED.match(part))]:
        # UNITE's older releases go on after the species.
        return [(label, name.split("|")[0]) for label, name in pairs]
    pairs = [match.groups() for part in parts if (match := _LOOSELY_LABELLED.match(part))]
    has_bare_top = any(_NUMBER.sub("", part).lower() in TOP_RANKS for part in parts[:2])
    return pairs if len(pairs) > 1 and not has_bare_top else []


def _without_number(name: str) -> str:
    return "" if _BORROWED.match(name) else _NUMBER.sub("", name)


def _from_path(path: list[str], organism: str, ends_in_organism: bool) -> Taxon:
    """Names without labels, from the top."""
    ends_in_organism &= not _LATIN_WORD.fullmatch(path[-1]) or path[-1] in path[:-1]
    if ends_in_organism:
        organism = path.pop()
    while path and path[-1] in ("", "None"):
        path.pop()
    path = list(_main_ranks(tuple(path)))
    if not ends_in_organism and path and _is_organism(path):
        organism = path.pop()
    by_place = _by_place(path, organism)
    ranks = _by_ending(path, organism) if by_place is None else by_place
    if ends_in_organism and path and path[0].lower() in _PROKARYOTES:
        ranks.setdefault(GENUS, "uncultured")  # SILVA has looked for a genus, and found none.
    return _finish(ranks, organism=organism)._replace(unplaced=by_place is None)


@lru_cache(maxsize=4096)  # the higher ranks recur in record after record
def tidy(name: str) -> str:
    """A name without decoration, or the characters that join names in the results."""
    return " ".join(_DECORATION.sub("", name.strip()).replace("|", " ").replace(";", " ").split())


def _by_label(pairs: Sequence[tuple[str, ...]]) -> dict[int, str]:
    names = {label.strip().lower(): tidy(name) for label, name in pairs}
    ranks = {_RANK_OF_LABEL[key]: name for key, name in names.items() if key in _RANK_OF_LABEL}
    kingdom = names.get("k") or names.get("kingdom", "")
    if DOMAIN not in ranks or kingdom.lower() in _DOMAINS:  # Greengenes and UNITE start at k
        ranks[DOMAIN] = kingdom
    return ranks


@lru_cache(maxsize=4096)
def _main_ranks(whole: tuple[str, ...]) -> list[str]:
    """A path without its root and, for prokaryotes, without kingdom, subclass and suborder."""
    path = [name for name in whole if not re.fullmatch("(?i)root|cellular.?organisms", name)]
    if len(path) < 2 or path[0].lower() not in _PROKARYOTES:
        return path
    # A kingdom ends in -ati. One without such a name shows by the ranks that follow it.
    one_late = [
        name.endswith(ending) and not path[rank].endswith(ending)
        for rank, ending in _ENDINGS.items()
        for name in path[rank + 1 : rank + 2]
    ]
    if path[1].endswith("ati") or (any(one_late) and (one_late[0] or is_placeholder(path[1]))):
        path = [path[0], *path[2:]]
    return [name for name in path if not re.fullmatch(r"[A-Z][a-z]+(idae|ineae)", name)]


def _is_organism(path: list[str]) -> bool:
    """Whether a path's last name is a species or strain, and not a taxon above them."""
    last = path[-1]
    if len(path) > SPECIES:
        return not _LATIN_WORD.fullmatch(last) and not last.endswith("group")
    return bool(binomial(last) and not last.endswith("group")) or last.startswith("uncultured ")


def _by_place(path: list[str], organism: str) -> dict[int, str] | None:
    """Ranks counted from the top, or None if the names speak against that."""
    if not path or len(path) > SPECIES or path[0].lower() not in TOP_RANKS:
        return None
    ranks = dict(enumerate(path))
    if path[0].lower() not in _PROKARYOTES:  # their paths have any number of clades
        return ranks if ranks.get(FAMILY, "").endswith(("aceae", "idae")) else None
    last, name = len(path) - 1, path[-1]
    fits_no_higher = last >= ORDER and not name.endswith(("ales", "aceae", *_ORGANELLES.values()))
    if last and _LATIN_WORD.fullmatch(name) and (fits_no_higher or name == genus_of(organism)):
        ranks[GENUS] = ranks.pop(last)  # a genus that has no family yet
    for rank, name in ranks.items():
        for proper in (ORDER, FAMILY):
            # SILVA repeats a name in the ranks below it that have none.
            if name.endswith(_ENDINGS[proper]) and rank != proper and ranks.get(proper) != name:
                return None
    return ranks


def _by_ending(path: list[str], organism: str) -> dict[int, str]:
    ranks = {DOMAIN: path[0]} if path and path[0].lower() in TOP_RANKS else {}
    for index, name in enumerate(path):
        follows_family = index == len(path) - 1 > 0 and path[index - 1].endswith("aceae")
        if follows_family or (name and name == genus_of(organism)):
            ranks[GENUS] = name
        elif name.lower() not in TOP_RANKS:
            for rank, ending in _ENDINGS.items():
                if name.endswith(ending):
                    ranks.setdefault(rank, name)
    return ranks


def _finish(ranks: dict[int, str], *, organism: str = "") -> Taxon:
    """Blank the placeholders, give the species its full name, and hold it to its genus."""
    given = [ranks.get(rank, "") for rank in range(len(RANKS))]
    *higher, genus, species = ["" if is_placeholder(name) else name for name in given]
    if organism and not species and not is_placeholder(organism):
        species = binomial(organism) or (organism if _EPITHET.fullmatch(organism) else "")
    for name in (*higher, genus):
        if organelle := _ORGANELLES.get(name.lower()):  # Its "species" is the host.
            return Taxon((*higher, organelle, organelle))
    species = _full_name(species, genus)
    own = genus_of(species)
    if own and own in higher and own != genus:  # UNITE's Nectriaceae_sp is of no genus.
        return Taxon((*higher, genus, ""))
    if own.startswith("[") and (genus or any(higher)):  # Brackets say that it lies outside.
        return Taxon((*higher, genus, species))
    if own and given[GENUS] and not is_of_genus(own, genus) and (genus or _was_sought(given)):
        return Taxon((*higher, genus, ""), disowned=species)
    return Taxon((*higher, genus or own, species))


def _was_sought(given: list[str]) -> bool:
    """Whether a lineage says that there is no genus, and does not merely leave it out."""
    return given[GENUS].lower().startswith(("uncultured", "incertae", "unknown"))


def _full_name(species: str, genus: str) -> str:
    """Genus and epithet, with spaces and without the strain."""
    if genus and _EPITHET.fullmatch(species):
        species = f"{genus} {species}"
    elif re.fullmatch(r"[a-z]+[ _]\D+", species):
        return ""  # a submitter's description, such as human_gut
    if re.search(r"[a-z]_[A-Z]+_\d+$", species) and " " in species:
        return species  # Greengenes2 numbers the parts of a species that it has split.
    if " " not in species and binomial(species):
        species = re.sub(r"_(?![A-Z](?:_|$))", " ", species)  # but Bacillus_A is GTDB's genus
    return binomial(species) or species
