"""Decompress a .dsc file."""

import argparse
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from .._api import open_container
from .._machine import thread_count
from .._pipeline.decoding import Decoding
from ..io import write
from ..io.atomic import refuse_existing
from ..recording import Recording, join
from .arguments import add_common, names_folder
from .console import printable, progress_bar


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN.dsc")
    parser.add_argument(
        "-o",
        "--output",
        default=".",
        metavar="OUT",
        help="a folder (default: here), or a file whose extension picks the format",
    )
    parser.add_argument("--start", type=float, metavar="SECONDS")
    parser.add_argument("--stop", type=float, metavar="SECONDS")
    parser.add_argument("--channels", type=_channels, metavar="A,B", help="labels or positions")
    add_common(parser)


def run(arguments: argparse.Namespace) -> int:
    with open_container(arguments.input) as container:
        decoding = Decoding(
            container,
            arguments.start,
            arguments.stop,
            arguments.channels,
            thread_count(arguments.threads),
            dict(arguments.options),
        )
        output = Path(arguments.output)
        if names_folder(arguments.output):
            name = decoding.description.name or arguments.input.stem
            output /= re.sub(r"[^-\w]", "_", name, flags=re.ASCII) + ".hea"
        refuse_existing([output], arguments.force)
        with progress_bar(arguments.input.name, decoding.sample_count) as progress:
            recording = join(_reported(decoding, progress))
    write(recording, output, force=arguments.force)
    print(printable(f"{output}: {len(recording.channels)} channels, {recording.duration:.1f} s"))
    return 0


def _channels(text: str) -> list[int | str]:
    return [int(item) if item.isdecimal() else item for item in text.split(",")]


def _reported(
    pieces: Iterable[Recording], progress: Callable[[int], object]
) -> Iterator[Recording]:
    for piece in pieces:
        progress(sum(len(channel.samples) for channel in piece.channels))
        yield piece
