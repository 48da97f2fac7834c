"""The names that stand, in place of a path, for the references that ship in the package."""

# NCBI RefSeq 16S of bacteria and archaea, with organelles. For an ITS primer it means the next.
EMBEDDED = "refseq"
EMBEDDED_ITS = "refseq-its"  # NCBI RefSeq fungal ITS
EMBEDDED_DATE = "2025-05-09"  # of the copy of NCBI's taxonomy that the bacteria's names are from
