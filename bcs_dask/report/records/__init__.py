"""A record of each sample: one page to print or to file, which needs no script and no network."""
