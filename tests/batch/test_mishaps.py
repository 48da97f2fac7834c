"""What the program or its machine does wrong is never held against a sample, and never final."""

import numpy as np
import pytest

from bcs_dask.batch import task
from bcs_dask.report.summary import summarize
from bcs_dask.results.reading import samples_table
from bcs_dask.traces import read
from bcs_dask.traces.abif import encode_abif


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    ("module", "step", "error", "primer"),
    [
        (task, "reconstruct", ZeroDivisionError(), "1492R"),
        (task, "choose_channels", ValueError("a fault"), "1492R"),
        (read, "read_limited", MemoryError(), "1492R"),
        (read, "read_limited", MemoryError(), None),
    ],
)
def test_a_mishap_is_not_solved_and_is_tried_again(run, monkeypatch, module, step, error, primer):
    with monkeypatch.context() as patch:
        patch.setattr(module, step, failing(error))
        results = run("traces/s1.ab1", primer=primer)
    assert "s1  [failed: not solved]" in summarize(results, "out")
    assert run("traces/s1.ab1", primer=primer)["status"].item() != "failed"


def test_controls_that_were_not_solved_neither_pass_nor_fail(run, lab, monkeypatch):
    (lab.plate / "traces/flat.ab1").write_bytes(encode_abif(np.zeros((4, 9000))))
    rows = ["flat.ab1,water,yes,", "s1.ab1,water,yes,", "s2.ab1,mock,,Bacillus subtilis=1"]
    (lab.plate / "sheet.csv").write_text("\n".join(["file,sample,control,expected", *rows]))
    decode = task.decode_trace
    with monkeypatch.context() as patch:
        patch.setattr(read, "read_limited", failing(MemoryError()))
        with pytest.raises(task.TraceError) as lack:
            decode(b"", "trace")
    fail = failing(lack.value)
    monkeypatch.setattr(
        task, "decode_trace", lambda data, name: decode(data, name) if "flat" in name else fail()
    )
    results = run(samples="sheet.csv")
    assert samples_table(results)["call"].tolist() == ["not solved"] * 2
    assert summarize(results, "out").splitlines()[:2] == [
        "Warning: The blank water could not be checked: it is not solved.",
        "Warning: The mock mock could not be checked: it is not solved.",
    ]
