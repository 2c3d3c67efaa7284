import sys
from dataclasses import replace
from datetime import UTC, datetime

import mne
import numpy as np
import pytest
import wfdb

import pydsc
from pydsc import PydscError
from pydsc.ecosystem import from_mne, from_wfdb, to_mne, to_wfdb


def test_a_raw_comes_back_through_a_file(ecg):
    volts = ecg.channels[0].physical() / 1000 + 1.234e-7
    volts[5:9] = np.nan
    events = np.arange(len(volts)) // 999 % 3 * 7
    info = mne.create_info(["Cz", "STI", "flat"], 360, ["eeg", "stim", "eog"])
    raw = mne.io.RawArray([volts, events, 0 * events + 1e-5], info, first_samp=720, verbose=False)
    raw.set_meas_date(datetime(2020, 2, 3, 4, 5, 6, tzinfo=UTC))
    raw.set_annotations(mne.Annotations([1.5], [2], ["blink"]))
    raw.info["bads"] = ["flat"]
    back = to_mne(pydsc.decode(pydsc.encode(from_mne(raw))))
    np.testing.assert_allclose(back.get_data(), raw.get_data(), rtol=0, atol=1e-15)
    assert (back.get_channel_types(), back.info["bads"]) == (["eeg", "stim", "eog"], ["flat"])
    assert (back.annotations.onset[0], back.annotations.description[0]) == (1.5, "blink")
    assert back.info["meas_date"].second == 8


def test_mne_reading_an_edf_gives_its_integers(data):
    path = min((data / "eegmat").glob("*.edf"))
    raw = mne.io.read_raw_edf(path, verbose=False)
    raw.info["subject_info"] = None
    for ours, theirs in zip(pydsc.read(path).channels, from_mne(raw).channels, strict=True):
        assert np.ptp(ours.samples - theirs.samples) == 0


def test_filtered_values_need_a_gain(random):
    raw = mne.io.RawArray(
        random.normal(0, 1e-5, (1, 999)), mne.create_info(1, 100, "eeg"), verbose=False
    )
    with pytest.raises(PydscError, match="gain=G"):
        from_mne(raw)
    assert np.abs(to_mne(from_mne(raw, 1e8)).get_data() - raw.get_data()).max() <= 0.5e-8


@pytest.mark.parametrize("physical", [False, True])
@pytest.mark.parametrize("slower", [1, 2])
def test_a_record_comes_back(ecg, physical, slower):
    first, second = ecg.channels
    gapped = replace(first, samples=np.r_[-1024, first.samples[1:]], missing_code=-1024)
    recording = replace(
        ecg, channels=[gapped, replace(second, samples=second.samples[::slower], fs=360 / slower)]
    )
    record = to_wfdb(recording, physical)
    assert isinstance(record, wfdb.Record)
    for before, after in zip(recording.channels, from_wfdb(record).channels, strict=True):
        np.testing.assert_array_equal(after.physical(), before.physical())
        assert (after.fs, after.label, after.adc_bits) == (before.fs, before.label, before.adc_bits)


def test_a_changed_physical_signal_is_not_rounded_silently(ecg):
    record = to_wfdb(ecg)
    record.p_signal *= 1.01
    with pytest.raises(PydscError, match="whole ADC values"):
        from_wfdb(record)


def test_a_missing_extra_gives_its_command(ecg, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(PydscError, match=r'pip install "pydsc\[mne\]"'):
        to_mne(ecg)
