from .._arrays import Floats, Int64s

def irls(
    atoms: Floats,
    b: Floats,
    x: Floats,
    favour: Floats,
    p: float,
    floor: float,
    tolerance: float,
    patience: int,
    limit: int,
) -> tuple[int, float]: ...
def omp(atoms: Floats, b: Floats, most: int, tolerance: float) -> tuple[Int64s, Floats]: ...
