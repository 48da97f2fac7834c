import gzip
import io
import os
import pickle
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import fsspec
import pytest
from hypothesis import given

from bcs_dask import BcsError, TraceError, UsageError
from bcs_dask.inputs import stored
from bcs_dask.inputs.trace_files import find_traces
from bcs_dask.textfiles import streams
from tests.damage import damaged, seeded
from tests.traces.writers import abif, scf

DELIVERY = {
    "run/A01.ab1": abif(),
    "run/A02.AB1.GZ": gzip.compress(abif(), mtime=0),
    "run/deep/er/A03": scf(),
    "run/empty.ab1": b"",
    "run/A01.seq": b"ACGT",
    "run/A01.phd.1": b"BEGIN_SEQUENCE",
    "run/A01.pdf": b"%PDF",
    "run/._A01.ab1": b"\0\5\26\7",
    "run/results.zarr/c/0": abif(),
    "__MACOSX/run/._A01.ab1": b"\0\5\26\7",
}
TRACES = ["run/A01.ab1", "run/A02.AB1.GZ", "run/deep/er/A03", "run/empty.ab1"]


def write_files(folder, files):
    for name, content in files.items():
        with fsspec.open(f"{folder}/{name}", "wb") as stream:
            stream.write(content)
    return folder


def write_zip(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return path


def write_tar(path, files, packing="", format=tarfile.PAX_FORMAT):
    with tarfile.open(path, f"w:{packing}", format=format) as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(f"./{name}")
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return path


@pytest.mark.parametrize(
    ("name", "packing"),
    [("p.tar", ""), ("p.TGZ", "gz"), ("p.tar.bz2", "bz2"), ("p.tar.xz", "xz"), ("download", "gz")],
)
@pytest.mark.parametrize("how", ["named", "in a folder", "URL"])
def test_a_tar_archive(tmp_path, name, packing, how):
    source = write_tar(tmp_path / name, DELIVERY, packing)
    if how == "URL":
        source = write_files(f"memory://{tmp_path.name}", {name: source.read_bytes()}) + f"/{name}"
    files, notes = find_traces([tmp_path if how == "in a folder" else source])
    assert [file.name for file in files] == [f"{source}/{name}" for name in TRACES]
    sent = pickle.loads(pickle.dumps(files))
    assert [file.read_bytes() for file in sent] == [DELIVERY[name] for name in TRACES]
    assert all(file.is_unchanged() for file in sent)
    assert (f"Read 4 trace(s) from the archive {source}." in notes) == (how == "in a folder")
    copy = str(files[0].copy)
    del files
    assert not os.path.exists(copy)


def test_links_in_a_tar_lead_nowhere_but_to_its_own_members(tmp_path):
    secret = write_files(tmp_path, {"outside": abif()}) / "outside"
    with tarfile.open(write_tar(tmp_path / "p.tar", {"A01.ab1": scf()}), "a") as archive:
        for name, kind, target in [
            ("twin.ab1", tarfile.LNKTYPE, "./A01.ab1"),
            ("soft.ab1", tarfile.SYMTYPE, str(secret)),
            ("hard.ab1", tarfile.LNKTYPE, str(secret)),
        ]:
            entry = tarfile.TarInfo(name)
            entry.type, entry.linkname = kind, target
            archive.addfile(entry)
    files, _ = find_traces([tmp_path / "p.tar"])
    assert {file.stem: file.read_bytes() for file in files} == {"A01": scf(), "twin": scf()}


@pytest.mark.parametrize("packing", ["", "gz"])
@pytest.mark.parametrize("kept", [0.1, 0.5, "one member"])
def test_a_tar_that_was_cut_short_is_refused(tmp_path, packing, kept):
    whole = write_tar(tmp_path / "p.tar", {f"{n}.ab1": os.urandom(9216) for n in range(9)})
    content = whole.read_bytes()
    content = content[: 512 + 9216 if kept == "one member" else int(kept * len(content))]
    whole.write_bytes(gzip.compress(content) if packing else content)
    with pytest.raises(UsageError, match="p.tar: .*cut short"):
        find_traces([whole])


@pytest.mark.parametrize("limit", ["MAX_ARCHIVE_ENTRIES", "MAX_ARCHIVE_BYTES"])
def test_limits_of_a_tar(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(streams, limit, 5)
    with pytest.raises(UsageError, match="p.tgz: the archive .*limit"):
        find_traces([write_tar(tmp_path / "p.tgz", DELIVERY, "gz")])


@pytest.mark.parametrize(
    ("name", "content"),
    [("p.7z", b""), ("p.RAR", b""), ("p.tar.zst", b""), ("p.7z.001", b""), ("p", b"Rar!\x1a\x07")],
)
def test_any_other_archive_is_named_with_advice(tmp_path, name, content):
    write_files(tmp_path, {name: content})
    for source in (tmp_path, tmp_path / name):
        with pytest.raises(UsageError, match=rf"[/\\]{name} was not read.* Unpack it"):
            find_traces([source])
    files, (note,) = find_traces([write_files(tmp_path, {"A01.ab1": abif()})])
    assert len(files) == 1 and f"{os.sep}{name} was not read" in note


@pytest.mark.parametrize("form", ["folder", "zip", "folder URL", "zip URL"])
def test_a_facilitys_delivery(tmp_path, form):
    remote = f"memory://{tmp_path.name}"
    source = tmp_path / "plate.ZIP"
    if form.startswith("folder"):
        source = write_files(remote if "URL" in form else tmp_path, DELIVERY)
    else:
        write_zip(source, DELIVERY)
    if form == "zip URL":
        source = write_files(remote, {"plate.zip": source.read_bytes()}) + "/plate.zip"
    files, notes = pickle.loads(pickle.dumps(find_traces([source])))
    assert [Path(file.name) for file in files] == [Path(source, name) for name in TRACES]
    assert [file.read_bytes() for file in files] == [DELIVERY[name] for name in TRACES]
    assert [file.stem for file in files] == ["A01", "A02", "A03", "empty"]
    assert all(file.is_local != ("URL" in form) for file in files)
    assert all(f"1 {kind}" in notes[0] for kind in (".seq", ".phd.1", ".pdf"))


def test_wildcards_repeats_and_links(tmp_path):
    run = write_files(tmp_path, DELIVERY) / "run"
    if os.name != "nt":  # Windows has no such pipes, and links only for administrators.
        (run / "loop").symlink_to(tmp_path)
        os.mkfifo(run / "pipe")
    assert len(find_traces([tmp_path, run / "A01.ab1"])[0]) == len(TRACES)
    for sources in ([run / "A0*"], sorted(run.glob("A0*"))):
        assert [file.stem for file in find_traces(sources)[0]] == ["A01", "A02"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a disk that takes any bytes for a name")
def test_a_name_that_is_not_utf8(tmp_path):
    (tmp_path / os.fsdecode(b"S\xfcd.ab1")).write_bytes(abif())
    (file,), _ = find_traces([tmp_path])
    assert (file.stem, file.read_bytes()) == ("Süd", abif())


def test_an_archive_beside_its_unpacked_files(tmp_path):
    write_files(tmp_path, {"A01.ab1": abif(), "A02.ab1": abif(), "bad.zip": b"PK"})
    write_zip(tmp_path / "plate.zip", {"A01.ab1": abif(), "A02.ab1": scf(), "more.zip": b""})
    files, notes = find_traces([tmp_path])
    assert [file.member or file.stem for file in files] == ["A01", "A02", "A02.ab1"]
    for remark in ("bad.zip: it cannot be read", "within an archive", "1 of its traces also lie"):
        assert remark in " ".join(notes)


def test_nothing_in_an_archive_is_written(tmp_path):
    archive = write_zip(tmp_path / "plate.zip", {"../up.ab1": abif(), f"{tmp_path}/in.ab1": abif()})
    assert [file.read_bytes() for file in find_traces([archive])[0]] == [abif()] * 2
    assert list(tmp_path.iterdir()) == [archive]
    assert not (tmp_path.parent / "up.ab1").exists()


def test_a_member_of_an_archive_that_was_replaced_is_not_taken_for_the_old_one(tmp_path):
    (old,), _ = find_traces([write_zip(tmp_path / "plate.zip", {"A01.ab1": abif()})])
    (new,), _ = find_traces([write_zip(tmp_path / "plate.zip", {"A01.ab1": scf()})])
    assert new.stamp != old.stamp
    assert new.read_bytes() == scf()
    with pytest.raises(TraceError, match="plate.zip/A01.ab1"):
        old.read_bytes()


def test_one_oversized_member_fails_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "MAX_TRACE_BYTES", 10_000)
    archive = write_zip(tmp_path / "plate.zip", {"big.ab1": bytes(20_000), "good.ab1": abif()})
    big, good = find_traces([archive])[0]
    with pytest.raises(TraceError, match="plate.zip/big.ab1: .*limit"):
        big.read_bytes()
    assert good.read_bytes() == abif()


@pytest.mark.parametrize("limit", ["MAX_ARCHIVE_ENTRIES", "MAX_ARCHIVE_BYTES"])
def test_limits_of_an_archive(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(streams, limit, 5)
    with pytest.raises(UsageError, match="plate.zip: the archive .*limit"):
        find_traces([write_zip(tmp_path / "plate.zip", DELIVERY)])


def test_sources_without_traces(tmp_path):
    with pytest.raises(UsageError, match="gone: no such file or folder"):
        find_traces([tmp_path / "gone"])
    with pytest.raises(UsageError, match=r"No traces in .* 1 \.seq"):
        find_traces([write_files(tmp_path, {"A01.seq": b"ACGT"})])


def test_a_corrupted_archive_raises_nothing_but_a_message(tmp_path):
    path = write_zip(tmp_path / "plate.zip", {"A01.ab1": b"ABIF", "A02": b".scf"})

    @seeded
    @given(damaged([path.read_bytes()]))
    def check(content):
        path.write_bytes(content)
        try:
            for file in find_traces([path])[0]:
                file.read_bytes()
        except BcsError as error:
            assert "plate.zip" in str(error)

    check()


@pytest.mark.parametrize("source", ["in", "in/plate.tar.gz"])
def test_a_full_temporary_folder_is_not_blamed_on_the_archive(namespaces, tmp_path, source):
    write_files(tmp_path, {"in/A01.ab1": abif(), "B01.ab1": bytes(200_000), "small/empty": b""})
    with tarfile.open(tmp_path / "in/plate.tar.gz", "w:gz") as archive:
        archive.add(tmp_path / "B01.ab1", "B01.ab1")
    script = 'mount -t tmpfs -o size=64k none small && TMPDIR=small exec "$@"'
    listing = f"from bcs_dask.inputs.trace_files import find_traces; find_traces([{source!r}])"
    command = [*namespaces, "--mount", "sh", "-c", script, "sh", sys.executable, "-c", listing]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert f"plate.tar.gz: the temporary folder {tmp_path / 'small'} is full" in done.stderr
