"""Short reads of a mixture, as FASTQ, with errors that follow their qualities."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcs_dask.errors import UsageError
from bcs_dask.reference.kernels import count_matches
from bcs_dask.reference.letters import MEANINGS, reverse_complement, to_masks

V4 = (("GTGYCAGCMGCCGCGGTAA", "GGACTACNVGGGTWTCTAAT"),)
# Conserved sites around V2, V3, V5, V6 and V8, for products of 150 to 250 bases.
FIVE_REGIONS = (
    ("TGGCGAACGGGTGAGTAA", "CCGTGTCTCAGTCCCARTG"),
    ("ACTCCTACGGGAGGCAGC", "GTATTACCGCGGCTGCTG"),
    ("GTGTAGCGGTGRAATGCG", "CCCGTCAATTCMTTTGAGTT"),
    ("GGAGCATGTGGWTTAATTCGA", "CGTTGCGGGACTTAACCC"),
    ("GGAGGAAGGTGGGGATGAC", "AAGGCCCGGGAACGTATT"),
)
PRIMER_PAIRS = {"amplicon": V4, "amplicons": FIVE_REGIONS, "fragments": ()}
BINDS = 3  # mismatches with which a primer still amplifies
YIELDS = 3.0  # the most by which one amplicon outweighs another
INSERT = 3  # reads' lengths in a paired fragment
RAMP = 50  # bases at either end of a gene that few fragments reach
ADAPTER = b"AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC"
SCATTER = 4.0  # of the Phred scores at one place
LAST_TO_FIRST = 5.0  # how much likelier an error is at a read's end


@dataclass(frozen=True)
class Library:
    design: str = "amplicon"
    length: int = 250
    depth: int = 10_000  # reads, or pairs
    error: float = 0.005  # the mean share of wrong bases
    paired: bool = True
    with_primers: bool = True  # whether an amplicon's reads start with them

    def __post_init__(self) -> None:
        if self.design not in PRIMER_PAIRS:
            raise UsageError(f"Reads are {' or '.join(PRIMER_PAIRS)}, not {self.design!r}.")
        if not (50 <= self.length <= 600 and self.depth > 0 and 0 <= self.error <= 0.1):
            raise UsageError(
                "Reads need a length of 50 to 600, a depth of 1 or more and an error of 0 to 0.1."
            )

    def products(self, gene: bytes) -> list[bytes]:
        """What each primer pair makes of a gene, primers and all; nothing if one does not bind."""
        return [_product(gene, *pair) for pair in PRIMER_PAIRS[self.design]]

    def reaches(self, gene: bytes) -> bool:
        """Whether the gene gives any reads."""
        return self.design == "fragments" or any(self.products(gene))

    def stretches(self, gene: bytes) -> list[bytes]:
        """The parts of a gene that its reads show well."""
        if self.design == "fragments":
            return [gene[RAMP:-RAMP]]
        found = []
        for product, primers in zip(self.products(gene), PRIMER_PAIRS[self.design], strict=True):
            inner = product[len(primers[0]) : -len(primers[1])]
            forward, reverse = (self.length - self.with_primers * len(p) for p in primers)
            found += [inner[:forward], inner[-reverse:]][: 1 + self.paired]
        return list(filter(None, found))

    def fastq(
        self, genes: Sequence[bytes], fractions: np.ndarray, rng: np.random.Generator
    ) -> list[bytes]:
        """One file's content, or two mates'. ``fractions`` are shares of the genes."""
        if self.design == "fragments":
            molecules = self._fragments(genes, fractions, rng)
        else:
            molecules = self.amplicons(genes, fractions, self.depth, rng)
        sides = [molecules, [reverse_complement(m) for m in molecules]][: 1 + self.paired]
        return [self._sequenced(side, mate, rng) for mate, side in enumerate(sides, start=1)]

    def _fragments(
        self, genes: Sequence[bytes], fractions: np.ndarray, rng: np.random.Generator
    ) -> list[bytes]:
        size = self.length * (INSERT if self.paired else 1)
        starts = np.array([max(len(gene) - size + 1, 1) for gene in genes])
        weights = fractions * [len(gene) for gene in genes]
        sources = rng.choice(len(genes), self.depth, p=weights / weights.sum())
        places, turned = rng.integers(starts[sources]), rng.random(self.depth) < 0.5
        pieces = (genes[k][at : at + size] for k, at in zip(sources, places, strict=True))
        return [reverse_complement(p) if t else p for p, t in zip(pieces, turned, strict=True)]

    def amplicons(
        self, genes: Sequence[bytes], fractions: np.ndarray, count: int, rng: np.random.Generator
    ) -> list[bytes]:
        """Molecules drawn from the products of all genes, whose amplicons differ in yield."""
        pairs = PRIMER_PAIRS[self.design]
        products = [product for gene in genes for product in self.products(gene)]
        weights = np.outer(fractions, rng.uniform(1, YIELDS, len(pairs))).ravel()
        weights *= [bool(product) for product in products]
        if not weights.any():
            raise UsageError("No primer pair binds these members. Give whole 16S genes.")
        if not self.with_primers:
            sizes = [tuple(map(len, pair)) for pair in pairs] * len(genes)
            products = [p[start:-end] for p, (start, end) in zip(products, sizes, strict=True)]
        sources = rng.choice(len(products), count, p=weights / weights.sum())
        return [products[source] for source in sources]

    def _sequenced(self, molecules: list[bytes], mate: int, rng: np.random.Generator) -> bytes:
        size = self.length
        text = b"".join((m + ADAPTER).ljust(size, b"G")[:size] for m in molecules)
        letters = np.frombuffer(text, np.uint8).reshape(-1, size).copy()
        for letter, bases in MEANINGS.items():  # a degenerate primer is a mixture
            if len(bases) > 1 and (places := letters == ord(letter)).any():
                letters[places] = rng.choice(list(bases.encode()), places.sum())
        chances = np.geomspace(1, LAST_TO_FIRST, size) * 10 ** (
            SCATTER / 10 * rng.standard_normal(letters.shape, np.float32)
        )
        chances *= max(self.error, 1e-9) / chances.mean()
        scores = np.clip(np.round(-10 * np.log10(chances)), 2, 41).astype(np.uint8)
        wrong = rng.random(letters.shape) < chances
        codes = np.searchsorted(list(b"ACGT"), letters[wrong]) + rng.integers(1, 4, wrong.sum())
        letters[wrong] = np.frombuffer(b"ACGT", np.uint8)[codes % 4]
        return b"".join(
            b"@sim:%d %d\n%s\n+\n%s\n" % (number, mate, read.tobytes(), score.tobytes())
            for number, (read, score) in enumerate(zip(letters, scores + 33, strict=True))
        )


def _product(gene: bytes, forward: str, reverse: str) -> bytes:
    start, end = forward.encode(), reverse_complement(reverse.encode())
    for strand in (gene, reverse_complement(gene)):
        masks = to_masks(strand.replace(b"N", b"-"))
        one, other = (count_matches(masks, to_masks(site)) for site in (start, end))
        binds = len(other) and one.max(initial=0) >= len(start) - BINDS
        if binds and other.max() >= len(end) - BINDS and one.argmax() + len(start) < other.argmax():
            return start + strand[one.argmax() + len(start) : other.argmax()] + end
    return b""
