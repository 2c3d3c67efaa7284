"""Decode .dsc files without writing anything, and list any damage."""

import argparse
from functools import partial
from pathlib import Path

from .._files import check
from ..errors import FileError
from .arguments import add_options
from .console import complain, printable, progress_bar


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="IN.dsc")
    parser.add_argument("--threads", type=int, metavar="N", help="default: up to four")
    add_options(parser)


def run(arguments: argparse.Namespace) -> int:
    failed = False
    for path in arguments.inputs:
        try:
            damage = check(
                path, arguments.threads, dict(arguments.options), partial(progress_bar, path.name)
            )
        except FileError as error:
            damage = [str(error)]
        for line in damage:
            complain("error", f"{path}: {line}")
        if not damage:
            print(printable(f"{path}: intact"))
        failed |= bool(damage)
    return int(failed)
