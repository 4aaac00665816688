"""The matrices, texts, cell arrays and structs of a MAT-file, versions 5 to 7.

scipy.io.loadmat is not used: it trusts the sizes and type codes in the file, so a damaged one
can crash the process, and it sets no limit on decompression.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from opfdash import caps
from opfdash.errors import InputError, excerpt, listing
from opfdash.formats.matpower.case import Case
from opfdash.formats.matpower.saadat import is_saadat, saadat_case
from opfdash.formats.text import element_name, too_large

_HEADER_BYTES = 128
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED, _UTF8, _UTF16, _UTF32 = 14, 15, 16, 17, 18
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX_FLAG = 0x800
_MOST_ELEMENTS = 500_000  # a name for every bus, branch and unit takes half as many


def is_mat_file(data: bytes) -> bool:
    return data[124:_HEADER_BYTES] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")


def read_mat_file(data: bytes, name: str) -> Case:
    if 2 in data[124:126]:
        raise InputError(f"{name} is a version 7.3 MAT-file. Save it with save -v7.")
    try:
        variables = dict(_Reader("<" if data[126:128] == b"IM" else ">", name).variables(data))
    except InputError:
        raise
    except (ValueError, LookupError, OverflowError, struct.error, zlib.error):
        raise InputError(f"{name} is damaged or cut short. Save it again.") from None
    cases = [key for key, value in variables.items() if isinstance(value, dict) and "bus" in value]
    if len(cases) > 1:
        names = listing([element_name(key) for key in cases])
        raise InputError(f"{name} holds several cases ({names}). Save one by itself.")
    if cases:
        others = [element_name(key) for key in variables if key and key != cases[0]]
        notes = (f"These variables are not used: {listing(others)}.",) if others else ()
        return Case(variables[cases[0]], notes=notes)
    if is_saadat(variables):
        return saadat_case(Case(variables))
    if variables.keys().isdisjoint(("bus", "gen", "branch")):
        found = listing([excerpt(key) for key in variables]) or "none"
        raise InputError(
            f"{name} holds no MATPOWER case: a struct with the fields bus, gen and branch."
            f" Its variables are {found}."
        )
    return Case(variables)


class _Reader:
    def __init__(self, order: str, name: str) -> None:
        self._order, self._name = order, name
        self._room, self._count = caps.FILE_BYTES, 0

    def variables(self, data: bytes) -> Iterator[tuple[str, Any]]:
        for kind, body in self._elements(memoryview(data)[_HEADER_BYTES:]):
            parts = self._elements(self._inflate(body)) if kind == _COMPRESSED else [(kind, body)]
            yield from (self._array(part, 0) for inner, part in parts if inner == _MATRIX)

    def _inflate(self, body: memoryview) -> memoryview:
        inflater = zlib.decompressobj()
        data = inflater.decompress(body, self._room + 1)
        self._room -= len(data)
        if self._room < 0:
            raise too_large(self._name, " once decompressed")
        if not inflater.eof:
            raise ValueError("the checksum is missing")
        return memoryview(data)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            self._spend(1)
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # up to four bytes are packed into the tag
                kind, size, start, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            else:
                start = at + 8
                at = start + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(at, len(data)):
                raise ValueError("an element runs past its end")
            yield kind, data[start : start + size]

    def _spend(self, count: int) -> None:
        self._count += count
        if self._count > _MOST_ELEMENTS:
            raise InputError(f"{self._name} holds far more than a case. Save the case by itself.")

    def _numbers(self, part: tuple[int, memoryview]) -> Any:
        return np.frombuffer(part[1], self._order + _NUMBER_TYPES[part[0]])

    def _array(self, body: memoryview, depth: int) -> tuple[str, Any]:
        """A name and a value. The value is None for a kind of array that no case needs."""
        if depth > caps.NESTING:
            raise InputError(f"{self._name} is nested deeper than the limit of {caps.NESTING}.")
        if not body:
            return "", np.empty((0, 0))
        parts = list(self._elements(body))
        flags = int(self._numbers(parts[0])[0])
        kind, name, rest = flags & 0xFF, bytes(parts[2][1]).decode("latin-1"), parts[3:]
        if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC) or flags & _COMPLEX_FLAG:
            return name, None
        shape = [int(size) for size in self._numbers(parts[1])[:3]]
        if len(shape) != 2 or min(shape) < 0:
            return name, None
        if 0 in shape:
            return name, "" if kind == _CHAR else np.empty((0, 0))
        if kind in _NUMERIC:
            with np.errstate(invalid="ignore"):
                return name, self._numbers(rest[0]).astype(float).reshape(shape, order="F")
        if kind == _CHAR:
            return name, self._text(rest[0], shape[0])
        if kind == _CELL:
            cells = [self._array(part, depth + 1)[1] for _, part in rest]
            if len(cells) != math.prod(shape):
                raise ValueError("cells are missing")
            return name, [cells[row :: shape[0]] for row in range(shape[0])]
        return name, self._struct(rest, depth) if shape == [1, 1] else None

    def _text(self, part: tuple[int, memoryview], rows: int) -> str | list[list[str]]:
        ending = "le" if self._order == "<" else "be"
        encodings = {1: "latin-1", 2: "latin-1", 4: f"utf-16-{ending}", _UTF8: "utf-8"}
        encodings |= {_UTF16: f"utf-16-{ending}", _UTF32: f"utf-32-{ending}"}
        text = bytes(part[1]).decode(encodings[part[0]], "replace")
        self._spend(rows)
        return text if rows == 1 else [[text[row::rows]] for row in range(rows)]

    def _struct(self, parts: list[tuple[int, memoryview]], depth: int) -> dict[str, Any]:
        width, names = int(self._numbers(parts[0])[0]), bytes(parts[1][1])
        return {
            names[at : at + width].partition(b"\0")[0].decode("latin-1"): (self._array(part, depth + 1)[1])
            for at, (_, part) in zip(range(0, len(names), width), parts[2:], strict=True)
        }
