"""Which codec suits my recording?"""

from ._compare import compare
from ._report import Report
from ._trials import Row

__all__ = ["Report", "Row", "compare"]
