"""Sparse affine expressions of real variables, with complex coefficients."""

from collections.abc import Iterable

from opfdash.model.grid import Floats


class Affine:
    __slots__ = ("constant", "terms")

    def __init__(self, terms: dict[int, complex] | None = None, constant: complex = 0.0) -> None:
        self.terms = terms or {}  # by the variable's position
        self.constant = constant

    def __add__(self, other: "Affine | complex") -> "Affine":
        if isinstance(other, Affine):
            return total((self, other))
        return Affine(self.terms, self.constant + other)

    def __sub__(self, other: "Affine | complex") -> "Affine":
        return self + other * -1.0

    def __mul__(self, factor: complex) -> "Affine":
        return Affine({i: value * factor for i, value in self.terms.items()}, self.constant * factor)

    def conjugate(self) -> "Affine":
        return Affine({i: value.conjugate() for i, value in self.terms.items()}, self.constant.conjugate())

    @property
    def real(self) -> "Affine":
        return Affine({i: value.real for i, value in self.terms.items() if value.real}, self.constant.real)

    @property
    def imag(self) -> "Affine":
        return Affine({i: value.imag for i, value in self.terms.items() if value.imag}, self.constant.imag)

    def at(self, x: Floats) -> complex:
        return complex(self.constant + sum(value * x[i] for i, value in self.terms.items()))


def total(parts: Iterable[Affine]) -> Affine:
    terms: dict[int, complex] = {}
    constant: complex = 0.0
    for part in parts:
        constant += part.constant
        for i, value in part.terms.items():
            terms[i] = terms.get(i, 0.0) + value
    return Affine(terms, constant)
