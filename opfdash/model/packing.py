"""Long arrays as short text: little-endian float32, deflated, in base64."""

import base64
import zlib

import numpy as np

from opfdash import caps
from opfdash.errors import InputError
from opfdash.model.grid import Floats

_STORED = np.dtype("<f4")
_DAMAGED = "The stored values are damaged."


def pack(values: Floats) -> str:
    """Keeps about seven digits, and NaN. The shape is not kept."""
    with np.errstate(over="ignore"):
        single = np.asarray(values, dtype=_STORED)
    if single.size > caps.SERIES_VALUES:
        raise InputError(
            f"{single.size:,} values are too many to store; the limit is {caps.SERIES_VALUES:,}."
        )
    if np.isinf(single).any():
        raise InputError("A value is infinite, or too large to store.")
    return base64.b64encode(zlib.compress(single.tobytes())).decode("ascii")


def unpack(text: str, most: int = caps.SERIES_VALUES) -> Floats:
    """Never inflates more than `most` values."""
    inflater, limit = zlib.decompressobj(), most * _STORED.itemsize
    try:
        content = inflater.decompress(base64.b64decode(text, validate=True), limit + 1)
    except (ValueError, zlib.error):
        raise InputError(_DAMAGED) from None
    if len(content) > limit:
        raise InputError(f"There are more than {most:,} stored values.")
    if not inflater.eof or inflater.unused_data or len(content) % _STORED.itemsize:
        raise InputError(_DAMAGED)
    single = np.frombuffer(content, _STORED)
    if np.isinf(single).any():
        raise InputError(_DAMAGED)
    with np.errstate(invalid="ignore"):  # a signalling NaN
        return single.astype(np.float64)
