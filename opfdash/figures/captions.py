"""The captions that point at chosen buses of a one-line diagram.

A caption stands a fixed number of pixels from its bus, but the plot's size is not known here. So it
takes the spot with the most room around it on a plot of a usual size.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from opfdash.figures.sheet import Sheet
from opfdash.figures.style import BLUE, plain

# In pixels, with y upwards.
_WIDTH, _HEIGHT = 560, 340
_HALF_LETTER, _HALF_LINE = 3.6, 11
_LEAST_ROOM = 9  # for a unit's disc; with less, a longer arrow is tried
_ENOUGH_ROOM = 30  # for a bus's label, on whichever side that is


def flag_captions(
    sheet: Sheet, flags: Mapping[int, str], x: Sequence[float], y: Sequence[float]
) -> list[dict[str, Any]]:
    """`x` and `y` are the ranges in view."""
    across, up = _WIDTH / (x[1] - x[0]), _HEIGHT / (y[1] - y[0])
    if not sheet.designed:
        across = up = min(across, up)

    def pixel(z: complex) -> complex:
        return complex((z.real - sum(x) / 2) * across, (z.imag - sum(y) / 2) * up)

    marks, captions = [pixel(z) for z in sheet.outline], []
    for centre, half in zip(sheet.centres, sheet.half, strict=True):
        marks += [pixel(centre + step) for step in range(-int(half), int(half) + 1)]
    for bus, text in flags.items():
        at, half_width = pixel(sheet.at[bus]), _HALF_LETTER * len(text) + 4
        offset = _best_offset(at, half_width, [mark for mark in marks if mark != at])
        marks += [at + offset + side * half_width for side in (-1, 0, 1)]
        captions.append(_caption(sheet.at[bus], text, offset))
    return captions


def _best_offset(at: complex, half_width: float, marks: list[complex]) -> complex:
    """Among equally good ones, the first: that which leans towards the middle of the view."""
    right, up = (1 if at.real <= 0 else -1), (1 if at.imag <= 0 else -1)
    beside = half_width + 26
    shifts = (44, 36), (44, -36), (-44, 36), (-44, -36), (0, 40), (0, -40), (beside, 0), (-beside, 0)
    near = [complex(right * dx, up * dy) for dx, dy in shifts]

    def merit(offset: complex) -> tuple[bool, float]:
        middle = at + offset
        in_view = abs(middle.real) + half_width <= _WIDTH / 2 and abs(middle.imag) + _HALF_LINE <= _HEIGHT / 2
        gaps = [
            max(abs((mark - middle).real) - half_width, abs((mark - middle).imag) - _HALF_LINE)
            for mark in marks
        ]
        return in_view, min([_ENOUGH_ROOM, *gaps])

    best = max(near, key=merit)
    if merit(best) >= (True, _LEAST_ROOM):
        return best
    return max([best, *(2 * offset for offset in near)], key=merit)


def _caption(at: complex, text: str, offset: complex) -> dict[str, Any]:
    return {
        "x": at.real,
        "y": at.imag,
        "text": plain(text),
        "ax": round(offset.real),
        "ay": -round(offset.imag),
        "standoff": 12,
        "arrowhead": 0,
        "arrowwidth": 1.5,
        "arrowcolor": BLUE,
        "bgcolor": "#1a66b3",
        "borderpad": 3,
        "font": {"color": "#ffffff", "size": 11, "weight": 600},
    }
