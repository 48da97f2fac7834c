#!/usr/bin/env python3
"""Test the project as on Windows (under Wine) or on ARM (under QEMU), from Linux on x86-64.

    python3 scripts/emulate.py windows|arm            the demo, the quick tests, tests/platforms
    python3 scripts/emulate.py windows|arm OPTIONS    only start.py test OPTIONS

The emulated Python runs start.py in a copy of this clone. Both stay in ~/.cache/bcs-dask-emulated,
with the machine code that was compiled. docs/platforms.md says what has to be installed.
"""

import filecmp
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "bcs-dask-emulated")
WHOLE_CHECK = [["demo"], ["test", "--quick"], ["test", "-m", "slow", "tests/platforms"]]
WINDOWS_LINKER = "x86_64-w64-mingw32-ld"
PATIENCE = 3600  # seconds for one test, which may have to compile the kernels

# Python takes this script for itself, and so starts its workers under QEMU too.
ARM_PYTHON = """#!/bin/sh
exec qemu-aarch64 -cpu neoverse-n1 -L "{prefix}/aarch64-conda-linux-gnu/sysroot" \\
    -0 "$0" "{prefix}/bin/python3.12" "$@"
"""


def call(*command: str | Path) -> None:
    subprocess.run(command, check=True)


def require(program: str) -> None:
    if not shutil.which(program):
        sys.exit(f"{program} is not on the PATH. docs/platforms.md says what to install.")


def from_conda_forge(prefix: Path, platform: str, *packages: str) -> None:
    done = prefix / "installed"
    if not done.exists():
        require("micromamba")
        shutil.rmtree(prefix, ignore_errors=True)
        options = ["--quiet", "--yes", "--channel", "conda-forge", "--platform", platform]
        call("micromamba", "create", *options, "--prefix", prefix, *packages)
        done.touch()


def arm_python(home: Path, clone: Path) -> list[str | Path]:
    require("qemu-aarch64")
    prefix, scripts = home / "python", clone / ".venv" / "bin"
    packages = ["python=3.12", "sysroot_linux-aarch64=2.28", "libstdcxx"]
    from_conda_forge(prefix, "linux-aarch64", *packages)
    python = prefix / "bin" / "emulated"
    if not python.exists():
        python.write_text(ARM_PYTHON.format(prefix=prefix))
        python.chmod(0o755)
    if not (scripts / "uv").is_symlink():
        # QEMU runs no ARM program that Python starts, so start.py gets this machine's own uv.
        from_conda_forge(home / "uv", "linux-64", "uv")
        uv = home / "uv" / "bin" / "uv"
        call(python, "-m", "venv", "--clear", "--without-pip", scripts.parent)
        call(uv, "pip", "install", "--quiet", "--python", scripts / "python", "pip", "uv")
        (scripts / "uv").unlink()
        (scripts / "uv").symlink_to(uv)
    return [python]


def replace_in(file: Path, old: bytes, new: bytes) -> None:
    if old in (content := file.read_bytes()):
        file.write_bytes(content.replace(old, new))


def fill_gaps_of_wine(prefix: Path) -> None:
    """Where Wine 8 is not Windows 10, this copy of Python gives way, and the product does not."""
    (prefix / "DLLs" / "_wmi.pyd").unlink(missing_ok=True)  # It crashes, and is optional.
    replace_in(prefix / "Lib" / "shutil.py", b'hasattr(_winapi, "CopyFile2")', b"False")
    # One in some thousand calls to wake an event loop is lost, so it looks by itself as well.
    loops = prefix / "Lib" / "asyncio" / "windows_events.py"
    replace_in(loops, b"(self._iocp, ms)", b"(self._iocp, min(ms, 50))")
    # Asking for the real name of a long path fails with error 234, which Python may pass over.
    replace_in(prefix / "Lib" / "ntpath.py", b"123, 161, 1005", b"123, 161, 234, 1005")
    os.environ["PYTHON_FROZEN_MODULES"] = "off"  # or that file is not read
    # Whatever is written in Rust, such as uv, asks this library for random bytes.
    library = prefix / "Library" / "bin" / "bcryptprimitives.dll"
    if not library.exists():
        require(WINDOWS_LINKER)
        exports = library.with_suffix(".def")
        exports.write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
        call(WINDOWS_LINKER, "--shared", "--entry=0", "-o", library, exports)


def windows_python(home: Path, _clone: Path) -> list[str | Path]:
    require("wine")
    prefix = home / "python"
    # Before Python 3.13, Dask tunes itself to Windows' coarse clock, and loops on Wine's fine one.
    from_conda_forge(prefix, "win-64", "python=3.13")
    fill_gaps_of_wine(prefix)
    os.environ.update(
        WINEPREFIX=str(home / "wine"),
        WINEPATH=str(prefix / "Library" / "bin"),
        WINEDLLOVERRIDES="mscoree,mshtml,winedbg.exe=;ucrtbase=n,b",
        WINEDEBUG="-all",
        OPENBLAS_CORETYPE="Sandybridge",  # Its code for AVX2 crashes here: see docs/platforms.md.
        LC_ALL="C.UTF-8",  # for the names of files; Python still gets the code page 1252
    )
    if not (done := home / "wine" / "installed").exists():
        call("wine", "wineboot", "--init")
        call("wine", "winecfg", "-v", "win10")
        done.touch()
    return ["wine", prefix / "python.exe"]


def update_copy(clone: Path) -> None:
    """Files that have not changed keep their dates, and so their machine code."""
    git = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    listed = subprocess.check_output(git, cwd=ROOT, text=True).split("\0")
    names = {name for name in listed if (ROOT / name).is_file()}
    record = clone.with_name("copied.txt")
    for name in set(record.read_text().splitlines() if record.exists() else []) - names:
        (clone / name).unlink(missing_ok=True)
    for name in names:
        copy = clone / name
        if not (copy.exists() and filecmp.cmp(ROOT / name, copy, shallow=False)):
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy)
    record.write_text("\n".join(names))


def start(python: list[str | Path], clone: Path, task: list[str]) -> int:
    """Through pipes, since Python under Wine cannot write to a file that it is handed."""
    began = time.monotonic()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([*python, "start.py", *task], cwd=clone, **pipes) as process:
        while output := process.stdout.read1():
            sys.stdout.buffer.write(output)
            sys.stdout.flush()
    outcome = "FAILED" if process.returncode else "passed"
    print(f"start.py {' '.join(task)}: {outcome} in {time.monotonic() - began:.0f} s", flush=True)
    return process.returncode


def main(arguments: list[str]) -> int:
    pythons = {"windows": windows_python, "arm": arm_python}
    if not arguments or arguments[0] not in pythons:
        print(__doc__)
        return 0 if arguments in (["-h"], ["--help"]) else 2
    platform, *options = arguments
    home = CACHE / platform
    clone = home / "clone"
    # Tests skip what the platform lacks, which they may not do in CI.
    for name in ("CI", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "VIRTUAL_ENV"):
        os.environ.pop(name, None)
    os.environ.update(BCS_CACHE=str(home / "cache"), PYTEST_TIMEOUT=str(PATIENCE))
    if os.environ.get("BCS_DATA"):
        os.environ["BCS_DATA"] = os.path.abspath(os.environ["BCS_DATA"])
    update_copy(clone)
    python = pythons[platform](home, clone)
    if options:
        return start(python, clone, ["test", *options])
    shutil.rmtree(clone / "bcs-demo", ignore_errors=True)
    statuses = [start(python, clone, task) for task in WHOLE_CHECK]
    return int(any(statuses))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
