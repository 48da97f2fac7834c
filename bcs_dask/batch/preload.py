"""Imported by the fork server alone: what each local worker would otherwise do for itself."""

from bcs_dask.batch.warm_up import load_solver

# Dask imports pandas in each worker, to report its version.
load_solver("pandas", "bcs_dask.batch.group_task")
