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
    "|phytoplasma|endophyte|complete|forward|reverse|read|mutant|wild|type"
    "|one|two|three|candidate|(?-i:(?:proteo|cyano|actino|eu)bacterium)|bacteria"
)
# After these words, the species before them is the host. "Endosymbiont of" names it later.
_OF_A_HOST = re.compile(
    r"[ _](?:(?:primary|secondary|bacterial|fungal|gut|gill|root|leaf)[ _])?"
    r"(?:(?:endo|ecto|epi)?symbiont|endophyte|phytoplasma|metagenome|associated)(?![a-z]|[ _]of)"
)
_GENDERS = [
    (re.compile(f"(?:{endings})$"), stem)
    for endings, stem in (
        ("er|e?r(?:us|a|um)", "r-"),  # ruber, rubra, rubrum
        ("us|a|um|os|on", "-"),
        ("is|(?<!a)e", "is"),
        ("ii", "i"),  # no gender, but often corrected
    )
]
_GENE = re.compile(
    r"[\s,]+(?:genes? for|\d+(?:\.\d)?S[ _]r|small subunit|internal transcribed|partial |complete )"
)
_PLACEHOLDER = re.compile(
    r"(?i)(?:uncultured|unclassified|unidentified|unknown|unassigned)(?:[ _]|$)"
    r"|(?:na|n/a|not[ _]available|none|other|bacterium|sp\.?|-|(?:\w+[ _])?incertae[ _]sedis)$"
    r"|.*(?:metagenome|_unclassified)$"
)


@lru_cache(maxsize=4096)
def is_placeholder(name: str) -> bool:
    """Whether a name only says that there is none."""
    return _PLACEHOLDER.match(name) is not None


def without_gene(title: str) -> str:
    """A title up to where it starts to describe the gene."""
    return _GENE.split(title, maxsplit=1)[0].strip()


@lru_cache(maxsize=4096)
def binomial(text: str) -> str:
    """The species that a text begins with, or "". Vibrio sp. X1 keeps its strain."""
    match = _BINOMIAL.match(text) or _BINOMIAL.match(text.replace("_", " "))
    if not match or any(map(_NOT_A_NAME.fullmatch, match.groups())):
        return ""
    if _OF_A_HOST.match(text, match.end()):
        return ""
    if match["epithet"] in ("sp", "sp."):
        strain = without_gene(text[match.end() :].replace("_", " ")).removeprefix("strain ")
        return f"{match['genus']} sp. {re.split('[,;|]', strain)[0]}".strip()
    return f"{match['genus']} {match['epithet']}"


def genus_of(species: str) -> str:
    """The genus in a binomial, or "" for any other name."""
    match = _BINOMIAL.match(binomial(species))
    return match["genus"] if match else ""


def plain_name(species: str) -> str:
    """A species without the marks of doubt: brackets, and Candidatus."""
    return species.removeprefix("Candidatus ").replace("[", "").replace("]", "")


def epithet_stem(species: str) -> str:
    """A binomial's epithet without the ending that follows its genus's gender, or ""."""
    if not (match := _BINOMIAL.match(species)) or match["epithet"].startswith("sp."):
        return ""
    for endings, stem in _GENDERS:
        if found := endings.search(match["epithet"]):
            return match["epithet"][: found.start()] + stem
    return match["epithet"]


def is_of_genus(own: str, genus: str) -> bool:
    """Whether a species' own genus is this one, or part of it, as of Escherichia-Shigella."""
    return re.findall("[A-Z][a-z]+", own)[-1] in re.findall("[A-Z][a-z]+", genus)
