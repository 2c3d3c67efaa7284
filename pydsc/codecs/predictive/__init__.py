"""The codec for no loss, or for a bound on every sample's error."""

from dataclasses import dataclass
from typing import Literal

from ..._arrays import Int32s
from ..._checks import one_of
from ..._wire import Cursor, varints
from ..base import Chunk, Codec, Coded, Frame, NoOptions, Target
from . import adaptive, fast

_LEVELS = ("default", "fast")
_WIDEST_BOUND = 2**30 - 1


@dataclass(frozen=True)
class Options:
    """The "fast" level is about ten times as fast, and makes files a fifth larger."""

    level: Literal["default", "fast"] = "default"

    def __post_init__(self) -> None:
        one_of("level", self.level, _LEVELS)


class Predictive(Codec):
    version = 1
    targets = ("max_error",)
    options = Options

    def encode(self, chunk: Chunk, target: Target, options: Options) -> Coded:
        bound = min(target.max_error or 0, _WIDEST_BOUND)
        coded = (fast if options.level == "fast" else adaptive).encode(chunk, bound)
        return Coded(varints(_LEVELS.index(options.level), bound) + coded.payload, coded.decoded)

    def decode(self, payload: bytes, frame: Frame, version: int, options: NoOptions) -> Int32s:
        cursor = Cursor(payload)
        level, bound = _LEVELS[cursor.varint(len(_LEVELS) - 1)], cursor.varint(_WIDEST_BOUND)
        return (fast.decode if level == "fast" else adaptive.decode)(cursor.rest(), frame, bound)


CODEC = Predictive()
