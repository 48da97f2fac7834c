"""Raw channels, and the choice between them and the analysed ones."""

import numpy as np
import pytest
from Bio import SeqIO

from bcs_dask.errors import TraceError
from bcs_dask.peaks.draw import draw_trace
from bcs_dask.traces.abif import pack_tags
from bcs_dask.traces.channels import choose_channels
from bcs_dask.traces.raw_channels import laid_on
from bcs_dask.traces.read import decode_trace

RAW, ANALYSED = (1, 2, 3, 4), (9, 10, 11, 12)


def with_only(path, numbers):
    """The file as Biopython reads it, saved again with only these channels."""
    tags = SeqIO.read(path, "abi").annotations["abif_raw"]
    kept = {f"DATA{n}": (4, np.array(tags[f"DATA{n}"], ">i2").tobytes()) for n in numbers}
    return pack_tags(kept | {"FWO_1": (2, tags["FWO_1"])})


def chosen(path, wish="auto"):
    return choose_channels(decode_trace(path.read_bytes(), path.name), wish)


def test_raw_channels_are_laid_where_the_analysed_lie_with_their_small_peaks():
    rng, peaks = np.random.default_rng(0), np.arange(700)
    main, minor = rng.integers(0, 4, (2, 700), np.uint8)
    heights = rng.uniform(0.7, 1.3, 700)
    analysed = draw_trace(main, 60 + 12 * peaks, 900, 3, 8600)
    scans = 1500 + 16 * peaks - 0.003 * peaks**2
    lags, gains = np.array([0, 1, -6, 6]), np.array([[1], [1.3], [0.3], [2]])

    def both(places, lags, width, size):
        return sum(
            draw_trace(bases, places + lags[bases], share * heights, width, size)
            for bases, share in ((main, 800), (minor, 200))
        )

    raw = 150 + gains * both(scans, lags, 3.8, 13000) + rng.normal(0, 5, (4, 13000))
    laid, wanted = laid_on(raw, analysed), both(60 + 12 * peaks, 0 * lags, 3.5, 8600)
    assert np.corrcoef(laid[:, 500:8000].ravel(), wanted[:, 500:8000].ravel())[0, 1] > 0.98
    own = np.flatnonzero(main != minor)[50:-50]
    ratios = laid[minor[own], 60 + 12 * own] / laid[main[own], 60 + 12 * own]
    assert np.median(ratios) == pytest.approx(0.25, abs=0.04)
    unrelated = draw_trace(rng.integers(0, 4, 700, np.uint8), 60 + 12 * peaks, 900, 3, 8600)
    assert laid_on(raw, unrelated) is None


@pytest.mark.parametrize(
    ("pattern", "kind"),
    [
        ("isolates/27F/pond*", "raw"),
        ("plates/food/C1_S0[12]_MRS*", "raw"),
        ("isolates/1492R/skin*", "analysed"),
        ("isolates/1100R/*", "analysed"),
        ("physical/pools/*", "analysed"),
    ],
)
def test_only_cleaned_files_are_fitted_raw(data, pattern, kind):
    paths = sorted(data.glob(pattern))[:20]
    assert {(own.kind, own.is_cleaned) for own in map(chosen, paths)} == {(kind, False)}


def test_a_wish_overrules_the_choice(data):
    cleaned = min(data.glob("isolates/27F/pond*"))
    assert chosen(cleaned, "analysed")[1:3] == ("analysed", True)
    assert chosen(data / "isolates/1492R/skin-020.ab1", "raw").kind == "raw"


@pytest.mark.parametrize(("kept", "wish"), [(ANALYSED, "raw"), (RAW, "analysed")])
def test_a_wish_for_channels_that_are_not_there_is_an_error(data, kept, wish):
    trace = decode_trace(with_only(data / "isolates/1492R/skin-020.ab1", kept), "")
    with pytest.raises(TraceError, match=f"--channels {wish}"):
        choose_channels(trace, wish)


@pytest.mark.parametrize("size", [1, 14, 700])
def test_a_tiny_or_silent_file_keeps_its_analysed_channels(size):
    silence = {f"DATA{n}": (4, bytes(2 * size + 4)) for n in RAW + ANALYSED}
    assert choose_channels(decode_trace(pack_tags(silence), "")).kind == "analysed"
