"""Made-up results whose every number the tests know."""

from dataclasses import replace

import numpy as np

from bcs_dask.outcome import COPIES, RELATIVE, TIED, TRACE, Member, Outcome, Peaks, ReadFit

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


def gene_of(species):
    """300 bases. Two species of a genus differ at about 2 %, and two genera at about 15 %."""
    bases = np.random.default_rng(0).integers(4, size=300)
    for name, changes in ((species.split()[0], 25), (species, 3)):
        rng = np.random.default_rng(list(name.encode()))
        places = rng.choice(bases.size, changes, replace=False)
        bases[places] = (bases[places] + rng.integers(1, 4, changes)) % 4
    return "".join("ACGT"[base] for base in bases)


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


def sequenced(species, fraction, **more):
    fields = {"sequence": gene_of(species), "identity": 0.9967}
    return member(species, fraction, **fields | {"flags": (TRACE,) * (fraction < 0.04)} | more)


def read_fit(members, *, bases=120, steps=8, seed=0, name="read.ab1", primer="1492R"):
    """Each member is a random sequence of peaks; the measured trace adds noise to their sum."""
    rng = np.random.default_rng(seed)
    peak = np.exp(-0.5 * (np.arange(-steps, steps + 1) / steps / 0.3) ** 2)
    shares = np.zeros((len(members), 4, bases * steps), np.float32)
    peaks = []
    for share, each in zip(shares, members, strict=True):
        heights = each.fraction * rng.normal(1, 0.2, bases)
        own, places = rng.integers(4, size=bases), np.arange(bases)
        share[own, places * steps] = heights
        peaks.append(Peaks(50.0 + places, "".join("ACGT"[base] for base in own), places == 10))
        share[:] = [np.convolve(channel, peak, "same") for channel in share]
    fitted = shares.sum(axis=0)
    measured = fitted + rng.normal(0, 0.02, fitted.shape).astype(np.float32)
    offsets = np.arange(0.0, 120.0)
    misfit = 1 - 0.5 * np.exp(-((offsets - 40) ** 2))
    fit = (name, primer, 0.95, 50.0, steps, measured, fitted, shares, 40.0, offsets, misfit)
    unfitted = np.abs(rng.normal(0, 0.2, (4, 30 * steps))).astype(np.float32)
    return ReadFit(*fit, np.hstack([unfitted, measured]), 20.0, tuple(peaks))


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


def study_batch():
    """Outcomes and metadata. Bacillus takes over the pond, and the soil stays as it is."""
    batch, metadata = {}, {}
    for day, share in ((0, 0.1), (2, 0.5), (10, 0.9)):
        pond = (sequenced("Vibrio harveyi", 1 - share), sequenced("Bacillus subtilis", share))
        soil = (sequenced("Bacillus cereus", 0.6), sequenced("Vibrio cholerae", 0.4))
        for site, members in (("pond", pond), ("soil", soil)):
            name = f"{site} {day}"
            batch[name] = Outcome("mixed", members, explained=0.9, detection_limit=0.02)
            metadata[name] = {"site": site, "day": str(day)}
    return batch, metadata


def isolates_batch():
    """By well. A1 to A3 are one strain, of which A3 is the cleanest."""
    harveyi = sequenced("Vibrio harveyi", 1.0, runners_up=("Vibrio owensii (NR_2.1, 98.7 %)",))
    guess = sequenced("Coxiella burnetii", 0.03, confidence=0.06)
    mixed = (sequenced("Vibrio harveyi", 0.7), sequenced("Escherichia coli", 0.3))
    return {
        "A1": Outcome("pure", (harveyi,), notes=("The read is short.",), explained=0.99),
        "A2": Outcome("pure", (sequenced("Vibrio harveyi", 0.97), guess), explained=0.99),
        "A3": replace(outcome(harveyi), detection_limit=0.012),
        "B1": outcome(sequenced("Bacillus subtilis", 1.0, flags=(COPIES,))),
        "B2": Outcome("mixed", mixed, explained=0.6),
        "C1": Outcome("no fit", notes=("It is another gene.",), sequence="GATTACA" * 30),
        "H12": Outcome("blank"),
    }


def short_read_batch():
    counted = (
        sequenced("Vibrio harveyi", 0.75, reads=1_234_567),
        sequenced("Bacillus subtilis", 0.25, reads=411_522),
    )
    evidence = {
        "design": "one amplicon",
        "paired": True,
        "total": 2_000_000,
        "counts": {"in members": 1_646_089, "chimeras": 353_911},
        "amplicons": [{"first": 534, "last": 786, "reads": 2_000_000, "primers": ""}],
        "coverage": {"step": 10, "observed": [0, 9, 8, 0], "fitted": [0, 8.5, 8.5, 0]},
        "fit": {"unit": "variant", "label": ["<b>", "b"], "observed": [9, 0], "fitted": [8, 1]},
    }
    return {"deep": Outcome("mixed", counted, short_reads=evidence)}


def odd_batch():
    """Each odd name is a sample, and the name of its organism, reference and file."""
    return {
        name: outcome(sequenced(name, 1.0, reference=name), notes=(name,), name=name)
        for name in ODD_NAMES
    }
