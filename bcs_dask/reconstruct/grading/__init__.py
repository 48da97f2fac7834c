"""What a sample's reads show of each organism, base by base.

In go the solved reads and an organism. Out comes its row, whose sequence goes on to the last clear
base, with a code for each second peak and a quality for each base.
"""
