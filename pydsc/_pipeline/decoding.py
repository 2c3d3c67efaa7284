"""A container in, pieces of a recording out."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from .._arrays import Int32s
from .._machine import ordered_map
from .._wire import expect
from ..codecs import registry
from ..container import ContainerReader, Entry, Placement
from ..container.reader import naming_damage
from ..recording import Recording, with_samples
from .chunks import frame_of, open_chunk
from .selection import ChannelChoice, choose_channels, sample_ranges


class Decoding:
    """A selection from a container. Iterating decodes it, reading only the chunks it needs.

    Attachments describe the whole recording, so they come only with the whole.
    """

    def __init__(
        self,
        container: ContainerReader,
        start: float | None,
        stop: float | None,
        channels: ChannelChoice | None,
        threads: int,
        options: Mapping[str, object],
    ) -> None:
        self._container, self._threads = container, threads
        self._options = registry.decode_options(options)
        description = container.header.description
        self._channels = description.channels
        self._chosen = choose_channels(self._channels, channels)
        self._ranges = sample_ranges(self._channels, container.lengths, start, stop)
        self._whole = self._chosen == list(range(len(self._channels))) and self._ranges == [
            range(length) for length in container.lengths
        ]
        self.description = replace(description, channels=[self._channels[i] for i in self._chosen])
        self.sample_count = sum(len(self._ranges[index]) for index in self._chosen)

    def __iter__(self) -> Iterator[Recording]:
        yield self.description
        needed = [entry for entry in self._container.entries if self._needs(entry)]
        threads = max(1, min(self._threads, len(needed)))
        yield from ordered_map(self._decode, self._read(needed), threads)

    def _needs(self, entry: Entry) -> bool:
        placement = entry.placement
        if placement is None:
            return self._whole
        return any(self._overlap(placement, index) for index in self._chosen)

    def _overlap(self, placement: Placement, index: int) -> range:
        """The samples wanted of a channel, counted from the chunk's start."""
        wanted = self._ranges[index] if index in placement.channels else range(0)
        first = max(wanted.start - placement.start, 0)
        return range(first, max(first, min(wanted.stop, placement.stop) - placement.start))

    def _read(self, entries: list[Entry]) -> Iterator[tuple[Placement, bytes] | Recording]:
        attached: dict[str, int] = {}
        for entry in entries:
            if entry.placement is None:
                name, offset, data = self._container.attachment(entry)
                expect(offset == attached.get(name, 0), f"the order of attachment {name!r}")
                attached[name] = offset + len(data)
                yield replace(self.description, attachments={name: data})
            else:
                with naming_damage(frame_of(self._channels, entry.placement).describe()):
                    payload = self._container.chunk(entry)
                yield entry.placement, payload

    def _decode(self, item: tuple[Placement, bytes] | Recording) -> Recording:
        if isinstance(item, Recording):
            return item
        placement, payload = item
        with naming_damage(frame_of(self._channels, placement).describe()):
            samples = open_chunk(self._channels, placement, payload).decode(self._options)

        def wanted(index: int) -> Int32s:
            overlap = self._overlap(placement, index)
            if not overlap:
                return np.zeros(0, np.int32)
            return samples[placement.channels.index(index), overlap.start : overlap.stop]

        return with_samples(self.description, map(wanted, self._chosen))
