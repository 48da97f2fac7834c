"""What a command can do while its workers start. Importing this module costs nothing."""

from bcs_dask.cluster.launcher import start_fork_server

FEW_SAMPLES = 2  # are solved in the command's own process sooner than workers would start


def prepare_workers() -> None:
    """Let local workers start with the solver loaded. Call it from the main thread."""
    start_fork_server("bcs_dask.batch.preload")


def wake_numba() -> None:
    """Numba takes half a second to set itself up, on the first call of any kernel."""
    import numpy as np

    from bcs_dask.peaks.model import load_model
    from bcs_dask.peaks.predict import predict_peaks

    predict_peaks(load_model(None), np.zeros(1, np.uint8))
