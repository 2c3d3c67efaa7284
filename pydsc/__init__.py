"""Fast ECG and EEG compression."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from . import _native, metrics  # noqa: F401  (first, so that a checkout without kernels says so)
from ._api import decode, encode
from .errors import PydscError, PydscWarning
from .io import read, write
from .recording import Channel, Recording

if TYPE_CHECKING:
    from . import beats, link, synthetic, turbo

__version__ = "0.1.0"
__all__ = [
    "Channel",
    "PydscError",
    "PydscWarning",
    "Recording",
    "beats",
    "decode",
    "encode",
    "link",
    "metrics",
    "read",
    "synthetic",
    "turbo",
    "write",
]


def __getattr__(name: str) -> ModuleType:
    """Import a public submodule when it is first used."""
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
