"""The first run with a new primer, on one trace, and the cache that it leaves.

python -m benchmarks.first_run DATA
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bcs_dask
from benchmarks.solver_speed import pass_seconds


def run_seconds(trace: Path, primer: str, out: Path) -> float:
    command = [sys.executable, "-m", "bcs_dask", "run", trace, "--primer", primer, "--out", out]
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main(data: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["BCS_CACHE"] = f"{scratch}/cache"
        for primer in ("27F", "1492R"):  # The first only sees to it that the loops are compiled.
            bcs_dask.clear_cache()
            trace = min((data / "blends" / primer).glob("*.ab1"))
            seconds = run_seconds(trace, primer, Path(scratch, primer))
        passes = seconds / pass_seconds()
        print(f"The first run with a new primer: {passes:,.0f} passes, {seconds:.1f} s")
        print(f"The cache after that run: {bcs_dask.list_cache()['bytes'].sum() / 1e6:.0f} MB")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
