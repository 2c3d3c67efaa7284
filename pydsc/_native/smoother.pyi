from .._arrays import Chips, Floats

def posterior(
    values: Floats,
    chips: Chips,
    precision: float,
    taps: Floats,
    trust: Floats,
    with_moments: bool,
    simd: int,
) -> tuple[Floats, Floats, Floats]: ...
