"""What a command can do while its workers start. Importing this module costs nothing."""

import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Literal

from bcs_dask.cluster.launcher import ONE_THREAD, lasting_objects, start_fork_server
from bcs_dask.inputs.fastq_files import is_fastq

# So much is solved in the command's own process sooner than workers would start.
FEW_SAMPLES = 2  # with traces
FEW_READS = 5 * 10**6  # bytes of FASTQ

_MANY = re.compile(r"(?i)\.(zip|tar|tgz|tbz2?|txz)\b")
_TRACE = re.compile(r"(?i)\.(ab1|abi|scf|ztr)\b")


def few_of(sources: Sequence[str]) -> Literal["traces", "reads", ""]:
    """A guess, from before anything is loaded, at what a batch that starts no workers holds."""
    traces = reads = 0
    for source in map(Path, sources):
        for path in source.glob("[!.]*") if os.path.isdir(source) else [source]:
            if not os.path.isfile(path) or _MANY.search(path.name):
                return ""
            traces += bool(_TRACE.search(path.name))
            reads += path.stat().st_size if is_fastq(path.name) else 0
            if traces > FEW_SAMPLES or reads > FEW_READS:
                return ""
    return "traces" if traces else "reads" if reads else ""


def prepare_workers() -> None:
    """Let local workers start with the solver loaded. Call it from the main thread."""
    start_fork_server("bcs_dask.batch.preload")


def load(*modules: str) -> None:
    """Import these as quickly as can be. For our own processes only."""
    if "numpy" not in sys.modules:  # or BLAS starts threads that spin, to next to no use here
        os.environ.update(ONE_THREAD | os.environ)
    with lasting_objects():
        for module in modules:
            import_module(module)


def load_solver(*modules: str) -> None:
    """As ``load``, and the solver with its machine code too."""
    load("bcs_dask.batch.task", *modules)
    from bcs_dask.compiled import load_kernels

    load_kernels()
