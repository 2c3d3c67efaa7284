"""The ``pydsc`` command. Each subcommand is a module with `configure` and `run`."""

import argparse
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from .. import __version__
from ..errors import PydscError, PydscWarning
from . import compare, decode, demo, encode, hdl, info, verify
from .console import complain

_COMMANDS = {
    "encode": encode,
    "decode": decode,
    "info": info,
    "verify": verify,
    "compare": compare,
    "demo": demo,
    "hdl": hdl,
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
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may lack a label's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), _interrupted_by_termination():
            warnings.simplefilter("always", PydscWarning)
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


@contextmanager
def _interrupted_by_termination() -> Iterator[None]:
    """Let a plain ``kill`` clean up as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
