"""A file of a store that is lost or damaged."""

from bcs_dask.errors import BcsError


class Damaged(BcsError):
    def __init__(self, store: str, name: str) -> None:
        super().__init__(store, name)

    def __str__(self) -> str:
        store, name = self.args
        return (
            f"{store}/{name} is damaged or missing. If the folder was copied, copy it again. "
            "Otherwise delete what is left of that file, and run the command that made these "
            "results again. It solves only what is lost."
        )
