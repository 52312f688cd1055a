"""Settings that hold for the whole process."""

from __future__ import annotations

from ._errors import TableError

OPTIONS = {"progress": True}


class set_options:
    """Set options for the whole process, or for the length of a ``with`` block.

    Parameters
    ----------
    progress : bool, optional
        Whether work that takes over two seconds shows its progress on standard error. At first it
        does.

    Examples
    --------
    >>> import ctab_accessor as ct
    >>> with ct.set_options(progress=False):
    ...     fit = ct.datasets.load("vision").ctab.fit("ML")
    """

    __module__ = "ctab_accessor"

    def __init__(self, *, progress: bool | None = None) -> None:
        self._earlier = dict(OPTIONS)
        if progress not in (None, True, False):
            raise TableError(f"progress must be True or False: got {progress!r}.")
        if progress is not None:
            OPTIONS["progress"] = bool(progress)

    def __enter__(self) -> None:
        return

    def __exit__(self, *raised: object) -> None:
        OPTIONS.update(self._earlier)
