"""Heartbeats: finding them, and stacking them into a matrix."""

from ._detect import detect
from ._matrix import BeatMatrix, to_matrix

__all__ = ["BeatMatrix", "detect", "to_matrix"]
