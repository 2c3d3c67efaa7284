import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly
from wfdb.processing import compare_annotations

from pydsc import PydscError, beats, synthetic


@pytest.mark.parametrize("fs", [125, 250, 360, 1000])
@pytest.mark.parametrize("heart_rate", [40, 72, 190])
@pytest.mark.parametrize("polarity", [1, -1])
def test_every_synthetic_beat_is_found(fs, heart_rate, polarity):
    ectopic = 0.05 * (heart_rate < 100)
    recording, times = synthetic.ecg_with_beats(40, fs, heart_rate=heart_rate, ectopic=ectopic)
    found = beats.detect(polarity * recording.channels[0].samples, fs) / fs
    np.testing.assert_allclose(found[found < 39.5], times[times < 39.5], atol=0.02)


def test_units_and_gaps_do_not_matter(ecg):
    channel = ecg.channels[0]
    peaks, physical = beats.detect(channel.samples, 360), channel.physical()
    np.testing.assert_allclose(beats.detect(physical * 1e-3, 360), peaks, atol=1)
    first, last = peaks[10] + 170, peaks[20] + 170
    physical[first:last] = np.nan
    np.testing.assert_allclose(beats.detect(physical, 360), np.delete(peaks, range(11, 21)), atol=1)


@pytest.mark.parametrize("samples", [[], [3], [7] * 5000, [np.nan] * 9])
def test_a_flat_line_has_no_beats(samples):
    assert len(beats.detect(samples, 360)) == 0


def test_bad_arguments_are_named():
    with pytest.raises(PydscError, match="50 to 10000 Hz"):
        beats.detect([1, 2], 10)
    with pytest.raises(PydscError, match="one lead"):
        beats.detect([[1, 2]], 360)


@pytest.mark.parametrize("fs", [125, 360, 1000])
def test_accuracy_against_the_cardiologists_labels(data, fs):
    matched = labelled = found = 0
    for header in sorted((data / "mitdb").glob("*.hea")):
        name = str(header.with_suffix(""))
        labels = wfdb.rdann(name, "atr")
        truth = labels.sample[np.isin(labels.symbol, list("NLRBAaJSVrFejnE/fQ?"))] * fs // 360
        lead = wfdb.rdrecord(name, channels=[0]).p_signal[:, 0]
        peaks = beats.detect(resample_poly(lead, fs, 360), fs)
        matched += compare_annotations(truth, peaks, round(0.15 * fs)).tp
        labelled, found = labelled + len(truth), found + len(peaks)
    assert matched / labelled >= 0.993
    assert matched / found >= 0.993
