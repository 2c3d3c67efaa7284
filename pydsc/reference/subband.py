"""The coefficient coder of csrc/subband.c, for one band under a new model. Writing only."""

import numpy as np

from .._arrays import Ints
from .entropy import IntegerModel, RangeEncoder

F = np.float32


def code_band(coder: RangeEncoder, indices: Ints, coarser: Ints, other: Ints, places: Ints) -> None:
    """Expect of each magnitude a learnt mix of eight guesses, and code it in that context."""
    weights = np.array([0.1, 0.08, 0.2, 0.06, 0.03, 0.2, 0.3, 0.04], F)
    sizes, above, beside = (
        np.abs(values).astype(F) for values in (np.r_[0, 0, indices], coarser, other)
    )
    usual, seen = np.zeros((2, 256), F)
    recent = found = promised = F(0)
    rest, large, signs = IntegerModel(coder), IntegerModel(coder), (0, 0)
    models: dict[tuple[int, ...], list[int]] = {}
    for i, (index, place) in enumerate(zip(indices.tolist(), places, strict=True)):
        inside = i // 2 + 1 < len(coarser) and i > 1
        uncle, parent, aunt = above[i // 2 - 1 : i // 2 + 2] if inside else np.zeros(3, F)
        around = beside[i - 1] + beside[i + 1] if 0 < i < len(indices) - 1 else F(0)
        here = usual[place] if seen[place] else recent
        lively = here * (found + F(0.3)) / (promised + F(0.3))
        guesses = [
            sizes[i + 1],
            sizes[i],
            recent,
            parent,
            uncle + aunt,
            here,
            lively,
            beside[i] + around / 2,
        ]
        parts = weights * np.array(guesses, F)
        both = parts[:4] + parts[4:]
        expected = (both[0] + both[1]) + (both[2] + both[3]) + F(0.0005)

        _code_size(coder, models, rest, large, expected, abs(index))
        if index:
            lean = int(np.sign(coarser[i // 2])) * (-1) ** i if inside else 0
            coder.modelled(models.setdefault((*signs, lean), [32768, 12]), index < 0)
        signs, size = (signs[1], int(np.sign(index))), sizes[i + 2]
        if index or expected > F(0.02):
            push = F(0.06) * min((size - expected) / (expected * (1 + expected)), 4 / expected)
            weights += weights * parts * push
        recent += F(0.2) * (size - recent)
        found, promised = found + (size - F(0.04) * found), promised + (here - F(0.04) * promised)
        seen[place] = min(seen[place] + 1, 200)
        usual[place] = here + (size - here) / (seen[place] + 1)


def _code_size(
    coder: RangeEncoder,
    models: dict[tuple[int, ...], list[int]],
    rest: IntegerModel,
    large: IntegerModel,
    expected: np.float32,
    size: int,
) -> None:
    coarse = IntegerModel.context(int(expected * 64))
    if expected >= 2:
        large.magnitude(size, coarse)
        return
    context = max(int(expected.view(np.int32) >> 21) - 4 * 117, 0)
    mean = 9 + 2 * (context % 4) << context // 4
    starts = (
        [(65500 << 13) // (8192 + mean + mean // 4), 24],
        [(60000 << 13) // (8192 + mean * 3 // 4), 12],
    )
    for threshold in range(min(size + 1, 2)):
        coder.modelled(models.setdefault((threshold, context), starts[threshold]), size > threshold)
    if size > 1:
        rest.magnitude(size - 2, 10 + coarse // 4)
