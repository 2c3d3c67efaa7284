"""Measurements against targets and peers. Run each as ``python -m benchmarks.NAME``."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads: figures are for one thread
