"""Compress recordings: without loss, unless a loss is asked for."""

import argparse
from pathlib import Path

from .._checks import positive
from .._machine import thread_count
from .._pipeline.encoding import Encoding
from .._pipeline.request import Request, make_request
from ..codecs.registry import NUMBERS
from ..errors import OptionError, PydscError
from ..io import read
from ..io.atomic import refuse_existing, staged_files
from ..metrics import compression_ratio
from .arguments import add_common, names_folder
from .console import complain, printable, progress_bar


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="IN", help="a WFDB header")
    parser.add_argument(
        "-o", "--output", default=".", metavar="OUT", help="a .dsc file or a folder (default: here)"
    )
    parser.add_argument("--codec", choices=list(NUMBERS), help="default: chosen by the target")
    parser.add_argument("--prd", type=float, metavar="P", help="most mean-removed PRD, in percent")
    parser.add_argument("--max-error", type=int, metavar="E", help="most error, in ADC units")
    parser.add_argument("--ratio", type=float, metavar="R", help="least compression ratio")
    parser.add_argument("--preset", metavar="NAME", help="a named set of the codec's options")
    parser.add_argument("--chunk-seconds", type=float, metavar="S", help="length of the chunks")
    add_common(parser)


def run(arguments: argparse.Namespace) -> int:
    options = dict(arguments.options) | ({"preset": arguments.preset} if arguments.preset else {})
    request = make_request(
        arguments.codec, arguments.prd, arguments.max_error, arguments.ratio, options
    )
    if arguments.chunk_seconds is not None:
        positive("--chunk-seconds", arguments.chunk_seconds)
    failed = False
    for output, source in _outputs(arguments.inputs, arguments.output).items():
        try:
            _encode_file(source, output, request, arguments)
        except PydscError as error:
            complain("error", error if str(source) in str(error) else f"{source}: {error}")
            failed = True
    return int(failed)


def _outputs(inputs: list[Path], output: str) -> dict[Path, Path]:
    outputs: dict[Path, Path] = {}
    for source in inputs:
        path = Path(output, source.stem + ".dsc") if names_folder(output) else Path(output)
        if path in outputs:
            raise OptionError(f"{outputs[path]} and {source} would both be written to {path}")
        if path.resolve() == source.resolve():
            raise OptionError(f"the output would replace the input, {source}")
        outputs[path] = source
    return outputs


def _encode_file(
    source: Path, output: Path, request: Request, arguments: argparse.Namespace
) -> None:
    refuse_existing([output], arguments.force)
    threads, recording = thread_count(arguments.threads), read(source)
    samples = sum(len(channel.samples) for channel in recording.channels)
    with (
        staged_files(output.parent, arguments.force) as stage,
        (stage / output.name).open("wb") as file,
        progress_bar(source.name, samples) as progress,
    ):
        encoding = Encoding(file, recording, request, threads, arguments.chunk_seconds, progress)
        encoding.append(recording, last=True)
        encoding.close()
        size = file.tell()
    ratio = compression_ratio(recording, size)
    print(printable(f"{output}: {size:,} bytes, ratio {ratio:.2f}, {request.codec}"))
