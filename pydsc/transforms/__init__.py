"""Invertible transforms, for the `transform` codec, for recovery, and for studies of your own."""

from ._base import Transform
from ._cosine import BlockDct, Dct
from ._learned import LearnedBasis, fit_ica, fit_pca
from ._wavelets import Wavelet, Wavelet2d

__all__ = [
    "BlockDct",
    "Dct",
    "LearnedBasis",
    "Transform",
    "Wavelet",
    "Wavelet2d",
    "fit_ica",
    "fit_pca",
]
