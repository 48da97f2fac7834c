"""Imported by the fork server alone: what each local worker would otherwise do for itself."""

from bcs_dask.batch.warm_up import wake_numba
from bcs_dask.cluster.launcher import lasting_objects

with lasting_objects():
    import pandas  # noqa: F401 - Dask imports it in each worker, to report its version

    import bcs_dask.batch.group_task
    import bcs_dask.batch.task  # noqa: F401

    wake_numba()
