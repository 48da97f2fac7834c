#!/usr/bin/env python3
"""Set the project up in .venv, then run one task. Needs only Python and this clone.

    python3 start.py serve [OPTIONS]  open the page on which traces are dropped (bcs serve)
    python3 start.py demo [OPTIONS]   simulate a small plate and solve it (bcs demo)
    python3 start.py test [OPTIONS]   run the tests (pytest); with --quick, only the fast ones
    python3 start.py lint             check style, types and the direction of imports

Nothing is installed outside .venv.
"""

# Standard library only, and in syntax that an old Python can read far enough to find a new one.
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import urllib.request
import venv
from contextlib import suppress
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / ("python.exe" if os.name == "nt" else "python"))
PIP = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-user"]
PIP_ZIPAPP = "https://bootstrap.pypa.io/pip/pip.pyz"
REQUIREMENTS = {"serve": ".", "demo": ".", "test": ".[test]", "lint": ".[lint]"}


def succeeds(*command, cwd=None):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    try:
        return subprocess.call(command, cwd=cwd, **quiet) == 0
    except OSError:
        return False


def run(command, **options):
    """Ctrl-C reaches the command too. subprocess.call would kill it before it has tidied up."""
    process = subprocess.Popen(command, **options)
    while True:
        with suppress(KeyboardInterrupt):
            return process.wait()


def newer_python():
    for minor in range(OLDEST_PYTHON[1], 20):
        python = shutil.which(f"python3.{minor}")
        if python and succeeds(python, "--version"):
            return python
    needed = ".".join(map(str, OLDEST_PYTHON))
    sys.exit(f"Python {needed} or later is needed, and this is {sys.version.split()[0]}.")


def add_pip():
    """Debian and Ubuntu ship Python without ensurepip, and often without pip."""
    if succeeds(PYTHON, "-m", "ensurepip"):
        return
    if succeeds(sys.executable, "-m", "pip", "--python", PYTHON, "install", "pip"):
        return
    print(f"This Python has no pip to lend; fetching {PIP_ZIPAPP}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        zipapp = Path(folder, "pip.pyz")
        try:
            with urllib.request.urlopen(PIP_ZIPAPP, timeout=60) as response:
                zipapp.write_bytes(response.read())
            subprocess.check_call([PYTHON, str(zipapp), "install", "--quiet", "pip"])
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(
                f"Could not get pip: {error}\n"
                "Install your system's venv package (apt install python3-venv) and run this again."
            )


def make_environment():
    if not succeeds(PYTHON, "--version"):
        # What is left of an environment whose Python has gone cannot be mended.
        venv.create(VENV, symlinks=os.name != "nt", clear=(VENV / "pyvenv.cfg").exists())
    if not succeeds(PYTHON, "-m", "pip", "--version"):
        add_pip()


def install_with_uv(project):
    """Minutes quicker than pip. It ignores pip's settings, so pip remains for where it fails."""
    uv = [PYTHON, "-m", "uv", "pip", "install", "--no-cache", "--python", PYTHON, *project]
    return succeeds(*PIP, "--only-binary=:all:", "uv") and succeeds(*uv, cwd=ROOT)


def install(task):
    """Install what the task needs, unless that was done for this folder and pyproject.toml."""
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = VENV / f"installed-for-{task}"
    if stamp.exists() and stamp.read_text() == wanted and succeeds(PYTHON, "--version"):
        return
    print(f"Installing into {VENV}. This takes a minute or more, once.", flush=True)
    make_environment()
    project = ["--editable", REQUIREMENTS[task]]
    if not install_with_uv(project) and subprocess.call([*PIP, *project], cwd=ROOT):
        sys.exit("The installation failed for the reason above. Mend that and run this again.")
    stamp.write_text(wanted)


def serve(options):
    return run([PYTHON, "-m", "bcs_dask", "serve", *options])


def demo(options):
    status = run([PYTHON, "-m", "bcs_dask", "demo", *options])
    if status == 0:
        print(f"\nFor your own traces: {SCRIPTS / 'bcs'} run TRACES --out DIR")
    return status


def test(options):
    environment = dict(os.environ)
    if environment.get("BCS_DATA"):
        environment["BCS_DATA"] = os.path.abspath(environment["BCS_DATA"])
    # Whole files go to one process, so that their clusters and plates are made once.
    pytest = [PYTHON, "-m", "pytest", "--numprocesses=2", "--dist=loadfile"]
    if "--quick" in options:
        options = ["-m", "not slow", *(option for option in options if option != "--quick")]
    return run([*pytest, *options], cwd=ROOT, env=environment)


def lint(_options):
    checks = [
        [PYTHON, "-m", "ruff", "check", "."],
        [PYTHON, "-m", "ruff", "format", "--check", "."],
        [PYTHON, "-m", "mypy"],
        [str(SCRIPTS / "lint-imports")],
    ]
    statuses = [subprocess.call(check, cwd=ROOT) for check in checks]
    return int(any(statuses))


def main(arguments):
    tasks = {"serve": serve, "demo": demo, "test": test, "lint": lint}
    if not arguments or arguments[0] not in tasks:
        print(__doc__)
        return 0 if arguments in (["-h"], ["--help"]) else 2
    if sys.version_info < OLDEST_PYTHON:
        return run([newer_python(), __file__, *arguments])
    install(arguments[0])
    return tasks[arguments[0]](arguments[1:])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:
        sys.exit(f"Error: {error}")
