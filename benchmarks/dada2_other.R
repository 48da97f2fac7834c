# DADA2 on one sample whose primers cutadapt has cut: Rscript dada2_other.R OUT.tsv READS [MATES]
# Pairs are V3-V4 of 2 x 300 bases. Single reads are whole genes from PacBio's HiFi.
suppressMessages(library(dada2))
args <- commandArgs(trailingOnly = TRUE)
files <- args[-1]
kept <- file.path(tempdir(), basename(files))
if (length(files) == 2) {
  filterAndTrim(files[1], kept[1], files[2], kept[2], truncLen = c(260, 220), maxEE = c(2, 4))
  denoise <- function(file) dada(file, learnErrors(file, verbose = 0), verbose = 0)
  found <- mergePairs(denoise(kept[1]), kept[1], denoise(kept[2]), kept[2], trimOverhang = TRUE)
} else {
  filterAndTrim(files, kept, minLen = 1000, maxLen = 1600, maxEE = 2)
  errors <- learnErrors(kept, errorEstimationFunction = PacBioErrfun, BAND_SIZE = 32, verbose = 0)
  found <- dada(kept, errors, BAND_SIZE = 32, verbose = 0)
}
counts <- removeBimeraDenovo(makeSequenceTable(list(sample = found)))
rows <- data.frame(sequence = colnames(counts), reads = counts[1, ])
write.table(rows, args[1], sep = "\t", quote = FALSE, row.names = FALSE)
