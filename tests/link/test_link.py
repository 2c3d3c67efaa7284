import re
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import pydsc
from pydsc import Channel, PydscError, Recording, metrics
from pydsc.errors import LinkError
from pydsc.link import Receiver, Sender
from pydsc.link._messages import Inbox, Kind, Message
from pydsc.turbo import _slepian_wolf

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "live_link.py"


def converse(sender, receiver, data, wire=lambda data: data):
    while sender.busy:
        data = sender.receive(wire(receiver.receive(wire(data)))) or sender.retry()


def transmit(recording, wire=lambda data: data, **options):
    sender, receiver = Sender(recording, **{"prd": 3, "group_seconds": 20, **options}), Receiver()
    converse(sender, receiver, sender.push(recording) + sender.finish(), wire)
    assert sender.done
    assert receiver.done
    return np.stack([channel.samples for channel in receiver.take().channels])


@pytest.mark.parametrize("options", [{}, {"domain": "residual"}, {"preset": "paper-sample-3"}])
def test_the_link_gives_the_samples_that_a_file_does(ecg, options):
    stored = pydsc.decode(pydsc.encode(ecg, "wz", prd=3, chunk_seconds=20, **options))
    np.testing.assert_array_equal(transmit(ecg, **options), [c.samples for c in stored.channels])


@pytest.mark.parametrize("seed", range(5))
def test_a_bad_wire_costs_retries_and_never_changes_a_sample(ecg, seed):
    random, history, faults = np.random.default_rng(seed), [b""], set()

    def wire(data):
        fault, at = random.integers(16), random.integers(len(data) + 1)
        faults.add(fault)
        history.append(data)
        return {
            0: b"",
            1: data + data,
            2: data[:at],
            3: data[at:],
            4: data[:at] + random.bytes(1) + data[at + 1 :],
            5: history[random.integers(len(history))] + data,
        }.get(fault, data)

    np.testing.assert_array_equal(transmit(ecg, wire), transmit(ecg))
    assert faults >= set(range(6))


def test_bytes_may_come_one_at_a_time(ecg):
    sender, receiver = Sender(ecg, prd=5), Receiver()
    data = sender.push(ecg) + sender.finish()
    while data:
        reply = b"".join(receiver.receive(bytes([byte])) for byte in data)
        data = b"".join(sender.receive(bytes([byte])) for byte in reply)
    assert receiver.take().duration == 60


def test_a_group_is_out_as_soon_as_its_last_sample_is_in_and_memory_stays_flat(ecg):
    second = np.column_stack([c.samples for c in ecg.channels]).reshape(60, 360, 2)
    sender, receiver, held = Sender(ecg, prd=5, group_seconds=10), Receiver(), []
    tracemalloc.start()
    for count in range(1, 181):
        converse(sender, receiver, sender.push(second[count % 60]))
        piece = receiver.take()
        assert (piece.duration if piece else 0) == (0 if count % 10 else 10)
        if count % 60 == 0:
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[2] - held[1] < second.nbytes / 2


def test_the_sender_never_runs_the_turbo_decoder(ecg, monkeypatch):
    sender, receiver, rounds = Sender(ecg, prd=3), Receiver(), 0

    def at_the_sender(method, *arguments):
        with monkeypatch.context() as patch:
            patch.delattr(pydsc.turbo.TurboCode, "_attempt")
            patch.delattr(pydsc.codecs.wz.lead.Lead, "soft_bits")
            return method(*arguments)

    data = at_the_sender(sender.push, ecg) + at_the_sender(sender.finish)
    while data:
        data, rounds = at_the_sender(sender.receive, receiver.receive(data)), rounds + 1
    assert receiver.done
    assert rounds > 8


def test_a_wrong_block_that_passes_its_crc_is_caught(ecg, monkeypatch):
    expected, decode = transmit(ecg), _slepian_wolf.Blocks.decode

    def gullible(plan, soft, shares, crcs):
        blocks, passed = decode(plan, soft, shares, crcs)
        return blocks, passed | (len(shares[0]) > 0)

    monkeypatch.setattr(_slepian_wolf.Blocks, "decode", gullible)
    monkeypatch.setattr("pydsc.link._receiver._FIRST_REQUEST", 0.3)
    np.testing.assert_array_equal(transmit(ecg), expected)


def test_gaps_status_channels_and_mixed_rates_cross_the_link(ecg, random):
    gapped = ecg.channels[0].samples.copy()
    gapped[5000:9000] = -2048
    status = Channel(random.integers(0, 9, 55), 1, exact=True)
    recording = Recording([Channel(gapped, 360, missing_code=-2048), status])
    sender, receiver = Sender(recording, prd=5), Receiver()
    converse(sender, receiver, sender.push(recording) + sender.finish())
    signal, copy = receiver.take().channels
    np.testing.assert_array_equal(signal.missing, gapped == -2048)
    np.testing.assert_array_equal(copy.samples, status.samples)
    assert metrics.prd(recording.channels[0].physical(), signal.physical()) <= 5


def test_a_dead_wire_and_a_stalled_receiver_are_errors(ecg):
    sender = Sender(ecg, prd=5, group_seconds=5)
    with pytest.raises(LinkError, match="no usable answer"):
        converse(sender, Receiver(), sender.push(ecg), wire=lambda data: b"")
    with pytest.raises(LinkError, match="were not taken"):
        sender.push(ecg)


def test_a_message_of_another_connection_is_not_taken(ecg):
    (ours, receiver), (theirs, other) = [(Sender(ecg, prd=5), Receiver()) for _ in range(2)]
    receiver.receive(ours.push(ecg))
    stray = theirs.receive(other.receive(theirs.push(ecg)))
    assert list(Inbox().feed(receiver.receive(stray))) == [Message(Kind.AGAIN, 0)]


def test_an_intact_message_that_makes_no_sense_is_an_error():
    with pytest.raises(LinkError, match="make no sense"):
        Receiver().receive(Message(Kind.GROUP, 0, b"?").pack(0))


def test_bad_arguments_are_named(ecg):
    with pytest.raises(PydscError, match="expected 2 channels, not 1"):
        Sender(ecg, prd=5).push([1, 2, 3])
    with pytest.raises(PydscError, match="a link has feedback"):
        Sender(ecg, prd=5, feedback=False)


def run_example(*arguments):
    done = subprocess.run(
        [sys.executable, EXAMPLE, *arguments], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    errors = [float(value) for value in re.findall(r"PRD ([\d.]+)", done.stdout)]
    assert len(errors) == 2
    assert all(4.5 < error <= 5 for error in errors)
    return float(re.search(r"ratio ([\d.]+)", done.stdout)[1])


def test_the_example_runs_as_two_processes():
    assert run_example() > 10


def test_a_real_record_crosses_a_socket(data):
    assert run_example(data / "mitdb" / "119.hea") > 10
