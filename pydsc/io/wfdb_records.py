"""WFDB records, through the wfdb package."""

import datetime
import math
import re
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from ..errors import FileError
from ..recording import Channel, Recording

_FORMAT_BITS = {
    "80": 8, "508": 8, "310": 10, "311": 10, "212": 12, "16": 16, "61": 16, "160": 16, "516": 16,
    "24": 24, "524": 24, "32": 32,
}  # fmt: skip
_WRITTEN_FORMATS = ("212", "16", "24", "32")


def find_header(path: Path) -> Path:
    """Return the header of the record that `path` names."""
    for header in (path.with_name(path.name + ".hea"), path.with_suffix(".hea")):
        if header.is_file():
            return header
    raise FileError(f"{path} is not a WFDB record" if path.exists() else f"{path} does not exist")


def read(header: Path) -> Recording:
    """Read every sample, each channel at its own rate."""
    name = str(header.resolve().with_suffix(""))
    try:
        record = wfdb.rdrecord(name, physical=False, smooth_frames=False)
    except FileNotFoundError as error:
        raise FileError(f"{header} needs {error.filename}, which does not exist") from error
    except Exception as error:  # wfdb raises every kind, bare Exception included
        raise FileError(f"cannot read {header} as a WFDB record: {error}") from error
    metadata = {
        "start_date": record.base_date and record.base_date.isoformat(),
        "start_time": record.base_time and record.base_time.isoformat(),
        "comments": "\n".join(record.comments or ()),
    }
    return Recording(
        [_channel(record, index) for index in range(record.n_sig)],
        name=header.stem,
        metadata={key: value for key, value in metadata.items() if value},
    )


def write(recording: Recording, header: Path) -> None:
    """Write a header and one signal file, in the narrowest format that holds every channel."""
    channels = recording.channels
    if not re.fullmatch(r"[-\w]+", header.stem, re.ASCII):
        raise FileError(f"a WFDB record's name takes letters, digits, - and _, not {header.stem!r}")
    if not channels or not len(channels[0].samples):
        raise FileError("a WFDB record needs at least one sample")
    frame_rate, per_frame = _frame(recording)
    storage = next(f for f in _WRITTEN_FORMATS if all(_fits(c, _FORMAT_BITS[f]) for c in channels))
    missing_code = -(1 << _FORMAT_BITS[storage] - 1)
    signals = [np.where(c.missing, missing_code, c.samples).astype(np.int64) for c in channels]
    date, time = recording.metadata.get("start_date"), recording.metadata.get("start_time")
    mixed = max(per_frame) > 1
    try:
        record = wfdb.Record(
            record_name=header.stem,
            fs=frame_rate,
            d_signal=None if mixed else np.column_stack(signals),
            e_d_signal=signals if mixed else None,
            samps_per_frame=per_frame if mixed else None,
            fmt=[storage] * len(channels),
            adc_gain=[c.gain for c in channels],
            baseline=[round(c.baseline) for c in channels],
            units=[c.unit or "NU" for c in channels],
            sig_name=[c.label or f"ch{index}" for index, c in enumerate(channels)],
            adc_res=[c.adc_bits for c in channels],
            adc_zero=[c.adc_zero for c in channels],
            comments=recording.metadata.get("comments", "").splitlines(),
            base_date=datetime.date.fromisoformat(date) if date and time else None,
            base_time=datetime.time.fromisoformat(time) if time else None,
        )
        record.set_d_features(expanded=mixed)
        record.set_defaults()
        record.wrsamp(expanded=mixed, write_dir=str(header.parent))
    except OSError:
        raise
    except Exception as error:
        raise FileError(f"cannot write {header.name} as a WFDB record: {error}") from error


def _channel(record: Any, index: int) -> Channel:
    def field(name: str, default: Any) -> Any:
        values = getattr(record, name)
        return values[index] if values and values[index] else default

    bits = _FORMAT_BITS.get(record.fmt[index])  # format 8 stores differences, and has no code
    top = 1 << (bits or 32) - 1
    return Channel(
        record.e_d_signal[index],
        record.fs * record.samps_per_frame[index],
        label=field("sig_name", ""),
        unit=field("units", ""),
        gain=field("adc_gain", 200.0),
        baseline=field("baseline", 0),
        adc_bits=field("adc_res", bits or 12),
        adc_zero=field("adc_zero", 0),
        limits=(-top + 1, top - 1),
        missing_code=-top if bits else None,
    )


def _frame(recording: Recording) -> tuple[float, list[int]]:
    """Return the frame rate and each channel's samples a frame."""
    first = recording.channels[0]
    shares = [Fraction(c.fs / first.fs).limit_denominator(1000) for c in recording.channels]
    scale = math.lcm(*(share.denominator for share in shares))
    per_frame = [int(share * scale) for share in shares]
    frames = len(first.samples) // per_frame[0]
    if [len(c.samples) for c in recording.channels] != [frames * count for count in per_frame]:
        raise FileError("the channels of a WFDB record must all last the same whole frames")
    return first.fs / scale, per_frame


def _fits(channel: Channel, bits: int) -> bool:
    values = channel.samples[~channel.missing]
    peak = max(int(values.max(initial=0)), -int(values.min(initial=0)))
    return bits == 32 or (channel.adc_bits <= bits and peak < 1 << bits - 1)
