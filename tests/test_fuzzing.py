import runpy
from pathlib import Path

import pytest

fuzzing = runpy.run_path(str(Path(__file__).with_name("fuzzing.py")))


@pytest.mark.parametrize("target", fuzzing["TARGETS"])
def test_damage_gives_a_result_or_an_error(target):
    results, errors = fuzzing["fuzz"](target, lambda case: case < 200)
    assert results + errors == 200
    assert errors
