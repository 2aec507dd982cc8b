"""The codec "vpz", which Zarr 3 finds by an entry point. Each chunk is a .vpz file."""

import asyncio
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from zarr.abc.codec import ArrayBytesCodec

from vpcli.methods.arrangement import CHANNEL, MIN_AXIS_LENGTH, PAGE, SAMPLE, Arrangement
from vpcli.methods.codec.decode import decode
from vpcli.methods.codec.encode import encode_array
from vpcli.methods.codec.goal import Goal
from vpcli.methods.codec.original import Original
from vpcli.support.arrays import Array, Shape


@dataclass(frozen=True)
class VpzCodec(ArrayBytesCodec):
    """A lossy Zarr codec that keeps each value within ``max_error``, and missing ones exact."""

    max_error: float | str
    missing: tuple[float, ...] = ()
    is_fixed_size = False

    def __post_init__(self) -> None:
        if self.max_error is None:
            raise ValueError("the vpz codec needs `max_error`; give it in the configuration")
        Goal.of(max_error=self.max_error)
        object.__setattr__(self, "missing", tuple(np.ravel(self.missing).tolist()))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        configuration = dict(data.get("configuration") or {})
        if unknown := sorted(configuration.keys() - {"max_error", "missing"}):
            raise ValueError(f"the vpz codec has no option {unknown[0]}; use max_error and missing")
        return cls(configuration.get("max_error"), configuration.get("missing", ()))  # type: ignore[arg-type]

    def to_dict(self) -> dict[str, Any]:
        bound = self.max_error if isinstance(self.max_error, str) else float(self.max_error)
        missing = {"missing": list(self.missing)} if self.missing else {}
        return {"name": "vpz", "configuration": {"max_error": bound} | missing}

    def validate(self, *, shape: Shape, dtype: Any, chunk_grid: Any) -> None:
        if (native := dtype.to_native_dtype()).kind not in "biuf":
            raise ValueError(f"the vpz codec takes real numbers, not {native}; use another codec")

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        raise NotImplementedError("the size depends on the values")

    async def _encode_single(self, chunk_array: Any, chunk_spec: Any) -> Any:
        chunk, fill = chunk_array.as_numpy_array(), chunk_spec.fill_value
        content = await asyncio.to_thread(self._encoded, chunk, np.asarray(fill).item())
        return chunk_spec.prototype.buffer.from_bytes(content)

    async def _decode_single(self, chunk_bytes: Any, chunk_spec: Any) -> Any:
        values = await asyncio.to_thread(decode, chunk_bytes.to_bytes())
        dtype = chunk_spec.dtype.to_native_dtype()
        chunk = values.reshape(chunk_spec.shape).astype(dtype, copy=False)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(chunk)

    def _encoded(self, chunk: Array, fill: float) -> bytes:
        """Encode one chunk as .vpz bytes. ``fill`` pads edge chunks, so that value stays exact."""
        chunk = np.atleast_1d(chunk)
        arrangement = _arrangement(chunk.shape)
        original = Original.of(chunk, arrangement, [fill, *self.missing])
        return encode_array(original, arrangement, Goal.of(max_error=self.max_error))


def _arrangement(shape: Shape) -> Arrangement:
    """Arrange a chunk so that its last three axes that are long enough are transformed jointly."""
    long = [axis for axis, length in enumerate(shape) if length >= MIN_AXIS_LENGTH]
    joint = long[-3:] or [len(shape) - 1]
    others = PAGE if len(joint) > 1 else CHANNEL
    return Arrangement("".join(SAMPLE if axis in joint else others for axis in range(len(shape))))
