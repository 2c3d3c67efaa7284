import numpy as np
import pytest

from pydsc import PydscError, beats, metrics
from pydsc.beats import _fit


def test_rows_are_levelled_sorted_and_invert(ecg):
    samples = ecg.channels[0].samples
    matrix = beats.to_matrix(samples, beats.detect(samples, 360))
    assert matrix.rows.shape[1] == round(len(samples) / len(matrix.rows))
    assert np.abs(matrix.rows.mean(axis=1)).max() <= 0.5
    assert matrix.rows[0].var() == matrix.rows[np.argsort(matrix.order)[1:-1]].var(axis=1).min()
    assert (np.diff(((matrix.rows - matrix.rows[0]) ** 2).mean(axis=1)) >= 0).all()
    assert metrics.prd(samples, matrix.to_signal()) < 1.5


def test_every_sample_is_in_one_row_whatever_the_peaks(random):
    for _ in range(200):
        length = int(random.choice([0, 1, 2, 5, 900]))
        ramp = 3.0 * np.arange(length) + 0.25
        peaks = random.integers(0, max(length, 1), min(length, random.integers(0, 8)))
        matrix = beats.to_matrix(ramp, peaks, width=6, sort=random.random() < 0.5)
        assert matrix.lengths.sum() == length
        np.testing.assert_allclose(matrix.to_signal(), ramp)


def test_a_pause_is_cut_into_rows_of_ordinary_length():
    matrix = beats.to_matrix(np.zeros(5000), [100, 200, 300, 400, 4000, 4100])
    assert matrix.lengths.max() <= 200


def test_peaks_outside_the_signal_are_refused():
    with pytest.raises(PydscError, match="within the 3 samples"):
        beats.to_matrix([1, 2, 3], [3])


def test_templates_take_out_most_of_an_ecg_and_tell_ectopic_beats_apart(ecg):
    samples = ecg.channels[0].samples
    train = _fit.fit_train(samples[None], 360, np.array([10.0]), beats.detect(samples, 360))
    residual = samples.astype(float)
    train.add_to(residual, -_fit.fit_templates(samples, train))
    assert np.diff(residual).std() < 0.3 * np.diff(samples).std()
    wide = samples[train.peaks + 10] > samples[train.peaks] / 3
    assert wide.any()
    assert not set(train.labels[wide]) & set(train.labels[~wide])


def test_noise_gets_no_templates(random):
    noise = random.integers(-50, 50, (1, 20_000)).astype(np.int32)
    assert not _fit.fit_train(noise, 360, np.array([10.0]), _fit.find_beats(noise, 360)).classes
