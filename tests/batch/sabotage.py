"""A worker preload that logs each sample, and misbehaves where a marker file asks for it."""

import os
import time
from pathlib import Path


def dask_setup(worker):
    from bcs_dask.batch import supervision, task

    folder = Path(os.environ["SABOTAGE"])
    reconstruct, supervise = task.reconstruct, supervision.supervise

    def sabotaged(reads, **options):
        sample = Path(reads[0].name).stem
        with open(folder / "log", "a") as log:
            log.write(f"{sample} {os.getpid()}\n")
        if (folder / f"{sample}.die").exists():
            os._exit(1)
        if (folder / f"{sample}.raise").exists():
            raise ZeroDivisionError("sabotage")
        while (folder / f"{sample}.hang").exists():
            time.sleep(0.05)
        return reconstruct(reads, **options)

    def lenient(work, given, timeout):
        """Only a sample that hangs is held to the time limit, so a slow machine fails no test."""
        hangs = (folder / f"{Path(given.files[0].name).stem}.hang").exists()
        return supervise(work, given, timeout if hangs else 3600)

    task.reconstruct, supervision.supervise = sabotaged, lenient
