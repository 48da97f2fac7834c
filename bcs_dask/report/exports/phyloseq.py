"""Three tables for phyloseq, and the R lines that load them."""

import pandas as pd

from bcs_dask.report.exports.profile import Profile
from bcs_dask.report.tsv import defuse, to_tsv

# Everything is read as text first, so that a sample named 007 or NA keeps its name.
_LOADER = """\
# Makes the phyloseq object `ps`. In R: source("THIS_FOLDER/load.R", chdir = TRUE)
library(phyloseq)
read_bcs <- function(file) {
  table <- read.delim(file, colClasses = "character", check.names = FALSE,
                      na.strings = "", encoding = "UTF-8")
  data.frame(table[-1], row.names = table[[1]], check.names = FALSE)
}
fractions <- as.matrix(read_bcs("otu_table.tsv"))
storage.mode(fractions) <- "double"
ps <- phyloseq(
  otu_table(fractions, taxa_are_rows = TRUE),
  tax_table(as.matrix(read_bcs("tax_table.tsv"))),
  sample_data(type.convert(read_bcs("sample_data.tsv"), as.is = TRUE))
)
"""


def phyloseq_files(profile: Profile) -> dict[str, bytes]:
    profile = profile.renamed(defuse)
    fractions = pd.DataFrame(
        profile.fractions.toarray(), index=profile.taxonomy.index, columns=profile.samples.index
    )
    tables = {
        "otu_table.tsv": (fractions, "taxon"),
        "tax_table.tsv": (profile.taxonomy.rename(columns=str.capitalize), "taxon"),
        "sample_data.tsv": (profile.samples, "sample"),
    }
    return {"load.R": _LOADER.encode()} | {
        file: to_tsv(table.reset_index(names=first, allow_duplicates=True)).encode()
        for file, (table, first) in tables.items()
    }
