"""The Zarr 3 array-to-bytes codec named ``pydsc``."""

import asyncio
from dataclasses import dataclass, field
from typing import Any, Self

from zarr.abc.codec import ArrayBytesCodec

from ..errors import DamageError
from . import _chunks


@dataclass(frozen=True)
class ZarrCodec(ArrayBytesCodec):
    """The configuration is `fs`, `axis`, and the keywords of `pydsc.encode`."""

    configuration: dict[str, Any] = field(default_factory=dict, hash=False)
    is_fixed_size = False

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(_chunks.checked(data.get("configuration", {})))

    def to_dict(self) -> dict[str, Any]:
        return {"name": "pydsc", "configuration": self.configuration}

    def validate(self, *, dtype: Any, **others: Any) -> None:
        _chunks.require_integers(dtype.to_native_dtype())

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        raise NotImplementedError("the size depends on the samples")

    async def _encode_single(self, chunk_data: Any, chunk_spec: Any) -> Any:
        data = await asyncio.to_thread(
            _chunks.pack, chunk_data.as_numpy_array(), self.configuration
        )
        return chunk_spec.prototype.buffer.from_bytes(data)

    async def _decode_single(self, chunk_data: Any, chunk_spec: Any) -> Any:
        array = await asyncio.to_thread(_chunks.unpack, chunk_data.to_bytes())
        if array.shape != chunk_spec.shape:
            raise DamageError(f"a chunk has shape {array.shape}, and not {chunk_spec.shape}")
        return chunk_spec.prototype.nd_buffer.from_numpy_array(array)
