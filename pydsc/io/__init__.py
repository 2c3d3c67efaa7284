"""Recordings from and to the files that users have."""

import os
from pathlib import Path

from ..errors import FileError, OptionError
from ..recording import Recording
from .atomic import staged_files

__all__ = ["read", "write"]


def read(path: str | os.PathLike[str]) -> Recording:
    """Read a WFDB record, given its header or its name without an extension."""
    from . import wfdb_records

    return wfdb_records.read(wfdb_records.find_header(Path(path)))


def write(recording: Recording, path: str | os.PathLike[str], *, force: bool = False) -> None:
    """Write a recording in the format that the extension names: ``.hea`` for WFDB.

    Files appear whole or not at all, and replace others only with `force`.
    """
    from . import wfdb_records

    if not isinstance(recording, Recording):
        raise OptionError(f"expected a Recording, not {type(recording).__name__}")
    target = Path(path)
    if target.suffix != ".hea":
        raise FileError(f"cannot tell which format to write {target} in: end its name in .hea")
    with staged_files(target.parent, force) as stage:
        wfdb_records.write(recording, stage / target.name)
