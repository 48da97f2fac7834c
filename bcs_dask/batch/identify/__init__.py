"""Naming without solving: the sequences of a FASTA file, or the members of earlier results."""
