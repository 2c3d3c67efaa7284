import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import pydsc
from pydsc.codecs.registry import NUMBERS
from pydsc.ecosystem._chunks import unpack

CHECK = runpy.run_path(str(Path(__file__).with_name("check.py")))
FILES = CHECK["FILES"]
NAMES = [*json.loads(CHECK["HASHES"].read_text()), *sorted(p.stem for p in FILES.glob("*.npy"))]


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_file_decodes_alike_on_every_level(name, monkeypatch):
    for threads, level in enumerate(("portable", "avx2", "avx512"), 1):
        monkeypatch.setenv("PYDSC_SIMD", level)
        assert CHECK["decodes_as_ever"](FILES / f"{name}.dsc", threads)


def test_every_codec_has_one():
    assert set(NUMBERS) <= set(NAMES)


@pytest.mark.parametrize("kind", ["hea", "edf", "bdf"])
def test_stored_files_are_still_restored_byte_for_byte(command, kind):
    assert "byte for byte" in command("decode", FILES / f"predictive-{kind}.dsc")[1]


@pytest.mark.parametrize("kind", ["csv", "mat"])
def test_stored_tables_are_still_restored(tmp_path, kind):
    stored = FILES / f"predictive-{kind}.dsc"
    (path,) = pydsc.decode_file(stored, tmp_path)
    np.testing.assert_array_equal(
        *(r.channels[1].physical() for r in (pydsc.read(path), pydsc.decode(stored)))
    )


def test_a_stored_zarr_chunk_keeps_its_shape_and_type():
    wanted = np.minimum(np.arange(24), 15).reshape(2, 12).T
    np.testing.assert_array_equal(unpack((FILES / "zarr-chunk.dsc").read_bytes()), wanted)
