"""A rate-compatible turbo code for coding with side information."""

from ._code import TurboCode, TurboResult

__all__ = ["TurboCode", "TurboResult"]
