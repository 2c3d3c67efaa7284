"""Fast ECG and EEG compression."""

import os
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from . import _native, metrics  # noqa: F401  (first, so that a checkout without kernels says so)
from ._api import decode, decode_pieces, encode
from ._files import Writer, decode_file, encode_file, verify
from .errors import PydscError, PydscWarning
from .io import read, write
from .recording import Channel, Recording

if TYPE_CHECKING:
    from . import beats, link, recovery, sensing, study, synthetic, transforms, turbo

__version__ = "0.1.0"
__all__ = [
    "Channel",
    "PydscError",
    "PydscWarning",
    "Recording",
    "Writer",
    "beats",
    "decode",
    "decode_file",
    "decode_pieces",
    "encode",
    "encode_file",
    "link",
    "metrics",
    "read",
    "recovery",
    "sensing",
    "study",
    "synthetic",
    "transforms",
    "turbo",
    "verify",
    "write",
]

if not os.path.isdir(os.path.join(__path__[0], "hdl")):  # a checkout has it beside the package
    __path__.append(os.path.dirname(__path__[0]))


def __getattr__(name: str) -> ModuleType:
    """Import a public submodule when it is first used."""
    if name in __all__ or name == "hdl":
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
