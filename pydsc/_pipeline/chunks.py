"""One chunk's payload: which codec made it, the missing samples, and the codec's own bytes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Bools, Int32s
from .._wire import Cursor, counted, expect, varints
from ..codecs import registry
from ..codecs.base import Chunk, Frame, Target
from ..codecs.search import Goal
from ..container import Placement
from ..errors import FileError
from ..recording import INT32_RANGE, Channel, channel_name
from . import missing
from .request import Request, lossless

_HAS_GAPS = 1
_UNLIMITED = 2  # the original itself lies outside its channel's limits


def frame_of(channels: Sequence[Channel], placement: Placement) -> Frame:
    """Describe a chunk to its codec."""
    return Frame(
        placement.length,
        channels[placement.channels[0]].fs,
        tuple(_usable_limits(channels[index]) for index in placement.channels),
        placement.start,
        tuple(channel_name(channels, index) for index in placement.channels),
    )


def encode_chunk(
    channels: Sequence[Channel], placement: Placement, samples: Int32s, request: Request
) -> bytes:
    """Return the payload for samples (channels, length), checked against the request's target."""
    codes = [channels[index].missing_code for index in placement.channels]
    frame, present, flags = frame_of(channels, placement), _present(samples, codes), 0
    if present is not None:
        flags, samples = _HAS_GAPS, samples.copy()
        for row, known, limits in zip(samples, present, frame.limits, strict=True):
            missing.fill(row, known, limits)
    low, high = np.array(frame.limits).T
    if (samples.min(axis=1) < low).any() or (samples.max(axis=1) > high).any():
        flags, frame = flags | _UNLIMITED, _unlimited(frame)
    chunk, codec = Chunk(frame, samples, present), registry.load(request.codec)
    coded = codec.encode(chunk, request.target, request.options)
    if request.target != Target():
        for row, decoded in enumerate(coded.decoded):
            goal = Goal(chunk, row, request.target)
            if goal.load(decoded) > 1:
                raise goal.missed(decoded)
    unmarked = _present(coded.decoded, codes)
    if unmarked is not None and (~unmarked if present is None else ~unmarked & present).any():
        # A valid sample was rounded onto a missing code that lies in the midst of the range.
        return encode_chunk(channels, placement, _mark(samples, present, codes), lossless())
    gaps = b"" if present is None else counted(missing.pack(present))
    return varints(registry.NUMBERS[request.codec], codec.version, flags) + gaps + coded.payload


def decode_chunk(
    channels: Sequence[Channel], placement: Placement, payload: bytes, options: Mapping[str, Any]
) -> Int32s:
    """Return a payload's samples (channels, length). `options` is by codec name."""
    cursor, frame = Cursor(payload), frame_of(channels, placement)
    name, version, flags = registry.name_of(cursor.varint()), cursor.varint(), cursor.varint(3)
    codec = registry.load(name)
    if version > codec.version:
        raise FileError(
            f"the file uses version {version} of the {name} codec, and this pydsc reads up to "
            f"{codec.version}: upgrade pydsc"
        )
    codes, present = [channels[index].missing_code for index in placement.channels], None
    if flags & _HAS_GAPS:
        present = missing.unpack(cursor.counted(), len(codes), placement.length)
    frame = _unlimited(frame) if flags & _UNLIMITED else frame
    settings = options.get(name) or codec.decode_options()
    return _mark(codec.decode(cursor.rest(), frame, version, settings), present, codes)


def codec_of(payload: bytes) -> str:
    """Return the name of the codec that made a payload."""
    return registry.name_of(Cursor(payload).varint())


def _usable_limits(channel: Channel) -> tuple[int, int]:
    """Keep a missing code at either end of the range out of a decoder's reach."""
    (low, high), code = channel.limits, channel.missing_code
    return (low, high) if low == high else (low + (code == low), high - (code == high))


def _unlimited(frame: Frame) -> Frame:
    return replace(frame, limits=(INT32_RANGE,) * len(frame.limits))


def _present(samples: Int32s, codes: Sequence[int | None]) -> Bools | None:
    present = np.ones(samples.shape, bool)
    for row, values, code in zip(present, samples, codes, strict=True):
        if code is not None:
            np.not_equal(values, code, out=row)
    return None if present.all() else present


def _mark(samples: Int32s, present: Bools | None, codes: Sequence[int | None]) -> Int32s:
    """Write each channel's missing code into its gaps, in place."""
    if present is not None:
        for values, known, code in zip(samples, present, codes, strict=True):
            if not known.all():
                expect(code is not None, "a gap in a channel without a missing code")
                values[~known] = code
    return samples
