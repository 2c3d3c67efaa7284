"""EDF, EDF+ and BDF files.

They are read here, in pieces and with every byte kept: edfio loads a BDF file whole, rewrites the
record count and drops a partial last record. New headers come from edfio.
"""

from .reading import open_file
from .writing import restore, write

__all__ = ["open_file", "restore", "write"]
