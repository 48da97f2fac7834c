"""FASTQ made by hand, so that the tests do not rest on the product's simulator alone."""

import io
from functools import partial

import numpy as np

from bcs_dask.fastq.distinct import distinct_reads
from bcs_dask.fastq.records import FastqFile
from bcs_dask.reference.letters import reverse_complement
from bcs_dask.short_reads.sample import solve_sample
from bcs_dask.simulate.reads import Library


def solve(files, genes):
    lane = [FastqFile("reads.fq", partial(io.BytesIO, content)) for content in files]
    return solve_sample(distinct_reads([lane]), genes)


def v4(record):
    """Between the primers."""
    return Library().products(record.sequence.encode())[0][19:-20]


def changed(sequence, places):
    letters = bytearray(sequence)
    for place in places:
        letters[place] = b"CGTA"[b"ACGT".index(letters[place])]
    return bytes(letters)


def fastq(molecules, rng, length=150, paired=True):
    """One base in 300 is wrong."""
    return [
        b"".join(
            b"@r%d\n%s\n+\n%s\n" % (number, changed(read, wrong), b":" * len(read))
            for number, molecule in enumerate(side)
            for read in [molecule[:length]]
            for wrong in [np.flatnonzero(rng.random(len(read)) < 1 / 300)]
        )
        for side in [molecules, list(map(reverse_complement, molecules))][: 1 + paired]
    ]


def repeated(counts):
    return [molecule for molecule, count in counts.items() for _ in range(count)]


def fractions(outcome):
    return {member.species: member.fraction for member in outcome.members}
