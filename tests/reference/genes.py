"""Made-up genes, whose every read is known without the code under test."""

import numpy as np
from Bio.Seq import Seq

from bcs_dask.reference.fasta import Record
from bcs_dask.reference.primers import Primer
from bcs_dask.taxonomy.lineage import join_lineage

SITE = "GATTACAGGCTTCAGTCCATAG"
PRIMER = Primer(SITE, SITE)


def random_gene(seed, length=900):
    return "".join(np.random.default_rng(seed).choice(list("ACGT"), length))


def mutated(gene, *places):
    letters = list(gene)
    for place in places:
        letters[place] = "CGTA"["ACGT".index(letters[place])]
    return "".join(letters)


def other_strand(gene):
    return str(Seq(gene).reverse_complement())


def records_of(**sequences):
    return [
        Record(name, sequence, name, "", join_lineage([""] * 6 + [name]), name)
        for name, sequence in sequences.items()
    ]


def write_fasta(path, sequences):
    path.write_text("".join(f">{name}\n{sequence}\n" for name, sequence in sequences.items()))
    return str(path)


def spelt(codes):
    return "".join("ACGTN"[code] for code in codes).rstrip("N")
