import io
from dataclasses import fields, replace

import numpy as np
import pytest

import pydsc
from pydsc import Channel, PydscError, Recording
from pydsc.container import ContainerReader, ContainerWriter
from pydsc.errors import DamageError


@pytest.fixture
def recording(random):
    described = Channel(
        random.integers(-9, 9, 300), 10, label="é", unit="µV", gain=-0.3, baseline=1.5, adc_bits=12
    )
    status = Channel(random.integers(0, 9, 75), 2.5, exact=True, missing_code=3, limits=(0, 9))
    return Recording(
        [described, status],
        name="ward 7",
        metadata={"comments": "two\nlines"},
        attachments={"a.atr": random.bytes(40), "empty": b""},
    )


def test_everything_about_a_recording_comes_back(recording):
    recording = replace(recording, attachments={**recording.attachments, "long": bytes(2_500_000)})
    decoded = pydsc.decode(pydsc.encode(recording, chunk_seconds=10))
    for name in ("name", "metadata", "attachments"):
        assert getattr(decoded, name) == getattr(recording, name)
    for before, after in zip(recording.channels, decoded.channels, strict=True):
        for field in fields(Channel):
            np.testing.assert_array_equal(getattr(after, field.name), getattr(before, field.name))


def test_every_damaged_byte_and_every_cut_is_noticed(recording):
    blob = pydsc.encode(recording, chunk_seconds=10)
    for position in range(len(blob)):
        damaged = bytearray(blob)
        damaged[position] ^= 1 << position % 8
        for broken in (damaged, blob[:position]):
            with pytest.raises(PydscError):
                pydsc.decode(broken)


def test_damage_is_named_by_its_time_and_spares_the_rest(recording):
    blob = bytearray(pydsc.encode(recording, chunk_seconds=10))
    chunks = [entry for entry in ContainerReader(io.BytesIO(blob)).entries if entry.placement]
    second = next(entry for entry in chunks if entry.placement.start == 100)
    blob[second.offset + 20] ^= 1
    with pytest.raises(DamageError, match=r"channel 0 \('é'\) from 10.0 s to 20.0 s is damaged"):
        pydsc.decode(blob)
    assert len(pydsc.decode(blob, start=20).channels[0].samples) == 100
    assert len(pydsc.decode(blob, channels=[1]).channels[0].samples) == 75


def test_a_newer_format_says_to_upgrade(recording):
    blob = bytearray(pydsc.encode(recording))
    blob[4] += 1
    with pytest.raises(PydscError, match="upgrade pydsc"):
        pydsc.decode(blob)


def test_another_kind_of_file_is_named():
    with pytest.raises(PydscError, match=r"not a \.dsc file"):
        pydsc.decode(b"0       an EDF header")


@pytest.mark.parametrize(("place", "value"), [(0, 99), (1, 99)], ids=["codec", "its version"])
def test_a_newer_codec_says_to_upgrade(place, value):
    source = ContainerReader(io.BytesIO(pydsc.encode(pydsc.synthetic.ecg(2))))
    (entry,), file = source.entries, io.BytesIO()
    payload, writer = bytearray(source.chunk(entry)), ContainerWriter(file, source.header)
    payload[place] = value
    writer.add_chunk(entry.placement, bytes(payload))
    writer.close()
    with pytest.raises(PydscError, match="upgrade pydsc"):
        pydsc.decode(file.getvalue())
