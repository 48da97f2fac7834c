"""A read held against the words of a few diverse, whole records of its gene.

No word is known of a gene that is not embedded.
"""

import re
from functools import cache
from itertools import product

import numpy as np

from bcs_dask.reference.genes import gene_of, probe_records, site_of
from bcs_dask.reference.primers import Primer
from bcs_dask.reference.shipped import PROBES
from bcs_dask.variants.overlap import other_strand

_WORD = 16  # bases that another stretch of DNA hardly ever shares with the gene
_EDGE = 2  # bases at either end of a word, beside which one may be missing


def known_starts(letters: str, primer: Primer) -> np.ndarray:
    """Whether a known word starts at each base of a read from ``primer``."""
    words, letters = _words_from(primer), letters.upper()
    return np.array([letters[k : k + _WORD] in words for k in range(len(letters))], bool)


def is_of_an_embedded_gene(letters: str) -> bool:
    """Whether a sequence, on either strand, has words of 16S or ITS beyond a primer's site."""
    words = {letters[k : k + _WORD] for k in range(len(letters) - _WORD + 1)}
    strands = product(PROBES, (False, True))
    return any(len(words & _words_of(*strand)) >= 2 * _WORD for strand in strands)


def in_known_words(letters: str, primer: Primer) -> np.ndarray:
    """Whether each base lies well within one. A miscall hardly ever does."""
    inner = np.pad(np.ones(_WORD - 2 * _EDGE), _EDGE)
    return np.convolve(known_starts(letters, primer), inner)[: len(letters)] > 0


def end_of_counted_runs(letters: str, primer: Primer) -> int:
    """Where a read first has a base too many or too few for a known word.

    Late in a read the peaks of a run flow together. Some facilities redraw them, so that a lost
    base leaves no sign in the trace. From there on, no run can be trusted.
    """
    words, letters, half = _words_from(primer), letters.upper(), _WORD // 2
    for run in re.finditer(r"(.)\1*", letters):
        middle = sum(run.span()) // 2
        before, after = letters[max(middle - half, 0) : middle], letters[middle : middle + half + 1]
        mended = before + run[1] + after[: half - 1], before + after[1:]
        if before + after[:half] not in words and not words.isdisjoint(mended):
            return run.start()
    return len(letters)


def _words_from(primer: Primer) -> frozenset[str]:
    gene, site = gene_of(primer), site_of(primer)
    return _words_of(gene, site.is_reverse) if gene and site else frozenset()


@cache
def _words_of(gene: str, is_reverse: bool) -> frozenset[str]:
    genes = (record.sequence for record in probe_records(gene))
    strands = map(other_strand, genes) if is_reverse else genes
    return frozenset(s[k : k + _WORD] for s in strands for k in range(len(s) - _WORD + 1))
