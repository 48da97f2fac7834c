"""Imported by the fork server alone: what each local worker would otherwise do for itself."""

from bcs_dask.batch.launcher import lasting_objects, wake_numba

with lasting_objects():
    import pandas  # noqa: F401 - Dask imports it in each worker, to report its version

    import bcs_dask.batch.task  # noqa: F401

    wake_numba()
