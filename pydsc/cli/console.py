"""What the commands show: one-line complaints, progress, and text from files made safe."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def printable(text: str) -> str:
    """Replace the characters that would steer a terminal or break a line."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def complain(kind: str, message: object) -> None:
    """Print one line on standard error."""
    print(f"pydsc: {kind}: {printable(str(message))}", file=sys.stderr)


@contextmanager
def progress_bar(label: str, samples: int) -> Iterator[Callable[[int], object]]:
    """Give a function to tell of finished samples. It draws a bar only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(desc=printable(label), total=samples, unit="sample", unit_scale=True) as bar:
        bar.leave = False
        yield bar.update
