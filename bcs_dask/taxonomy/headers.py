"""FASTA headers as the databases write them: an id, and a lineage or an organism or both."""

import re
from collections.abc import Iterator

from bcs_dask.taxonomy.formats import TOP_RANKS, Taxon, from_labels, named, parse_lineage, tidy
from bcs_dask.taxonomy.lineage import SPECIES
from bcs_dask.taxonomy.names import binomial, is_placeholder, without_gene

_TOPS = "|".join(name.capitalize() for name in sorted(TOP_RANKS))
_LINEAGE = re.compile(
    rf"""(?:^|(?<=[\s|;\#>"'=]))
    (?: (?i:[dk]|sk|domain|kingdom|superkingdom|D_0)__
      | (?i:species|domain|kingdom|superkingdom)[:=][^;]*;\ ?(?i:genus|phylum|kingdom)[:=]
      | (?:superkingdom_|domain_)?(?:{_TOPS}|[Rr]oot|cellular[ _]?[Oo]rganisms)(?:_\d+)?
        (?:"?\s*; | ,\w+, | \|[A-Z]\w+\|[A-Z]) )""",
    re.VERBOSE,
)
_AFTER_LINEAGE = re.compile(r"""\ \[\w+=|\t|['"]+\]""")  # GTDB's tags, a column, Emu's list
_ACCESSION = re.compile(r"[A-Z]{1,6}_?[A-Z]*\d{5,}[\d.]*|\w+\|\S+")
_PROSE = re.compile(r"[A-Z][a-z]+ [a-z]{3}")
_SILVA_ID = re.compile(r"\w+\.\d+\.\d+")
_BOLD_ID = re.compile(r"[A-Z][\w-]+-\d\d(?=\|)")
_EMU_ID = re.compile(r"(\d+):[\w-]+:\d+")
_HOMD_TAXON = re.compile(r"\b(?:HMT|HOT)[-_ ]?(\d{3})")
_ORGANISM_TAG = re.compile(r"\[(?:org(?:anism)?=|HMT-\d+ )((?:[^\[\]]|\[[^\[\]]*\])*)\]")
# What may stand before an organism: numbers, accessions, LTP's molecule, NCBI's "UNVERIFIED:".
_NO_WORDS = re.compile(r"(?:(?:\S*\d\S*|[dr]na|[A-Z]{3,}\w*:)\s+)*")


def parse_header(title: str) -> tuple[str, Taxon]:
    """The id and the taxon in a FASTA header. The id is empty if the header is only a lineage."""
    first, rest = _first_word(title)
    if match := re.search(r";\s*tax=([^;]*)", title):  # SINTAX
        pairs = re.findall(r"(?:^|,)\s*([a-z]):(.*?)(?=,\s*[a-z]:|,?$)", match[1])
        return first.split(";")[0], from_labels(pairs)
    if match := re.search(r"\sLineage=(.*)", title):  # RDP: each name is followed by its rank
        parts = match[1].split(";")
        return first, from_labels(list(zip(parts[1::2], parts[::2], strict=False)), organism=rest)
    if match := _LINEAGE.search(title):
        before = title[: match.start()].rstrip("|;#>\"'= \t")
        lineage, *after = _AFTER_LINEAGE.split(title[match.start() :])
        key, between = _first_word(before)
        is_silva = bool(_SILVA_ID.fullmatch(key)) and not between
        organism = "" if is_silva else _organism_in("\t".join([before, *after]))
        taxon = parse_lineage(lineage, organism=organism, ends_in_organism=is_silva)
        return _short_id(key), taxon
    if (lineage := rest.split("\t")[-1]).count(";") > 2 and without_gene(lineage) == lineage:
        is_silva = bool(_SILVA_ID.fullmatch(first))
        return first, parse_lineage(lineage, ends_in_organism=is_silva)
    return _parse_title(title, first, rest)


def keys_in_tables(title: str) -> Iterator[str]:
    """What a table may call this record, or its taxon, other than by its id."""
    first = _first_word(title)[0]
    if match := _EMU_ID.fullmatch(first):
        yield match[1]
    if match := re.search(r"\[accession=(\S+?)\]", title):  # LTP
        yield match[1]
    if match := _HOMD_TAXON.search(title):
        yield from (f"HMT-{match[1]}", match[1], str(int(match[1])))
    if _ACCESSION.fullmatch(first):  # without its version, or without its database
        for part in filter(_ACCESSION.fullmatch, first.split("|")):
            yield from (part, part.split(".")[0])


def _parse_title(title: str, first: str, rest: str) -> tuple[str, Taxon]:
    """A header without a lineage: an NCBI title, fields, or whatever a lab calls its strain."""
    if re.fullmatch(r"\[?[A-Z][a-z]+\]?", first) and binomial(title) and not binomial(rest):
        return without_gene(title), named(title)
    key = _short_id(first)
    if _EMU_ID.fullmatch(first) and (quoted := re.search(r"""\[['"]([^\[].*?)['"]\]""", rest)):
        original = quoted[1].rpartition("['")[2]
        return key, parse_header(original)[1]
    if organism := _organism_in(title):
        family = re.search(r"[\s|]([A-Z][a-z]+aceae)$", title)  # LTP
        return key, named(organism, family=family[1] if family else "")
    if tag := _ORGANISM_TAG.search(title):
        return key, _unranked(tag[1])
    if (_BOLD_ID.match(title) or _HOMD_TAXON.search(title)) and title.count("|") > 1:
        return key, _unranked(title.split("|")[1])
    is_title = _ACCESSION.fullmatch(first) and rest and not re.search(r"[|\t]", rest)
    description = rest if is_title else title
    name = without_gene(description)
    # "Uncultured bacterium clone 5" is understood, though it names no species.
    is_prose = name != description or is_placeholder(name) or (is_title and _PROSE.match(name))
    return first, _unranked(name)._replace(recognised=bool(is_prose))


def _organism_in(text: str) -> str:
    """The first field that begins with a species. One further on may be the host."""
    if tag := _ORGANISM_TAG.search(text):
        return tag[1] if binomial(tag[1]) else ""
    first, rest = _first_word(text)
    own, *others = re.split(r"[|\t]", text)
    after_id = "" if first.partition("|")[2] and not first.endswith("|") else rest
    for field in (*re.split(r"[|\t]", after_id)[:1], _first_word(own)[0], *others, rest):
        field = field.strip()
        for start in (field, _NO_WORDS.sub("", field, count=1)):
            if binomial(start):
                return start
            if re.match("(?i)un(cultured|identified|classified)", start):
                return ""
    return ""


def _first_word(text: str) -> tuple[str, str]:
    first, *others = text.split(maxsplit=1) or [""]
    return first, "".join(others)


def _short_id(word: str) -> str:
    """BOLD's fields follow its id without a space."""
    return match[0] if (match := _BOLD_ID.match(word)) else word


def _unranked(name: str) -> Taxon:
    return Taxon(("",) * SPECIES + (tidy(name),))
