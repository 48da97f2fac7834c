"""Short reads from ART, a simulator that shares nothing with ours. Needs ``art_illumina``."""

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bcs_dask.reference.letters import MEANINGS
from bcs_dask.simulate.reads import INSERT, Library


def art_fastq(
    library: Library, genes: Sequence[bytes], fractions: np.ndarray, rng: np.random.Generator
) -> list[bytes]:
    """As ``Library.fastq``, with the errors of a HiSeq 2500 or, above 150 bases, a MiSeq."""
    if library.design == "fragments":
        weights = fractions * [len(gene) for gene in genes]
        drawn = rng.choice(len(genes), library.depth, p=weights / weights.sum())
        templates = [genes[index] for index in drawn]
        flags = ["-m", INSERT * library.length, "-s", 30] if library.paired else []
    else:
        products = library.amplicons(genes, fractions, library.depth, rng)
        templates, flags = [_one_form(product, rng) for product in products], ["-amp"]
    flags += ["-p"] * library.paired + ["-ss", "HS25" if library.length <= 150 else "MSv3"]
    flags += ["-l", library.length, "-c", 1, "-rs", rng.integers(2**31), "-na", "-q"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "in.fa").write_bytes(b"".join(b">t%d\n%s\n" % t for t in enumerate(templates)))
        command = ["art_illumina", "-i", "in.fa", "-o", "out", *map(str, flags)]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return [path.read_bytes() for path in sorted(folder.glob("out*.fq"))]


def _one_form(product: bytes, rng: np.random.Generator) -> bytes:
    """One molecule of those that degenerate primers give."""
    letters = (c if c in "ACGT" else rng.choice(list(MEANINGS[c])) for c in product.decode())
    return "".join(letters).encode()
