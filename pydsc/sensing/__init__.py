"""Compressive measurements: the analogue-to-information converter, matrices and test signals."""

from ._aic import Aic, AicStream
from ._matrices import matrix
from ._signals import fourier_sparse

__all__ = ["Aic", "AicStream", "fourier_sparse", "matrix"]
