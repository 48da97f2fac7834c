import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.image import imread

from bcs_dask import UsageError, inspect_trace, read_trace
from bcs_dask.cli.inspect import inspect
from bcs_dask.traces.abif import encode_abif


def test_only_failed_reads_and_fragment_runs_are_unusable(data):
    table = inspect_trace(data / "formats")
    assert len(table) == 44
    messages = table.loc[~table["usable"], "message"]
    assert len(messages) == 6
    assert messages.str.contains("fragment-analysis").sum() == 3
    assert messages.str.contains("Repeat the reaction").sum() == 3


def test_the_command_describes_and_draws(data, tmp_path):
    picture = tmp_path / "new" / "trace.png"
    trace = data / "formats" / "biopython-3730.ab1"
    result = CliRunner().invoke(inspect, [str(trace), "--plot", str(picture)])
    assert result.exit_code == 0
    for fact in ("ABIF", "3730xl", "B9", "16,302 scans", "1,165", "usable      yes"):
        assert fact in result.output
    assert imread(picture).std() > 0.05


@pytest.mark.parametrize(
    "content, cause",
    [
        (b">A01\nACGT\n", "text with base calls"),
        (encode_abif(np.zeros((4, 9000))), "no usable stretch"),
    ],
    ids=["text", "flat"],
)
def test_an_unusable_file_gives_its_cause_and_status_1(tmp_path, content, cause):
    (tmp_path / "A01.seq").write_bytes(content)
    result = CliRunner().invoke(inspect, [str(tmp_path / "A01.seq")])
    assert result.exit_code == 1
    assert "usable      no: " in result.output and cause in result.output


def test_saturation_is_remarked_on(data, tmp_path):
    signal = read_trace(data / "formats" / "biopython-3730.ab1")["signal"].values
    (tmp_path / "clean.ab1").write_bytes(encode_abif(signal))
    (tmp_path / "loud.ab1").write_bytes(encode_abif(signal * 30))
    clean, loud = inspect_trace(tmp_path).itertuples()
    assert clean.usable and not clean.message
    assert loud.usable and "cut off at the top" in loud.message
    with pytest.raises(UsageError, match="There are 2 traces"):
        inspect_trace(tmp_path, plot=tmp_path / "both.png")
    with pytest.raises(UsageError, match="must end in .png"):
        inspect_trace(tmp_path / "loud.ab1", plot=tmp_path / "loud.ab1")
