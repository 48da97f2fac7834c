"""What Windows does to a file that is opened as text."""

from bcs_dask.results.folder import Folder


def test_a_file_that_ends_with_ctrl_z_keeps_that_byte(tmp_path):
    """One chunk in 256 does, and Windows takes it for the mark of a text's end."""
    Folder(tmp_path).write({"chunk": b"a\r\n\x1a"})
    assert (tmp_path / "chunk").read_bytes() == b"a\r\n\x1a"
