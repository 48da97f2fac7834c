"""What comes before the organism's own bases at one end of an amplicon: spacers, barcodes, primers.

In go some of the reads. ``listed`` looks for the usual primers, which gives a name and an exact
edge. ``unlisted`` finds any other from the reads alone. Out comes an ``End``.
"""
