"""Warnings that several samples have."""

import pandas as pd
import xarray as xr

from bcs_dask.report.advice import shared_advice


def advice(notes, species=()):
    names = [f"s{n}" for n in range(len(notes))]
    samples = pd.DataFrame({"sample": names, "files": "", "status": "warning"})
    rows = [(name, s, s) for name, own in zip(names, species, strict=False) for s in own]
    members = pd.DataFrame(rows, columns=["sample", "species", "label"])
    return shared_advice(xr.Dataset({"message": ("sample", notes)}), samples, members)


def test_each_samples_figures_stay_its_own_and_the_advice_comes_once():
    figures = ["1,048 of 2,159", "5,992 of 15,000", "7 of 9", "8 of 9", "9 of 9"]
    ((text, places),) = advice([f"{n} reads are chimeras. Use fewer cycles." for n in figures])
    assert places == [0, 1, 2, 3, 4]
    assert text == (
        "s0: 1,048 of 2,159 reads are chimeras. s1: 5,992 of 15,000 reads are chimeras. "
        "s2: 7 of 9 reads are chimeras. Likewise in 2 more. Use fewer cycles."
    )


def test_names_are_given_whole():
    pairs = [("Bacillus sp.", "E. coli"), ("Delftia acidovorans", "K-12")]
    notes = [f"The read cannot separate {a} and {b}. Trust their sum." for a, b in pairs]
    ((text, _),) = advice(notes, pairs)
    assert text == (
        "s0: The read cannot separate Bacillus sp. and E. coli. s1: The read cannot separate "
        "Delftia acidovorans and K-12. Trust their sum."
    )


def test_one_note_for_all_is_left_as_it_is():
    note = "The signal ends after 80 bases. Sequence it again."
    assert advice([note, "Another.", note]) == [(note, [0, 2]), ("Another.", [1])]
