"""The wheel outside the checkout, and start.py on a Python that lacks parts. Neither downloads."""

import ensurepip
import importlib.metadata
import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.needs import lacking

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def dependencies(requirement, seen):
    """The installed distributions that a requirement draws in, itself left out."""
    for needed in map(Requirement, importlib.metadata.requires(requirement.name) or []):
        extras = [{"extra": extra} for extra in ("", *requirement.extras)]
        if needed not in seen and (not needed.marker or any(map(needed.marker.evaluate, extras))):
            seen.add(needed)
            yield importlib.metadata.distribution(needed.name)
            yield from dependencies(needed, seen)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The scripts of an environment with the built wheel and its declared dependencies alone."""
    if os.name == "nt":
        lacking("symbolic links")
    folder = tmp_path_factory.mktemp("installed")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True)
    venv.create(folder / "env", symlinks=True)
    paths = sysconfig.get_paths("venv", {"base": folder / "env", "platbase": folder / "env"})
    pip = [sys.executable, "-m", "pip", "--python", Path(paths["scripts"], "python"), "install"]
    subprocess.run([*pip, "--no-index", "--no-deps", *folder.glob("*.whl")], check=True)
    for distribution in dependencies(Requirement("bcs-dask"), set()):
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            if not (link := Path(paths["purelib"], top)).exists():
                link.symlink_to(distribution.locate_file(top))
    # Nothing can be cached beside the source, as in a read-only installation, not even by root.
    for package in list(Path(paths["purelib"], "bcs_dask").rglob("__init__.py")):
        shutil.rmtree(package.with_name("__pycache__"), ignore_errors=True)
        package.with_name("__pycache__").touch()
    return Path(paths["scripts"])


@pytest.fixture
def call(installed, tmp_path):
    def call(program, *arguments):
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        environment["XDG_CACHE_HOME"] = str(installed.parent / "user-cache")
        command = [installed / program, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    return call


def test_the_wheel_alone_runs_the_demo_and_exports_it(call, installed):
    look = "import bcs_dask as b, importlib.util as u; print(b.__file__, u.find_spec('s3fs'))"
    home, extra = call("python", "-c", look).rsplit(maxsplit=1)
    assert Path(home).is_relative_to(installed.parent)
    assert extra == "None"
    call("python", "-c", "from bcs_dask import *")
    assert "Pseudomonas aeruginosa" in call("bcs", "demo")
    assert list((installed.parent / "user-cache").rglob("*.nbc")) or sys.platform != "linux"
    for format in ("biom", "xlsx"):
        call("bcs", "export", "bcs-demo", "--format", format, "--out", f"demo.{format}")


def test_the_wheel_runs_the_papers_method_on_the_papers_trace(call, data, tmp_path):
    trace = data / "paper" / "3603_mix5-1510R.scf"
    call("bcs", "run", trace, "--primer", "1510R", "--method", "paper", "--out", "out")
    assert len((tmp_path / "out" / "abundance.tsv").read_text().splitlines()) > 1


@pytest.fixture
def start(tmp_path, monkeypatch):
    """start.py in an empty clone, on a Python without ensurepip."""
    spec = importlib.util.spec_from_file_location("start", shutil.copy(ROOT / "start.py", tmp_path))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.PIP_ZIPAPP = (tmp_path / "pip.pyz").as_uri()
    module.lacking, succeeds = {"ensurepip"}, module.succeeds
    module.succeeds = lambda *command: not module.lacking & {*command} and succeeds(*command)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    return module


@pytest.fixture
def pip_wheel(monkeypatch):
    folders = [Path(ensurepip.__file__).parent / "_bundled", Path("/usr/share/python-wheels")]
    wheels = [wheel for folder in folders for wheel in folder.glob("pip-*.whl")]
    if not wheels:
        pytest.skip("needs the wheel of pip that comes with Python")
    monkeypatch.setenv("PIP_FIND_LINKS", str(wheels[0].parent))
    return wheels[0]


def test_start_borrows_the_systems_pip(start, pip_wheel):
    start.make_environment()
    assert list(start.VENV.rglob("site-packages/pip"))


def test_start_fetches_pip_where_there_is_none_or_says_what_to_do(start, pip_wheel, tmp_path):
    start.lacking.add("--python")
    with pytest.raises(SystemExit, match="python3-venv"):
        start.make_environment()
    main = f"import sys; sys.path.insert(0, {str(pip_wheel)!r}); import runpy\n"
    (tmp_path / "pip.pyz").write_text(main + "runpy.run_module('pip', run_name='__main__')")
    start.make_environment()
    assert list(start.VENV.rglob("site-packages/pip"))
