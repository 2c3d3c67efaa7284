"""The lossless and bounded-error codec: polynomial prediction and adaptive range coding."""

import numpy as np

from .._arrays import Int32s, Int64s
from .._native.entropy import Decoder, Encoder
from .._wire import expect
from ..errors import OptionError
from .base import Chunk, Codec, Coded, Frame, NoOptions, Target

_MAX_ORDER = 3


class Predictive(Codec):
    version = 1
    targets = ("max_error",)

    def check(self, target: Target, options: NoOptions) -> None:
        if (target.max_error or 0) >= 2**31:
            raise OptionError("max_error must be below 2**31")

    def encode(self, chunk: Chunk, target: Target, options: NoOptions) -> Coded:
        bound, stream = target.max_error or 0, Encoder()
        stream.number(bound)
        levels = (chunk.samples.astype(np.int64) + bound) // (2 * bound + 1)
        for values in levels:
            residuals = [_difference(values, order) for order in range(_MAX_ORDER + 1)]
            order = int(np.argmin([np.abs(residual).sum() for residual in residuals]))
            stream.plain(order, 2)
            stream.sequence(residuals[order])
        return Coded(stream.finish(), _rebuild(levels, bound, chunk.frame))

    def decode(self, payload: bytes, frame: Frame, version: int, options: NoOptions) -> Int32s:
        stream = Decoder(payload)
        bound = stream.number()
        expect(bound < 2**31, "the error bound")
        levels = np.empty((len(frame.limits), frame.length), np.int64)
        for values in levels:
            order, values[:] = stream.plain(2), stream.sequence(frame.length)
            for _ in range(order):
                np.cumsum(values, out=values)
        return _rebuild(levels, bound, frame)


def _difference(values: Int64s, order: int) -> Int64s:
    return np.diff(values, order, prepend=np.zeros(order, np.int64))


def _rebuild(levels: Int64s, bound: int, frame: Frame) -> Int32s:
    low, high = np.array(frame.limits).T[:, :, None]
    return np.asarray(np.clip(levels * (2 * bound + 1), low, high), np.int32)


CODEC = Predictive()
