"""Short reads from FASTQ files.

In go the open files of one sample. Out come its distinct reads or pairs, each with its count and
its mean qualities. Files are streamed, so memory follows the distinct reads.
"""
