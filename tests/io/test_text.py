import csv

import numpy as np
import pytest

import pydsc
from pydsc import PydscError, PydscWarning, Recording

FIRST, SECOND = [-0.145, 0.02, 1.5, 0, -2.125, 0.3], [1024, -3, 0, 17, 2047, 5]
ROWS = [f"{n / 250:.3f},{a},{b}" for n, (a, b) in enumerate(zip(FIRST, SECOND, strict=True))]
TITLES = "time (s),Dérivation I (µV),II"
CLEAN = "\n".join([TITLES, *ROWS]) + "\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
UNTIMED = "".join(line.partition(",")[2] + "\n" for line in CLEAN.splitlines())


def quoted(text, delimiter):
    return "".join('"' + line.replace(delimiter, '","') + '"\n' for line in text.splitlines())


VARIANTS = {
    "clean": CLEAN,
    "no last newline": CLEAN.rstrip(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without bom": CLEAN.encode("utf-16-be"),
    "tabs": CLEAN.replace(",", "\t"),
    "blanks after commas": CLEAN.replace(",", ", "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "decimal commas": EUROPEAN,
    "excel's separator line": f"sep=;\n{EUROPEAN}",
    "quoted": quoted(CLEAN, ","),
    "quoted decimal commas": quoted(EUROPEAN, ";"),
    "thousands": EUROPEAN.replace("1024", "1.024").replace("2047", "2 047"),
    "minus signs": CLEAN.replace("-", "\u2212"),
    "exponents": CLEAN.replace("-0.145", "-1.450000000000000178e-01").replace(
        "0.3,", "0.30000000000000004,"
    ),
    "title and blank lines": f"Ward 7,,\n,,\n\n{CLEAN}\n\n,,\n".replace(ROWS[2], f"\n{ROWS[2]}"),
    "comments and footer": f"# note\n{CLEAN}End of report\n".replace(
        ROWS[2], f"# lead off\n{ROWS[2]}"
    ),
    "commented titles": f"# {CLEAN}",
    "repeated titles": CLEAN.replace(ROWS[4], f"{TITLES}\n{ROWS[4]}"),
    "units row": CLEAN.replace(TITLES, "'Elapsed time','Dérivation I','II'\n'seconds','µV','-'"),
    "milliseconds": "\n".join(
        f"{4 * n - 4 if n else 'time_ms'},{line}" for n, line in enumerate(UNTIMED.splitlines())
    ),
    "clock past midnight": "\n".join(
        f"{clock},{line}"
        for clock, line in zip(
            ["Time", "23:59:59.992", "23:59:59.996", *(f"0:00:00.{4 * n:03}" for n in range(4))],
            UNTIMED.splitlines(),
            strict=True,
        )
    ),
    "pandas' index": "\n".join(
        f"{n - 1 if n else ''},{line}" for n, line in enumerate(CLEAN.splitlines())
    ),
    "a time left out": CLEAN.replace("0.008", ""),
    "rate in the preamble": f"Sampling Rate: 250 Hz\n{UNTIMED}",
    "rate in kilohertz": f"% fs = 0.25 kHz\n{UNTIMED}",
    "interval in the preamble": f"Sampling interval,4 ms\n{UNTIMED}",
}


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        (tmp_path / "a.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return pydsc.read(tmp_path / "a.csv", **options)

    return run


def assert_clean(recording):
    first, second = recording.channels
    assert (first.label, first.unit, second.label, first.fs) == ("Dérivation I", "µV", "II", 250)
    assert (first.gain, first.samples.tolist()) == (1000, [-145, 20, 1500, 0, -2125, 300])
    assert (second.gain, second.samples.tolist()) == (1, SECOND)


@pytest.mark.parametrize("cells", [6, 1000])
@pytest.mark.parametrize("name", VARIANTS)
def test_every_way_of_saving_reads_alike(read, monkeypatch, name, cells):
    monkeypatch.setattr("pydsc.io.text.table._BLOCK_CELLS", cells)
    assert_clean(read(VARIANTS[name]))


def test_a_code_page_is_guessed_aloud_or_given(read):
    with pytest.warns(PydscWarning, match="Windows-1252"):
        assert_clean(read(CLEAN.encode("cp1252")))
    assert_clean(read(CLEAN.encode("mac-roman"), encoding="mac-roman"))


@pytest.mark.parametrize("fs", [360, 128, 44100, 0.5, 256.5])
@pytest.mark.parametrize("decimals", [3, 6, 17])
def test_rounded_times_give_the_true_rate(read, fs, decimals):
    decimals += 2 * (fs > 1000)
    assert (
        read("t (s),x\n" + "".join(f"{n / fs:.{decimals}f},1\n" for n in range(4000)))
        .channels[0]
        .fs
        == fs
    )


def test_bare_columns(read):
    for content in ("1 -2.5\n3   4\n", "1,-2.5\n3,4\n", "1\t-2,5\n3\t4\n"):
        assert [c.physical().tolist() for c in read(content, fs=9).channels] == [[1, 3], [-2.5, 4]]
    assert read("0,05\n2,765\n", fs=9).channels[0].samples.tolist() == [50, 2765]


def test_empty_cells_are_missing_samples(read):
    (channel, _) = read("a,b\n1,2\n,3\nNaN,4\n#N/A,5\n6\n", fs=1).channels
    np.testing.assert_array_equal(channel.physical(), [1, np.nan, np.nan, np.nan, 6])
    assert read('a\n1\n""\n\n3\n', fs=1).channels[0].missing.tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("content", "message", "option", "expected"),
    [
        ("2,765\n6,573\n", "one number or two", {"decimal": ","}, [2.765, 6.573]),
        ("2,765\n6,573\n", "one number or two", {"delimiter": ","}, [2, 6]),
        ("1.024;5\n995;6\n", "a fraction or a whole number", {"decimal": ","}, [1024, 995]),
        ("0.123456789012\n5\n", "more digits than 32 bits", {"gain": 100}, [0.12, 5]),
        ("inf,1\n2,3\n4.5,5\n6,7\n", "line 1 of", {"skip_rows": 1}, [2, 4.5, 6]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(
    read, content, message, option, expected
):
    with pytest.raises(PydscError, match=message) as caught:
        read(content, fs=1)
    assert f"{next(iter(option))}= in Python" in str(caught.value)
    assert read(content, fs=1, **option).channels[0].physical().tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (UNTIMED, "does not state its sampling rate: give it with --fs"),
        ("t,x\n" + "".join(f"{n / 100 + n // 99},1\n" for n in range(150)), "have a pause"),
        (CLEAN.replace("1.5", "oops"), "line 4 of"),
        (CLEAN.replace("0.016", "#DIV/0!"), "line 6 of"),
        (CLEAN.replace("-0.145", "about -0.145"), "line 2 of"),
        (CLEAN + "0.024,1,2,3\n", "line 8 of"),
        ("t,x\n0,1 mV\n1,2 mV\n", "hold a unit"),
        ("", "no lines of numbers"),
        (bytes(range(256)), "needs its header"),
        (b"PK\x03\x04", "save it as CSV"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(PydscError, match=message):
        read(content)


def test_jittered_times_give_the_rate_with_a_warning(read, random):
    times = np.arange(2000) / 250 + random.uniform(0, 0.003, 2000)
    with pytest.warns(PydscWarning, match="uneven"):
        recording = read("time,x\n" + "".join(f"{time},1\n" for time in times))
    assert [channel.fs for channel in recording.channels] == [250]
    assert str(times[-1]).encode() in recording.attachments["stream:text columns"]


def test_uneven_times_and_text_columns_are_kept(tmp_path, read, restored):
    rows = [[1557936053329 + n * n, n / 4, "=blink" * (n == 2)] for n in range(5)]
    original = read(
        "Name,Jo Doe\nfs,250\nTimestamp,EEG,Note\n"
        + "".join(f"{a},{b},{c or 'ok'}\n" for a, b, c in rows)
    )
    assert original.channels[0].exact
    copy = restored(tmp_path / "a.csv", prd=5)["a.csv"]
    assert "Jo Doe" in pydsc.read(copy).metadata["comments"]
    assert [c.physical().tolist() for c in pydsc.read(copy).channels] == [
        [r[i] for r in rows] for i in (0, 1)
    ]
    assert pydsc.read(copy).attachments == original.attachments
    assert "'=blink" in copy.read_text()


def test_written_labels_stay_text_in_a_spreadsheet(tmp_path):
    labels = ["=cmd|x", "+1", "-A2", "@a", "1-2", "007", "TRUE", "Mar-1", "a,b", "Fp1"]
    pydsc.write(
        Recording.from_array(np.eye(10, dtype=int), 360, labels=labels, gain=200),
        tmp_path / "a.csv",
    )
    titles = next(csv.reader((tmp_path / "a.csv").read_text().splitlines()))
    assert titles[1:] == [f"'{label}" for label in labels[:8]] + labels[8:]
    copy = pydsc.read(tmp_path / "a.csv")
    assert ([c.label for c in copy.channels], copy.channels[0].fs) == (labels, 360)
    np.testing.assert_array_equal([c.physical() for c in copy.channels], np.eye(10) / 200)
