"""The names that stand, in place of a path, for the references that ship in the package."""

EMBEDDED = "refseq"  # NCBI RefSeq 16S
