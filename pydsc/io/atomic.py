"""Output that appears whole, by rename, or not at all."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import FileError


def refuse_existing(paths: Iterable[Path], force: bool) -> None:
    """Raise `FileError` if writing these would replace a folder, or a file without `force`."""
    for path in paths:
        if path.is_dir():
            raise FileError(f"{path} is a folder")
        if os.path.lexists(path) and not force:
            raise FileError(f"{path} exists; use --force (force=True in Python) to replace it")


@contextmanager
def staged_files(folder: Path, force: bool) -> Iterator[Path]:
    """Give a hidden folder to write into, and move its files to `folder` if all goes well."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".pydsc-", dir=folder) as stage:
            yield Path(stage)
            # A header goes last, so that whoever finds it also finds the files that it names.
            files = sorted(Path(stage).iterdir(), key=lambda path: path.suffix == ".hea")
            refuse_existing((folder / path.name for path in files), force)
            for path in files:
                with path.open("rb") as file:
                    os.fsync(file.fileno())
            for path in files:
                path.replace(folder / path.name)
    except OSError as error:
        raise FileError(f"cannot write to {folder}: {error.strerror or error}") from error
