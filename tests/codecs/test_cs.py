from dataclasses import replace

import numpy as np
import pytest

import pydsc
from pydsc import PydscError, Recording, metrics
from pydsc._native.entropy import Decoder, Encoder
from pydsc.codecs.cs.layout import Measured
from pydsc.errors import TargetError
from pydsc.sensing import Aic


@pytest.fixture(scope="module")
def lead(ecg):
    return Recording([replace(ecg.channels[0], samples=ecg.channels[0].samples[:10_001])])


def error(recording, blob, **options):
    return metrics.prd(
        recording.channels[0].samples, pydsc.decode(blob, **options).channels[0].samples
    )


@pytest.mark.parametrize("decimation", [1, 2, 3, 64])
def test_the_largest_measurements_are_stored_exactly(random, decimation):
    samples = random.choice([-(2**31), 2**31 - 1], 999).astype(np.int32)
    measured = Measured.of(samples, Aic(decimation, 5), 0)
    measured.write(stream := Encoder())
    np.testing.assert_array_equal(
        Measured.read(Decoder(stream.finish()), 5, 999).indices, measured.indices
    )


def test_without_a_target_the_encoder_recovers_nothing(lead, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("pydsc.codecs.cs.recover", None)
        blob = pydsc.encode(lead, "cs", decimation=3, step=4)
    assert error(lead, blob) < 10


def test_the_search_lands_near_the_target_and_trades_size_for_it(lead):
    blobs = [pydsc.encode(lead, "cs", prd=target) for target in (6, 15)]
    assert 5.7 < error(lead, blobs[0]) <= 6
    assert 14 < error(lead, blobs[1]) <= 15
    assert len(blobs[1]) < 0.7 * len(blobs[0])
    assert len(blobs[1]) <= len(pydsc.encode(lead, "cs", prd=15, decimation=2))


@pytest.mark.parametrize(
    "options", [{"prd": 0.5}, {"prd": 5, "decimation": 16}, {"prd": 5, "step": 500}]
)
def test_a_target_out_of_reach_is_refused(lead, options):
    with pytest.raises(TargetError, match=r"the best it can do there is prd \d"):
        pydsc.encode(lead, "cs", **options)


def test_the_decoder_may_choose_its_method(lead):
    blob = pydsc.encode(lead, "cs")
    best, plain, *sparse = (
        error(lead, blob, method=m) for m in ("smooth", "autoregressive", "kalman", "irls")
    )
    assert error(lead, blob) == best < plain < min(sparse) <= max(sparse) < 35
    assert error(lead, pydsc.encode(lead, "cs", method="autoregressive")) == plain


def test_no_sample_lands_on_a_missing_code_amid_the_range(lead):
    channel = replace(lead.channels[0], samples=lead.channels[0].samples | 1, missing_code=0)
    assert not pydsc.decode(pydsc.encode(Recording([channel]), "cs")).channels[0].missing.any()


@pytest.mark.parametrize(
    "options", [{"decimation": 0}, {"step": 0.5}, {"seed": -1}, {"method": "irls"}]
)
def test_bad_options_are_named(lead, options):
    with pytest.raises(PydscError, match=next(iter(options))):
        pydsc.encode(lead, "cs", **options)
