"""The names that stand, in place of a path, for the references that ship in the package."""

# NCBI RefSeq 16S of bacteria and archaea, with organelles. For an ITS primer it means the next.
EMBEDDED = "refseq"
EMBEDDED_ITS = "refseq-its"  # NCBI RefSeq fungal ITS
