"""Pieces of a recording in, a container out."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import BinaryIO

from .._machine import ordered_map
from ..codecs import registry
from ..codecs.base import Target
from ..container import ContainerWriter, Header, Placement
from ..errors import TargetError
from ..recording import Recording
from .chunks import encode_chunk
from .cutting import Cut, Cutter
from .ratio import best_within
from .request import Request, lossless

#: Told the number of samples, over all channels, that were just finished.
Progress = Callable[[int], object]

_FRAMING = 40  # bytes that a chunk's record and index entry take at most, beside its channel list
_CLOSING = 16  # and the index record's own


class Encoding:
    """A container being written. `append` the pieces of a recording, then `close`."""

    def __init__(
        self,
        file: BinaryIO,
        description: Recording,
        request: Request,
        threads: int,
        chunk_seconds: float | None = None,
        progress: Progress | None = None,
    ) -> None:
        self._channels, self._request = description.channels, request
        self._threads, self._progress = threads, progress
        self._container = ContainerWriter(file, Header(description, request.stated))
        seconds = chunk_seconds or registry.load(request.codec).chunk_seconds
        self._cutter = Cutter(self._channels, seconds)
        self._original_bits = 0
        self._overdrawn = self._container.size + _CLOSING

    def append(self, piece: Recording, last: bool = False) -> None:
        """Add samples and attachments. Saying which piece is the `last` keeps threads busier."""
        before = self._container.size
        for name, data in piece.attachments.items():
            self._container.add_attachment(name, data)
        self._overdrawn += self._container.size - before + 4 * len(piece.attachments)

        def cuts() -> Iterable[Cut]:
            yield from self._cutter.push([channel.samples for channel in piece.channels])
            if last:
                yield from self._cutter.finish()

        self._store(cuts())

    def close(self) -> None:
        """Code what is left and write the index."""
        self._store(self._cutter.finish())
        self._container.close()
        reached, ratio = self._original_bits / (8 * self._container.size), self._request.ratio
        if ratio is not None and reached < ratio:
            raise TargetError(
                f"a ratio of {ratio:g} is out of the {self._request.codec} codec's reach on this "
                f"recording: the best it can do is {reached:.3g}"
            )

    def _store(self, cuts: Iterable[Cut]) -> None:
        # What one chunk leaves of its share of the bytes goes to the next, so they go in turn.
        threads = self._threads if self._request.ratio is None else 1
        for placement, payload in ordered_map(self._encode, cuts, threads):
            self._container.add_chunk(placement, payload)
            self._original_bits += self._bits(placement)
            if self._progress:
                self._progress(placement.length * len(placement.channels))

    def _encode(self, cut: Cut) -> tuple[Placement, bytes]:
        placement, samples = cut
        request = lossless() if self._channels[placement.channels[0]].exact else self._request

        def encode_at(prd: float) -> bytes:
            aimed = replace(request, target=Target(prd))
            return encode_chunk(self._channels, placement, samples, aimed)

        if self._request.ratio is None:
            return placement, encode_chunk(self._channels, placement, samples, request)
        share = int(self._bits(placement) / 8 / self._request.ratio)
        budget = share - self._overdrawn - _FRAMING - len(placement.channels) // 4
        if request.ratio is None:
            payload = encode_chunk(self._channels, placement, samples, request)
        else:
            payload = best_within(encode_at, budget)
        self._overdrawn = len(payload) - budget
        return placement, payload

    def _bits(self, placement: Placement) -> int:
        return placement.length * sum(self._channels[i].adc_bits for i in placement.channels)
