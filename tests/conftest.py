import os
from pathlib import Path

import numpy as np
import pytest

import pydsc
from pydsc.cli import main


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not os.environ.get("PYDSC_DATA"):
        pytest.skip("needs real recordings: set PYDSC_DATA to their folder")
    folder = Path(os.environ["PYDSC_DATA"]).resolve()
    assert (folder / "mitdb").is_dir(), f"PYDSC_DATA is {folder}, which has no mitdb folder"
    return folder


@pytest.fixture
def random():
    return np.random.default_rng(2019)


@pytest.fixture(scope="session")
def ecg():
    """A synthetic minute of two leads."""
    return pydsc.synthetic.ecg(60, leads=2, seed=3)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder, and return its exit code, output and complaints."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With PYDSC_NO_SKIPS set, as in CI, a skipped test fails."""
    report = yield
    if report.skipped and os.environ.get("PYDSC_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report
