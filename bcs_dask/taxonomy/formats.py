"""Lineages as the databases write them, sorted into the seven ranks.

A name gets a rank from its label, from its place if the endings of the names bear that out, or
from its ending alone. Where none of these tells, the rank stays empty.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from bcs_dask.taxonomy.lineage import DOMAIN, FAMILY, GENUS, ORDER, PHYLUM, RANKS, SPECIES
from bcs_dask.taxonomy.names import binomial, genus_of, is_placeholder, without_gene

_RANK_OF_LABEL = {
    **{label: index for index, rank in enumerate(RANKS) for label in (rank, rank[0])},
    "sk": DOMAIN,
    "superkingdom": DOMAIN,
}
_PROKARYOTES = {"bacteria", "archaea"}
_DOMAINS = _PROKARYOTES | {"eukaryota", "eukarya"}
_TOP_RANKS = _DOMAINS | {"fungi", "metazoa", "animalia", "plantae", "viridiplantae"}
_ORGANELLES = {"Chloroplast", "Mitochondria"}  # SILVA ranks them as an order and a family
_ENDINGS = {PHYLUM: "ota", ORDER: "ales", FAMILY: "aceae"}
_LABELLED = re.compile(r"([a-zA-Z]+)__(.*)")
_LATIN_WORD = re.compile(r"[A-Z][a-z]+")
# Quotes (RDP), numbered levels (SILVA for QIIME), and a confidence or a genome in brackets.
_DECORATION = re.compile(r'"|^(?:D_\d+)?__|\((?:[\d.]+|(?:RS_|GB_)?GC[AF]_[\d._]+)\)$')
_ACCESSION = re.compile(r"[A-Z]{1,6}_?[A-Z]*\d{5,}[\d.]*|\w+\|\S+")


class Taxon(NamedTuple):
    names: tuple[str, ...]  # one for each rank
    unplaced: bool = False  # the source had names whose rank could not be told


def parse_header(title: str) -> tuple[str, Taxon]:
    """The id and the taxon in a FASTA header. The id is empty if the header is only a lineage."""
    first, *others = title.split(maxsplit=1) or [""]
    rest = "".join(others)
    if match := re.search(r";\s*tax=([^;]*)", title):  # SINTAX
        pairs = re.findall(r"(?:^|,)\s*([a-z]):(.*?)(?=,\s*[a-z]:|,?$)", match[1])
        return first.split(";")[0], _finish(_by_label(pairs))
    if match := re.search(r"\sLineage=(.*)", title):  # RDP: each name is followed by its rank
        parts = match[1].split(";")
        pairs = list(zip(parts[1::2], parts[::2], strict=False))
        return first, _finish(_by_label(pairs), organism=rest)
    if match := re.search(r"(?:^|[\s|;])((?:[dk]|sk|domain|kingdom|D_0)__.*)", title):
        before = title[: match.start()].split(maxsplit=1)
        lineage = re.split(r" \[\w+=|\|", match[1])[0]  # GTDB and UNITE go on after it
        return "".join(before[:1]), parse_lineage(lineage, organism="".join(before[1:]))
    if ";" in title and title.split(";")[0].strip().lower() in _TOP_RANKS | {"root"}:  # DADA2
        return "", parse_lineage(title)
    lineage = rest.split("\t")[-1]
    if lineage.count(";") > 2 or re.match(rf"(?i)(root|{'|'.join(_TOP_RANKS)})\s*;", lineage):
        is_silva = re.fullmatch(r"\w+\.\d+\.\d+", first) is not None
        return first, parse_lineage(lineage, ends_in_organism=is_silva)
    return _parse_title(title, first, rest)


def _parse_title(title: str, first: str, rest: str) -> tuple[str, Taxon]:
    """A header without a lineage: an NCBI title, or whatever a lab calls its strain."""
    if _LATIN_WORD.fullmatch(first.strip("[]")) and binomial(title) and not binomial(rest):
        return without_gene(title), _finish({}, organism=title)
    for text in (rest, first, *title.split("|")[1:]):
        if binomial(text):
            return first, _finish({}, organism=text)
    name = without_gene(rest if rest and _ACCESSION.fullmatch(first) else title)
    return first, Taxon(("",) * SPECIES + (tidy(name),))


def parse_lineage(text: str, *, organism: str = "", ends_in_organism: bool = False) -> Taxon:
    """The taxon in a lineage whose names are parted by semicolons, or in a bare name."""
    parts = [part.strip() for part in text.split(";")]
    labelled = [match.groups() for part in parts if (match := _LABELLED.match(part))]
    if labelled:
        return _finish(_by_label(labelled), organism=organism)
    if len(parts) == 1 and text.lower() not in _TOP_RANKS:
        return _finish({SPECIES: binomial(text) or tidy(text)})
    path = [tidy(part) for part in parts]
    ends_in_organism &= not _LATIN_WORD.fullmatch(path[-1]) or path[-1] in path[:-1]
    if ends_in_organism:
        organism = path.pop()
    while path and not path[-1]:
        path.pop()
    path = _main_ranks(path)
    if not ends_in_organism and path and _is_organism(path):
        organism = path.pop()
    ranks = _by_place(path, organism)
    if ranks is None:
        return _finish(_by_ending(path, organism), organism=organism)._replace(unplaced=True)
    return _finish(ranks, organism=organism)


@lru_cache(maxsize=4096)  # the higher ranks recur in record after record
def tidy(name: str) -> str:
    """A name without decoration, or the characters that join names in the results."""
    return " ".join(_DECORATION.sub("", name.strip()).replace("|", " ").replace(";", " ").split())


def _by_label(pairs: list[tuple[str, ...]]) -> dict[int, str]:
    names = {label.strip().lower(): tidy(name) for label, name in pairs}
    ranks = {_RANK_OF_LABEL[key]: name for key, name in names.items() if key in _RANK_OF_LABEL}
    kingdom = names.get("k") or names.get("kingdom", "")
    if DOMAIN not in ranks or kingdom.lower() in _DOMAINS:  # Greengenes and UNITE start at k
        ranks[DOMAIN] = kingdom
    return ranks


def _main_ranks(path: list[str]) -> list[str]:
    """A path without its root and, for prokaryotes, without kingdom, subclass and suborder."""
    path = [name for name in path if name.lower() not in ("root", "cellular organisms")]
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
    if not path or len(path) > SPECIES or path[0].lower() not in _TOP_RANKS:
        return None
    ranks = dict(enumerate(path))
    if path[0].lower() not in _PROKARYOTES:  # their paths have any number of clades
        return ranks if ranks.get(FAMILY, "").endswith(("aceae", "idae")) else None
    last, name = len(path) - 1, path[-1]
    fits_no_higher = last >= ORDER and not name.endswith(("ales", "aceae", *_ORGANELLES))
    if last and _LATIN_WORD.fullmatch(name) and (fits_no_higher or name == genus_of(organism)):
        ranks[GENUS] = ranks.pop(last)  # a genus that has no family yet
    for rank, name in ranks.items():
        for proper in (ORDER, FAMILY):
            # SILVA repeats a name in the ranks below it that have none.
            if name.endswith(_ENDINGS[proper]) and rank != proper and ranks.get(proper) != name:
                return None
    return ranks


def _by_ending(path: list[str], organism: str) -> dict[int, str]:
    ranks = {DOMAIN: path[0]} if path and path[0].lower() in _TOP_RANKS else {}
    for index, name in enumerate(path):
        follows_family = index == len(path) - 1 > 0 and path[index - 1].endswith("aceae")
        if follows_family or (name and name == genus_of(organism)):
            ranks[GENUS] = name
        elif name.lower() not in _TOP_RANKS:
            for rank, ending in _ENDINGS.items():
                if name.endswith(ending):
                    ranks.setdefault(rank, name)
    return ranks


def _finish(ranks: dict[int, str], *, organism: str = "") -> Taxon:
    """Blank the placeholders, and give the species its full name."""
    names = [ranks.get(rank, "") for rank in range(len(RANKS))]
    names = ["" if is_placeholder(name) else name for name in names]
    genus, species = names[GENUS], names[SPECIES]
    if organism and not species and not is_placeholder(organism):
        species = binomial(organism) or (organism if re.fullmatch("[a-z-]+", organism) else "")
    if re.fullmatch(r"[a-z][a-z-]*(_[A-Z]+)?|sp\d+", species) and genus:  # only the epithet
        species = f"{genus} {species}"
    elif " " not in species and binomial(species):
        species = re.sub(r"_(?![A-Z](?:_|$))", " ", species)  # but Bacillus_A is GTDB's genus
    species = species + "." if species.endswith(" sp") else species
    if not genus and not (species.startswith("[") and any(names[:GENUS])):
        genus = genus_of(species)  # brackets say that a species lies outside that genus
    names[GENUS], names[SPECIES] = genus, species
    return Taxon(tuple(names))
