"""Encode a recording to bytes, and decode it again."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from ._checks import positive
from ._machine import thread_count
from ._pipeline.decoding import Decoding
from ._pipeline.encoding import Encoding
from ._pipeline.request import make_request
from ._pipeline.selection import ChannelChoice
from .container import ContainerReader
from .errors import FileError, OptionError
from .recording import Recording, join

Source = bytes | bytearray | memoryview | str | os.PathLike[str]


def encode(
    recording: Recording,
    codec: str | None = None,
    *,
    prd: float | None = None,
    max_error: int | None = None,
    ratio: float | None = None,
    chunk_seconds: float | None = None,
    threads: int | None = None,
    **options: object,
) -> bytes:
    """Compress a recording: without loss, unless a loss is asked for.

    Parameters
    ----------
    recording : Recording
    codec : str, optional
        By default, the one that suits the target.
    prd : float, optional
        The most mean-removed PRD, in percent, in any channel of any chunk.
    max_error : int, optional
        The most that any sample may be off, in ADC units.
    ratio : float, optional
        The least compression ratio, counting every byte returned.
    chunk_seconds : float, optional
        The length of the independent chunks. Shorter ones confine damage and compress less.
    threads : int, optional
        By default, every core. The bytes do not depend on it.
    **options
        The codec's own options.

    Returns
    -------
    bytes
        The content of a ``.dsc`` file.
    """
    if not isinstance(recording, Recording):
        raise OptionError(
            f"expected a Recording, not {type(recording).__name__}: make one with pydsc.read or "
            "pydsc.Recording.from_array"
        )
    request = make_request(codec, prd, max_error, ratio, options)
    seconds = None if chunk_seconds is None else positive("chunk_seconds", chunk_seconds)
    file = io.BytesIO()
    encoding = Encoding(file, recording, request, thread_count(threads), seconds)
    encoding.append(recording, last=True)
    encoding.close()
    return file.getvalue()


def decode(
    source: Source,
    *,
    start: float | None = None,
    stop: float | None = None,
    channels: ChannelChoice | None = None,
    threads: int | None = None,
    **options: object,
) -> Recording:
    """Decompress a recording, or a part of it.

    Parameters
    ----------
    source : bytes or path
        What `encode` returned, or a ``.dsc`` file.
    start, stop : float, optional
        Keep the samples at times ``start <= t < stop``, in seconds.
    channels : list of int or str, optional
        Keep these channels, by position or label, in this order.
    threads : int, optional
        By default, every core. The samples do not depend on it.
    **options
        The options of a codec's decoder.
    """
    with open_container(source) as container:
        return join(Decoding(container, start, stop, channels, thread_count(threads), options))


@contextmanager
def open_container(source: Source) -> Iterator[ContainerReader]:
    """Open encoded bytes or a ``.dsc`` file."""
    file: BinaryIO
    if isinstance(source, bytes | bytearray | memoryview):
        file = io.BytesIO(source)
    elif isinstance(source, str | os.PathLike):
        try:
            file = open(source, "rb")  # noqa: SIM115
        except OSError as error:
            raise FileError(f"cannot read {os.fspath(source)}: {error.strerror}") from error
    else:
        raise OptionError(f"expected bytes or a path, not {type(source).__name__}")
    with file:
        yield ContainerReader(file)
