"""What an organism is called, from free text such as an NCBI title."""

import re
from functools import lru_cache

_BINOMIAL = re.compile(
    r"""['"]?(?P<genus>(?:Candidatus\ )?\[?[A-Z][a-z]{2,}\]?(?:_[A-Z]+(?:_\d+)?)?)
    \ (?:(?:cf|aff)\.\ )?(?P<epithet>sp\.?|sp\d+|[a-z][a-z-]{2,}(?:_[A-Z]+)?)
    (?=$|[\s,;('"])""",
    re.VERBOSE,
)
# Words that fit the shape of a binomial without being part of one.
_NOT_A_NAME = re.compile(
    "(?i)uncultured|unclassified|unidentified|unknown|environmental|marine|isolate|strain|clone"
    "|sample|colony|contig|sequence|consensus|archaeon|organism|metagenome|endosymbiont|symbiont"
    "|bacterium|chloroplast|mitochondrion|group|clade|sensu|incertae|from|and|the|gene|partial"
    "|complete|forward|reverse|read|mutant|wild|type|one|two|three"
)
_GENE = re.compile(
    r"[\s,]+(?:genes? for|\d+(?:\.\d)?S[ _]r|small subunit|internal transcribed|partial |complete )"
)
_PLACEHOLDER = re.compile(
    r"(?i)(?:uncultured|unclassified|unidentified|unknown|unassigned)(?:[ _]|$)"
    r"|(?:na|n/a|none|other|bacterium|sp\.?|-|(?:\w+[ _])?incertae[ _]sedis)$"
    r"|.*(?:metagenome|_unclassified)$"
)


@lru_cache(maxsize=4096)
def is_placeholder(name: str) -> bool:
    """Whether a name only says that there is none."""
    return _PLACEHOLDER.match(name) is not None


def without_gene(title: str) -> str:
    """A title up to where it starts to describe the gene."""
    return _GENE.split(title, maxsplit=1)[0].strip()


def binomial(text: str) -> str:
    """The species that a text begins with, or "". Vibrio sp. X1 keeps its strain."""
    match = _BINOMIAL.match(text) or _BINOMIAL.match(text.replace("_", " "))
    if not match or any(map(_NOT_A_NAME.fullmatch, match.groups())):
        return ""
    if match["epithet"] in ("sp", "sp."):
        strain = without_gene(text[match.end() :].replace("_", " ")).removeprefix("strain ")
        return f"{match['genus']} sp. {re.split('[,;|]', strain)[0]}".strip()
    return f"{match['genus']} {match['epithet']}"


def genus_of(species: str) -> str:
    """The genus in a binomial, or "" for any other name."""
    match = _BINOMIAL.match(binomial(species))
    return match["genus"] if match else ""
