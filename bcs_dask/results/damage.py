"""Files of a store that are lost or damaged, and what mends them."""

from bcs_dask.errors import BcsError

REMEDY = (
    "run the command that made these results again, which solves only what is lost. If the folder "
    "was copied, copy it again instead."
)


class Damaged(BcsError):
    def __init__(self, store: str, name: str) -> None:
        super().__init__(store, name)

    def __str__(self) -> str:
        return (
            f"{'/'.join(self.args)} is damaged or missing. Delete what is left of it, and {REMEDY}"
        )
