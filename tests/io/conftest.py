import warnings

import pytest

import pydsc


@pytest.fixture
def restored(tmp_path):
    """Encode a file, decode it into a new folder, and return that folder's files by name."""

    def run(path, **options):
        folder = tmp_path / f"restored-{len(list(tmp_path.glob('restored-*')))}"
        pydsc.encode_file(path, folder / "packed.dsc", **options)
        return {
            file.name: file for file in pydsc.decode_file(folder / "packed.dsc", folder / "out")
        }

    return run


@pytest.fixture
def lenient():
    """For tests that are not about warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pydsc.PydscWarning)
        yield
