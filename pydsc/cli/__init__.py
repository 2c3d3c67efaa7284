"""The ``pydsc`` command. Each subcommand is a module with `configure` and `run`."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from .. import __version__
from ..errors import PydscError
from . import decode, demo, encode, info
from .console import complain

_COMMANDS = {
    "encode": encode,
    "decode": decode,
    "info": info,
    "demo": demo,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        complain("error", f"{message} (see {self.prog} --help)")
        sys.exit(2)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code: 1 if it failed, 2 if it was misused."""
    parser = _Parser(prog="pydsc", description="Compress ECG and EEG recordings.")
    parser.add_argument("--version", action="version", version=f"pydsc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        module.configure(commands.add_parser(name, help=module.__doc__, description=module.__doc__))
    parsed = parser.parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: complain("warning", message)
            code: int = _COMMANDS[parsed.command].run(parsed)
            sys.stdout.flush()
            return code
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (PydscError, OSError) as error:
        complain("error", error)
    except MemoryError:
        complain("error", "out of memory")
    except KeyboardInterrupt:
        complain("error", "interrupted")
        return 130
    return 1
