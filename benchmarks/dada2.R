# DADA2 as its tutorial runs it, on all cores: Rscript dada2.R READS_FOLDER OUT.tsv
# Writes sample, sequence and reads. It names nothing, so no taxonomy is timed.
suppressMessages(library(dada2))
args <- commandArgs(trailingOnly = TRUE)
forward <- sort(list.files(args[1], "_R1_001.fastq", full.names = TRUE))
reverse <- sub("_R1_001", "_R2_001", forward)
kept_forward <- file.path(tempdir(), basename(forward))
kept_reverse <- file.path(tempdir(), basename(reverse))
filterAndTrim(forward, kept_forward, reverse, kept_reverse, truncLen = c(240, 160), maxEE = 2,
              multithread = TRUE)
denoise <- function(files) {
  errors <- learnErrors(files, multithread = TRUE, verbose = 0)
  dada(files, errors, multithread = TRUE, verbose = 0)
}
merged <- mergePairs(denoise(kept_forward), kept_forward, denoise(kept_reverse), kept_reverse)
counts <- removeBimeraDenovo(makeSequenceTable(merged), multithread = TRUE)
rownames(counts) <- sub("_.*", "", basename(forward))
rows <- setNames(as.data.frame(as.table(counts)), c("sample", "sequence", "reads"))
write.table(rows[rows$reads > 0, ], args[2], sep = "\t", quote = FALSE, row.names = FALSE)
