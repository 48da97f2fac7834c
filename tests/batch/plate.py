"""What the simulated plate of these tests holds."""

SPECIES = [
    "Escherichia coli",
    "Bacillus subtilis",
    "Staphylococcus aureus",
    "Pseudomonas aeruginosa",
    "Bacteroides fragilis",
    "Micrococcus luteus",
    "Enterococcus faecalis",
    "Neisseria meningitidis",
]
MIXTURES = {
    "s1": {SPECIES[0]: 0.7, SPECIES[1]: 0.3},
    "s2": {SPECIES[1]: 1.0},
    "s3": {SPECIES[3]: 0.6, SPECIES[4]: 0.4},
    "s4": {SPECIES[5]: 1.0},
    "s5": {SPECIES[2]: 0.5, SPECIES[7]: 0.3, SPECIES[4]: 0.2},
    "s6": {SPECIES[6]: 0.65, SPECIES[0]: 0.35},
}
SAMPLES = list(MIXTURES)
