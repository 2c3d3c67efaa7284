"""How much of the machine to use: the SIMD level and threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from ._checks import one_of, whole
from ._native import cpu

T = TypeVar("T")
R = TypeVar("R")

SIMD_NAMES = ("portable", "avx2", "avx512")


def simd_level() -> int:
    """Return the index in `SIMD_NAMES` of the processor's best, capped by ``PYDSC_SIMD``."""
    cap = os.environ.get("PYDSC_SIMD", "").lower() or SIMD_NAMES[-1]
    return min(cpu.simd_level(), SIMD_NAMES.index(one_of("PYDSC_SIMD", cap, SIMD_NAMES)))


def thread_count(threads: int | None) -> int:
    """Check a ``threads`` argument. None means every core that this process may use."""
    if threads is not None:
        return whole("threads", threads, 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def chunk_threads(threads: int | None) -> int:
    """As `thread_count`, but by default only a few, since each holds a whole chunk in memory."""
    return min(thread_count(None), 4) if threads is None else thread_count(threads)


def ordered_map(work: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """Map on `threads` threads, in order, taking items only as fast as they are finished."""
    if threads == 1:
        yield from map(work, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads)
    running: deque[Future[R]] = deque()
    try:
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
