"""Stored machine code is used only while it is whole and up to date, and is never a must."""

import os
import subprocess
import sys
from pathlib import Path

import grimp
import pytest

import bcs_dask

pytestmark = pytest.mark.slow

FILES = {
    "__init__": "",
    "numbers": "STEP = 1\n",
    "parts": "from bcs_dask.compiled import inner\nfrom toy import (\n    numbers,\n)\n"
    "STEP = numbers.STEP\n@inner\ndef step(x):\n    return x + STEP\n",
    "loops": "from bcs_dask.compiled import kernel\nfrom toy.parts import step\n"
    "@kernel\ndef twice(x):\n    return step(step(x))\n",
    "other": "",
}
CALL = """
from bcs_dask.compiled import load_kernels
from toy.loops import twice
load_kernels()
ahead = len(twice.signatures)
print(twice(0), "loaded" if ahead and not twice.stats.cache_misses else "compiled")
"""
# As on a full disk, a file can be made but not filled.
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))"


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, text in FILES.items():
        (tmp_path / f"toy/{name}.py").write_text(text)
    assert call(tmp_path / "toy") == "2 compiled"
    return tmp_path / "toy"


def call(toy, first="", told=""):
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", first + CALL]
    done = subprocess.run(command, cwd=toy.parent, env=env, capture_output=True, text=True)
    assert done.returncode == 0 and told in done.stderr, done.stderr
    return done.stdout.strip()


def edit(file, old, new):
    file.write_text(file.read_text().replace(old, new))


def stored(toy):
    return list(toy.glob("__pycache__/*.nb*"))


def test_a_change_in_any_file_that_a_kernel_rests_on_is_noticed_and_no_other(toy):
    (toy / "other.py").write_text("UNUSED = 1\n")
    assert call(toy) == "2 loaded"
    edit(toy / "numbers.py", "1", "5")
    assert call(toy) == "10 compiled"
    for name in ("loops.twice-3.py{}{}.nbi", "gone.loop-9.py{}{}.1.nbc"):
        (toy / "__pycache__" / name.format(*sys.version_info)).touch()
    edit(toy / "parts.py", "x + STEP", "x - STEP")
    assert call(toy) == "-10 compiled"
    assert len(stored(toy)) == 1


def test_a_damaged_file_is_made_again(toy):
    for damage in (lambda code: b"", lambda code: code[:2000] + bytes(500) + code[2500:]):
        for file in stored(toy):
            file.write_bytes(damage(file.read_bytes()))
        assert call(toy) == "2 compiled"
    assert call(toy) == "2 loaded"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_a_full_disk_stops_nothing_and_brings_back_no_old_code(toy):
    edit(toy / "loops.py", "step(step(x))", "step(x)")
    assert call(toy, FULL_DISK, told="Compiled code cannot be kept") == "1 compiled"
    assert not stored(toy)
    assert call(toy) == "1 compiled"


def test_a_folder_that_is_lost_during_a_run_stops_nothing(toy):
    lose = "import shutil, toy.loops; shutil.rmtree(p := 'toy/__pycache__'); open(p, 'w').close()"
    assert call(toy, lose, told="Compiled code cannot be kept") == "2 compiled"


def test_every_import_of_our_kernels_is_followed():
    from bcs_dask.compiled import sources_of

    graph, root = grimp.build_graph("bcs_dask", cache_dir=None), Path(bcs_dask.__file__).parents[1]

    def file_of(module):
        place = root.joinpath(*module.split("."))
        return place / "__init__.py" if place.is_dir() else place.with_suffix(".py")

    modules = graph.find_modules_that_directly_import("bcs_dask.compiled")
    with_kernels = [m for m in modules if "@kernel" in file_of(m).read_text(encoding="utf-8")]
    assert len(with_kernels) > 10
    for module in with_kernels:
        needed = set(map(file_of, graph.find_upstream_modules(module)))
        assert needed <= sources_of(module, file_of(module)), module
