"""The bacteria in a mixed Sanger read, and their fractions.

The names in ``__all__`` are the whole public API. They load on first use, so that
``bcs --help`` never waits for Dask or numba.
"""

from importlib import import_module
from typing import Any

from bcs_dask.errors import BcsError, TraceError, UsageError
from bcs_dask.version import __version__

_HOMES = {
    "build": "api.build",
    "clear_cache": "api.cache",
    "composition": "report.composition",
    "demo": "api.demo",
    "export": "api.export",
    "identify": "api.identify",
    "inspect_trace": "api.inspect",
    "list_cache": "api.cache",
    "merge": "api.merge",
    "open_results": "results.reading",
    "plan": "api.plan",
    "plot_composition": "report.figures.plots",
    "plot_fit": "report.figures.plots",
    "read_trace": "traces.read",
    "run": "api.run",
    "run_experiment": "api.simulate",
    "score": "api.score",
    "simulate_plate": "api.plate",
    "train": "api.train",
    "write_report": "api.report",
}

__all__ = ["BcsError", "TraceError", "UsageError", "__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
