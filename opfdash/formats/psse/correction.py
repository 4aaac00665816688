"""Impedance correction: a factor on a transformer's impedance, by its ratio or its phase shift."""

from collections import defaultdict

import numpy as np

from opfdash.formats.psse.case import Row

_RATIOS = (0.5, 1.5)  # a table that reaches beyond these is one of angles


class Corrections:
    def __init__(self, rows: list[Row]) -> None:
        self._tables: dict[int, dict[float, complex]] = defaultdict(dict)
        for row in rows:
            if factor := complex(row.number("refact"), row.number("imfact")):
                self._tables[row.whole("itable")][row.number("tap")] = factor

    def factor(self, transformer: Row, winding: int, base_kv: float) -> complex:
        points = self._tables[transformer.whole(f"tab{winding}")]
        if not points:
            return 1.0
        positions = sorted(points)
        shifts_phase = abs(transformer.whole(f"cod{winding}")) in (3, 5)
        if shifts_phase or positions[0] < _RATIOS[0] or positions[-1] > _RATIOS[1]:
            at = transformer.number(f"ang{winding}")
        else:
            at = _ratio(transformer, winding, base_kv)
        return complex(np.interp(at, positions, [points[position] for position in positions]))


def _ratio(transformer: Row, winding: int, base_kv: float) -> float:
    """In p.u. of the bus's base voltage. By CW, WINDV is that, or kV, or p.u. of NOMV."""
    code, given = transformer.whole("cw", 1), transformer.numbers.get(f"windv{winding}")
    if code == 1 or not base_kv:
        return given or 1.0
    if code == 2:
        return (given or base_kv) / base_kv
    return (given or 1.0) * (transformer.number(f"nomv{winding}") or base_kv) / base_kv
