"""Three tables, the sequences and their tree for phyloseq, and the R lines that load them."""

import io
from itertools import pairwise

import pandas as pd

from bcs_dask.report.exports.profile import Profile
from bcs_dask.report.exports.sequences import sequence_files
from bcs_dask.report.tsv import defuse, number_text, to_tsv

# Everything is read as text first, so that a sample named 007 or NA keeps its name.
_LOADER = """\
# Makes the phyloseq object `ps`. In R: source("THIS_FOLDER/load.R", chdir = TRUE)
library(phyloseq)
read_bcs <- function(file) {
  table <- read.delim(file, colClasses = "character", check.names = FALSE,
                      na.strings = "", encoding = "UTF-8")
  data.frame(table[-1], row.names = table[[1]], check.names = FALSE)
}
amounts <- as.matrix(read_bcs("otu_table.tsv"))
storage.mode(amounts) <- "double"
ps <- phyloseq(
  otu_table(amounts, taxa_are_rows = TRUE),
  tax_table(as.matrix(read_bcs("tax_table.tsv"))),
  sample_data(type.convert(read_bcs("sample_data.tsv"), as.is = TRUE))
)
# A sequence's header is its variant and then its taxon. The tree's tips are the variants.
if (file.exists("sequences.fasta")) {
  sequences <- Biostrings::readDNAStringSet("sequences.fasta")
  variants <- sub(" .*", "", names(sequences))
  names(sequences) <- sub("^[^ ]* ", "", `Encoding<-`(names(sequences), "UTF-8"))
  # phyloseq would drop every taxon that has no sequence.
  if (all(rownames(amounts)[rowSums(amounts) > 0] %in% names(sequences))) {
    ps <- merge_phyloseq(ps, sequences)
    if (file.exists("tree.nwk") && length(sequences) > 1) {
      tree <- ape::read.tree("tree.nwk")
      tree$tip.label <- names(sequences)[match(tree$tip.label, variants)]
      phy_tree(ps) <- tree
    }
  }
}
"""


def phyloseq_files(profile: Profile) -> dict[str, bytes]:
    profile = profile.renamed(defuse)
    taxa = profile.taxonomy.index
    tables = {
        "tax_table.tsv": (profile.taxonomy.rename(columns=str.capitalize), "taxon"),
        "sample_data.tsv": (profile.samples, "sample"),
    }
    if profile.labels:  # phyloseq would take one more column of the taxonomy for a rank
        tables["labels.tsv"] = (pd.DataFrame({"label": profile.labels}, taxa), "taxon")
    files = {"load.R": _LOADER.encode(), "otu_table.tsv": _otu_table(profile)} | {
        file: to_tsv(table.reset_index(names=first, allow_duplicates=True)).encode()
        for file, (table, first) in tables.items()
    }
    headers = map(" ".join, zip(profile.variants, taxa, strict=True))
    return files | sequence_files(profile.sequenced(headers))


def _otu_table(profile: Profile) -> bytes:
    """Nearly all of a large study's cells are zero, so those are written in runs."""
    amounts, table = profile.amounts.sorted_indices(), io.BytesIO()
    table.write(to_tsv(pd.DataFrame(columns=["taxon", *profile.samples.index])).encode())
    _, *taxa = to_tsv(pd.DataFrame({"taxon": profile.taxonomy.index})).encode().splitlines()
    for taxon, (start, end) in zip(taxa, pairwise(amounts.indptr), strict=True):
        table.write(taxon)
        written = 0
        for sample, amount in zip(amounts.indices[start:end], amounts.data[start:end], strict=True):
            table.write(b"\t0" * (sample - written) + f"\t{number_text(amount)}".encode())
            written = sample + 1
        table.write(b"\t0" * (amounts.shape[1] - written) + b"\n")
    return table.getvalue()
