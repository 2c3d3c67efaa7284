"""A record's layout: its segments, their signal files, and the channels that they add up to."""

import itertools
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from ...errors import FileError
from ...recording import INT32_RANGE, Channel
from ..common import display, must_stay_exact, safe_name
from ..packing import BITS

FLAC_BITS = {508: 8, 516: 16, 524: 24}
_MOST_A_FRAME = 1 << 20


@dataclass(frozen=True)
class Signal:
    """One line of a header. `channel` is its place among the whole record's channels."""

    channel: int
    file: str
    storage: int
    per_frame: int
    offset: int
    initial: int
    checksum: int | None
    description: Channel

    @property
    def is_stored(self) -> bool:
        return self.storage != 0 and self.file != "~"


@dataclass(frozen=True)
class Segment:
    """A stretch with one header, or a gap with none. `frames` is None if no header says."""

    header: Path | None
    frames: int | None
    signals: Sequence[Signal] = ()

    @property
    def files(self) -> list[list[Signal]]:
        """The signals, grouped by file."""
        stored = (signal for signal in self.signals if signal.is_stored)
        return [list(group) for _, group in itertools.groupby(stored, lambda s: s.file)]


@dataclass(frozen=True)
class Layout:
    headers: list[Path]
    segments: list[Segment]
    channels: list[Channel]
    per_frame: list[int]
    metadata: dict[str, str]


def storage_range(storage: int) -> tuple[tuple[int, int], int | None]:
    """Return a format's range of valid samples, and its missing code."""
    if storage == 8:
        return INT32_RANGE, None
    top = 1 << (BITS | FLAC_BITS).get(storage, 16) - 1
    return (1 - top, top - 1), -top


def read_layout(header: Path) -> Layout:
    """Read a header, and those of its segments."""
    record, lines = _parse(header)
    metadata = {
        "start_date": record.base_date and record.base_date.isoformat(),
        "start_time": record.base_time and record.base_time.isoformat(),
        "comments": "\n".join(_comments(header)),
    }
    metadata = {key: value for key, value in metadata.items() if value}
    if not isinstance(record, wfdb.MultiRecord):
        signals = _signals(header, record, lines, record.fs)
        segments, headers = [Segment(header, record.sig_len or None, signals)], [header]
        channels = [signal.description for signal in signals]
    else:
        segments = [_segment(header, line, record.fs) for line in lines[1:]]
        headers = list(dict.fromkeys([header, *(s.header for s in segments if s.header)]))
        signals = list(next((segment.signals for segment in segments if segment.header), ()))
        segments = [
            _placed(segment, signals, by_label=not segments[0].frames) for segment in segments
        ]
        channels = [_across(signal, segments) for signal in signals]
    return Layout(headers, segments, channels, [signal.per_frame for signal in signals], metadata)


def content_lines(text: bytes) -> list[re.Match[bytes]]:
    """Find the lines of a header that are neither blank nor comments."""
    return list(re.finditer(rb"(?:^(?:\xef\xbb\xbf)?|(?<=[\r\n]))[ \t]*([^\s#\xef][^\r\n]*)", text))


def _comments(header: Path) -> list[str]:
    lines = map(bytes.strip, header.read_bytes().splitlines())
    return [display(line).strip(" \t#") for line in lines if line.startswith(b"#")]


def _parse(header: Path) -> tuple[Any, list[bytes]]:
    """Return what wfdb makes of a header, and its lines, from which wfdb drops all but ASCII."""
    lines = [match[1] for match in content_lines(header.read_bytes())]
    if header.suffix != ".hea":
        raise FileError(f"a WFDB header's name must end in .hea, in lower case: rename {header}")
    try:
        record = wfdb.rdheader(os.path.abspath(header.with_suffix("")))
        count = record.n_seg if isinstance(record, wfdb.MultiRecord) else record.n_sig
        if len(lines) - 1 != count:
            raise ValueError(f"it announces {count} lines and has {len(lines) - 1}")
        if not record.fs or any(len(line.split()) < 2 for line in lines):
            raise ValueError("a field is missing")
    except Exception as error:  # wfdb raises every kind, bare Exception included
        raise FileError(
            f"{header} is not a valid WFDB header: {error if lines else 'it is empty'}"
        ) from error
    return record, lines


def _signals(header: Path, record: Any, lines: list[bytes], fs: float) -> list[Signal]:
    signals = []
    for index, line in enumerate(lines[1:]):
        words, storage = line.split(maxsplit=8), int(record.fmt[index])
        per_frame = record.samps_per_frame[index] or 1
        if (storage and storage not in BITS | FLAC_BITS) or per_frame > _MOST_A_FRAME:
            raise FileError(f"{header} names the unknown storage format {display(words[1])}")
        unit = display(words[2].partition(b"/")[2]) if len(words) > 2 else ""
        label = display(words[8]).strip() if len(words) > 8 else record.sig_name[index] or ""
        limits, code = storage_range(storage)
        zero = record.adc_zero[index] or 0
        description = Channel(
            np.zeros(0, np.int32),
            fs * per_frame,
            label=label,
            unit=unit or "mV",
            gain=record.adc_gain[index],
            baseline=record.baseline[index],
            adc_bits=record.adc_res[index] or (BITS | FLAC_BITS).get(storage, 12),
            adc_zero=zero,
            limits=limits,
            missing_code=code,
            # With loss, format 8's differences might no longer fit its bytes.
            exact=storage == 8 or must_stay_exact(label, unit),
            skew=(record.skew[index] or 0) * per_frame,
        )
        initial = zero if record.init_value[index] is None else record.init_value[index]
        file, offset = safe_name(os.fsdecode(words[0])), record.byte_offset[index] or 0
        signals.append(
            Signal(
                index,
                file,
                storage,
                per_frame,
                offset,
                initial,
                record.checksum[index],
                description,
            )
        )
    files = Segment(header, None, signals).files
    if len({group[0].file for group in files}) < len(files) or any(
        signal.storage != group[0].storage for group in files for signal in group
    ):
        raise FileError(f"in {header}, the signals of one file must be adjacent and of one format")
    return signals


def _segment(master: Path, line: bytes, fs: float) -> Segment:
    name, frames = line.split()[:2]
    if not frames.isdigit():
        raise FileError(f"{master} gives no length for the segment {display(name)}")
    if name == b"~":
        return Segment(None, int(frames))
    header = master.with_name(safe_name(os.fsdecode(name) + ".hea"))
    if not header.is_file():
        raise FileError(f"{master} needs the segment header {header}, which does not exist")
    record, lines = _parse(header)
    if isinstance(record, wfdb.MultiRecord):
        raise FileError(f"the segment {header} has segments of its own")
    return Segment(header, int(frames), _signals(header, record, lines, fs))


def _placed(segment: Segment, layout: list[Signal], by_label: bool) -> Segment:
    """Match a segment's signals to the record's: by label, or in a fixed layout by position."""
    free, placed = list(layout), []
    for signal in segment.signals:
        label = signal.description.label
        match = next((s for s in free if not by_label or s.description.label == label), None)
        if match is None or match.per_frame != signal.per_frame:
            raise FileError(
                f"the signal {label!r} of {segment.header} is not in the record's layout"
            )
        free.remove(match)
        placed.append(replace(signal, channel=match.channel))
    return replace(segment, signals=placed)


def _across(layout: Signal, segments: list[Segment]) -> Channel:
    """Describe a channel over all segments: in its widest format, with each change of gain."""
    changes: list[tuple[int, float, float]] = []
    top, first, exact = 2**7, 0, layout.description.exact
    for segment in segments:
        for signal in segment.signals:
            if signal.channel == layout.channel and segment.frames:
                own = signal.description
                top, exact = max(top, own.limits[1] + 1), exact or own.exact
                if not changes or changes[-1][1:] != (own.gain, own.baseline):
                    changes.append((first, own.gain, own.baseline))
        first += (segment.frames or 0) * layout.per_frame
    channel = replace(layout.description, limits=(1 - top, top - 1), missing_code=-top, exact=exact)
    if not changes:
        return channel
    return replace(
        channel, gain=changes[0][1], baseline=changes[0][2], recalibrations=tuple(changes[1:])
    )
