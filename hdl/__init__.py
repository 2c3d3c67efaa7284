"""Hardware models of the light encoders, in MyHDL: convert, co-simulate and synthesise them."""

from ._convert import convert
from ._designs import Design, design
from ._suite import cosimulate
from ._synthesis import Cost, synthesise

__all__ = ["Cost", "Design", "convert", "cosimulate", "design", "synthesise"]
