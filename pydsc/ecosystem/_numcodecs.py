"""The numcodecs codec named ``pydsc``."""

from typing import Any

from numcodecs.abc import Codec
from numcodecs.compat import ensure_bytes, ensure_ndarray, ndarray_copy

from . import _chunks


class Pydsc(Codec):  # type: ignore[misc]
    """The configuration is `fs`, `axis`, and the keywords of `pydsc.encode`."""

    codec_id = "pydsc"

    def __init__(self, **configuration: Any) -> None:
        self._configuration = _chunks.checked(configuration)

    def get_config(self) -> dict[str, Any]:
        return {"id": self.codec_id, **self._configuration}

    def __repr__(self) -> str:
        return f"Pydsc({', '.join(f'{k}={v!r}' for k, v in self._configuration.items())})"

    def encode(self, buf: Any) -> bytes:
        return _chunks.pack(ensure_ndarray(buf), self._configuration)

    def decode(self, buf: Any, out: Any = None) -> Any:
        return ndarray_copy(_chunks.unpack(ensure_bytes(buf)), out)
