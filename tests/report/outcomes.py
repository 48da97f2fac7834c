"""Made-up results whose every number the tests know."""

import numpy as np

from bcs_dask.outcome import RELATIVE, TIED, Member, Outcome, ReadFit

GAMMA = "d__Bacteria; p__Pseudomonadota; c__Gammaproteobacteria"
ABOVE = {
    "Escherichia": f"{GAMMA}; o__Enterobacterales; f__Enterobacteriaceae",
    "Vibrio": f"{GAMMA}; o__Vibrionales; f__Vibrionaceae",
    "Bacillus": "d__Bacteria; p__Bacillota; c__Bacilli; o__Bacillales; f__Bacillaceae",
}
UNPLACED = "d__Bacteria; p__; c__; o__; f__"

# Names that mean something to a browser, Plotly, a spreadsheet, a file system or a TSV reader.
ODD_NAMES = [
    "</script><img src=x onerror=alert(1)>",
    '<a href="#top"><b>bold</b></a> $x$ %{y}',
    "=1+1",
    "-ve control",
    "two\tcells\nand rows",
    '"quoted',
    "../up/é",
    "#7",
    "007",
    "NA",
]


def member(species, fraction, **more):
    genus = species.split()[0]
    fields = {
        "genus": genus,
        "fraction_low": max(0.0, fraction - 0.05),
        "fraction_high": min(1.0, fraction + 0.05),
        "confidence": 0.93,
        "reference": "NR_000001.1",
        "lineage": f"{ABOVE.get(genus, UNPLACED)}; g__{genus}; s__{species}",
    }
    return Member(species=species, fraction=fraction, **fields | more)


def read_fit(members, *, bases=120, steps=8, seed=0, name="read.ab1", primer="1492R"):
    """Each member is a random sequence of peaks; the measured trace adds noise to their sum."""
    rng = np.random.default_rng(seed)
    peak = np.exp(-0.5 * (np.arange(-steps, steps + 1) / steps / 0.3) ** 2)
    shares = np.zeros((len(members), 4, bases * steps), np.float32)
    for share, each in zip(shares, members, strict=True):
        heights = each.fraction * rng.normal(1, 0.2, bases)
        share[rng.integers(4, size=bases), np.arange(bases) * steps] = heights
        share[:] = [np.convolve(channel, peak, "same") for channel in share]
    fitted = shares.sum(axis=0)
    measured = fitted + rng.normal(0, 0.02, fitted.shape).astype(np.float32)
    offsets = np.arange(0.0, 120.0)
    misfit = 1 - 0.5 * np.exp(-((offsets - 40) ** 2))
    return ReadFit(name, primer, 0.95, 50.0, steps, measured, fitted, shares, 40.0, offsets, misfit)


def outcome(*members, notes=(), **read):
    call = "pure" if len(members) == 1 else "mixed"
    return Outcome(call, members, (read_fit(members, **read),), notes, explained=0.95)


def small_batch():
    tied = {"alternatives": ("Salmonella enterica",), "flags": (TIED,)}
    return {
        "pond": outcome(
            member("Escherichia coli", 0.5, **tied),
            member("Vibrio harveyi", 0.3),
            member("Vibrio cholerae", 0.2),
        ),
        "colony": outcome(member("Bacillus subtilis", 1.0)),
        "soil": outcome(
            member("Bacillus subtilis", 0.75),
            member("Novus ignotus", 0.25, flags=(RELATIVE,), confidence=0.3),
            notes=("Only part of the signal is explained. Sequence it again.",),
        ),
        "empty well": Outcome("poor signal", notes=("There are no peaks. Repeat the reaction.",)),
    }


def odd_batch():
    """Each odd name is a sample, and the name of its organism, reference and file."""
    return {
        name: outcome(member(name, 1.0, reference=name), notes=(name,), name=name)
        for name in ODD_NAMES
    }
