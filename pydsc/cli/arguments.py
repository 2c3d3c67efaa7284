"""Arguments that several commands share."""

import argparse
import os
from pathlib import Path


def add_common(parser: argparse.ArgumentParser) -> None:
    """Add ``--option``, ``--threads`` and ``--force``."""
    parser.add_argument(
        "-O",
        "--option",
        dest="options",
        action="append",
        default=[],
        type=_option,
        metavar="NAME=VALUE",
        help="an option of the codec; may be repeated",
    )
    parser.add_argument("--threads", type=int, metavar="N", help="default: every core")
    parser.add_argument("-f", "--force", action="store_true", help="replace existing files")


def names_folder(output: str) -> bool:
    """Whether an ``-o`` argument is a folder: it is one, ends in a slash, or has no extension."""
    return output.endswith(("/", os.sep)) or Path(output).is_dir() or not Path(output).suffix


def _option(text: str) -> tuple[str, object]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    name = name.replace("-", "_")
    for kind in (int, float):
        try:
            return name, kind(value)
        except ValueError:
            continue
    return name, {"true": True, "false": False, "none": None}.get(value.lower(), value)
