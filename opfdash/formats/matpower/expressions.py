"""The values that a MATPOWER case file can state: numbers, text, matrices and arithmetic.

Nothing is executed. The grammar is a small part of MATLAB's, and anything outside it is refused.
"""

import math
import re
from bisect import bisect_left
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from opfdash import caps
from opfdash.errors import InputError, Problem, excerpt
from opfdash.model.grid import Floats

Value = Floats | str | list[Any]  # a 2-D matrix, a text, or the rows of a cell array

# A case at the limits of size stays within these. They bound the time that any file takes.
_MOST_STEPS = 400_000
_MOST_CELLS = 3_000_000
_MOST_COMPUTED = 100_000_000

NAME = r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+"
_DIGITS = r"(?:\d++(?:\.(?![*/^]|\.\.)\d*+)?|\.\d++)"
_PLAIN = rf"[-+]?+(?:{_DIGITS}(?:[eE][-+]?\d++)?|Inf)"
_PLAIN_ROW = re.compile(
    rf"{_PLAIN}(?:(?:[ \t]*+,[ \t]*+|[ \t]++){_PLAIN}){{0,999}}+[ \t]*+(?=[;\n\]%])", re.ASCII
)
_NUMBER = re.compile(rf"{_DIGITS}(?:[eEdD][-+]?\d++)?(?![\w]|\.\d)", re.ASCII)
_NAME = re.compile(NAME, re.ASCII)
_TEXT = re.compile(r"'(?:[^'\n]++|'')*+'|\"(?:[^\"\n]++|\"\")*+\"")
_GAP = re.compile(r"(?:[^\S\n]++|\.\.\.[^\n]*+\n?|[%#][^\n]*+)*+")
_BETWEEN_ROWS = re.compile(r"(?:[\s;]++|\.\.\.[^\n]*+|[%#][^\n]*+)*+")
_SUM, _PRODUCT, _POWER = re.compile(r"[-+]"), re.compile(r"\.?[*/]"), re.compile(r"\.?\^")

_CONSTANTS = {"Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan, "pi": math.pi}
_CONSTANTS |= {"true": 1.0, "false": 0.0}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos,
    "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
}  # fmt: skip
_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


def scalar(number: float) -> Floats:
    return np.array([[number]], float)


class Expressions:
    """A cursor in a file's text. `listed` is true in brackets, where a space separates values."""

    def __init__(self, text: str) -> None:
        self.text, self.at = text + "\n", 0
        self.variables: dict[str, Value] = {}  # by their dotted names
        self.row_lines: list[int] = []  # where each row of the latest matrix starts
        characters = np.frombuffer(self.text.encode("ascii", "replace"), np.uint8)
        self._line_ends = np.flatnonzero(characters == ord("\n"))
        self._depth = self._steps = self._cells = self._computed = 0

    @property
    def line(self) -> int:
        return bisect_left(self._line_ends, min(self.at, len(self.text) - 1)) + 1

    def fail(self, message: str, line: int | None = None) -> NoReturn:
        raise InputError(Problem(message, where=f"line {line or self.line}"))

    def unexpected(self) -> NoReturn:
        rest = self.text[self.at : self.at + 60].partition("\n")[0]
        if not rest:
            self.fail("ends in the middle of a statement; complete it")
        self.fail(f"cannot read {excerpt(rest)}; write a plain number or text here")

    def spend(self, computed: int = 0) -> None:
        self._steps += 1
        self._computed += computed
        if self._steps > _MOST_STEPS or self._computed > _MOST_COMPUTED:
            self.fail(f"the file has more data or arithmetic than a case of {caps.BUSES:,} buses")

    def match(self, pattern: re.Pattern[str]) -> str:
        """Step over the pattern if it comes next, and return its text."""
        found = pattern.match(self.text, self.at)
        if found is None:
            return ""
        self.at = found.end()
        return found.group()

    def peek(self) -> str:
        """Step over spaces, comments and continuations, and return the next character."""
        self.match(_GAP)
        return self.text[self.at : self.at + 1]

    def take(self, character: str) -> bool:
        found = self.peek() == character
        self.at += found
        return found

    def expression(self, listed: bool = False) -> Value:
        self._depth += 1
        try:
            if self._depth > caps.NESTING:
                self.fail(f"brackets are nested deeper than the limit of {caps.NESTING}")
            value = self._product(listed)
            while operator := self._operator(_SUM, listed):
                value = self._apply(operator, value, self._product(listed))
            return value
        finally:
            self._depth -= 1

    def _operator(self, pattern: re.Pattern[str], listed: bool = False) -> str:
        start = self.at
        self.peek()
        spaced = self.at > start
        operator = self.match(pattern)
        # In brackets "1 -2" is two numbers, while "1 - 2" and "1-2" are one.
        if not operator or (listed and spaced and not self.text[self.at].isspace()):
            self.at = start
            return ""
        return operator

    def _product(self, listed: bool) -> Value:
        value = self._signed(lambda: self._power(listed))
        while operator := self._operator(_PRODUCT):
            value = self._apply(operator, value, self._signed(lambda: self._power(listed)))
        return value

    def _signed(self, operand: Callable[[], Value]) -> Value:
        signs = ""
        while sign := self._operator(_SUM):
            self.spend()
            signs += sign
        value = operand()
        return self._apply("*", scalar((-1) ** signs.count("-")), value) if signs else value

    def _power(self, listed: bool) -> Value:
        value = self._operand(listed)
        while operator := self._operator(_POWER):
            value = self._apply(operator, value, self._signed(lambda: self._operand(listed)))
        return value

    def numeric(self, value: Value) -> Floats:
        if not isinstance(value, np.ndarray):
            self.fail("has text where a number is needed; remove the quotes")
        return value

    def _apply(self, operator: str, first: Value, second: Value) -> Floats:
        a, b = self.numeric(first), self.numeric(second)
        one, other = a.size == 1, b.size == 1
        by_element = {"*": one or other, "/": other, "^": one and other}
        if not by_element.get(operator, one or other or a.shape == b.shape):
            self.fail(f"cannot apply {operator} to these two matrices; write out the result")
        self.spend(max(a.size, b.size))
        with np.errstate(all="ignore"):
            return np.asarray(_OPERATIONS[operator[-1]](a, b))

    def _operand(self, listed: bool) -> Value:
        self.spend()
        self.peek()
        if quoted := self.match(_TEXT):
            return quoted[1:-1].replace(quoted[0] * 2, quoted[0])
        value: Value
        if number := self.match(_NUMBER):
            value = scalar(float(number.lower().replace("d", "e")))
        elif name := self.match(_NAME):
            value = self._named(name, listed)
        elif self.take("["):
            value = self._matrix()
        elif self.take("{"):
            value = self._rows("}")
        elif self.take("("):
            value = self.expression()
            self._close()
        else:
            self.unexpected()
        if self.text.startswith("'", self.at):
            self.at += 1
            return value if isinstance(value, list) else self.numeric(value).T
        return value

    def _close(self) -> None:
        if not self.take(")"):
            self.unexpected()

    def _named(self, name: str, listed: bool) -> Value:
        called = self.text.startswith("(", self.at) or (not listed and self.peek() == "(")
        if name in self.variables:
            if not called:
                return self.variables[name]
            matrix = self.numeric(self.variables[name])
            return np.asarray(matrix[self.subscripts(matrix)])
        if name in _CONSTANTS and not called:
            return scalar(_CONSTANTS[name])
        if name not in _FUNCTIONS or not self.take("("):
            self.fail(
                f"{excerpt(name)} is not defined in this file, and opfdash runs no code; "
                "write out the values, or save the case again with MATPOWER's savecase"
            )
        argument = self.numeric(self.expression())
        self._close()
        self.spend(argument.size)
        with np.errstate(all="ignore"):
            return _FUNCTIONS[name](argument)

    def subscripts(self, matrix: Floats) -> tuple[Any, ...]:
        """Read "(rows, columns)" as a NumPy index."""
        self.take("(")
        rows = self._subscript(matrix.shape[0])
        if not self.take(","):
            self.fail("needs a row and a column in the brackets, as in (:, 3)")
        columns = self._subscript(matrix.shape[1])
        self._close()
        if len(rows) * len(columns) > _MOST_CELLS:
            self.fail("selects more cells than any case has")
        self.spend(len(rows) * len(columns) + sum(matrix.shape))
        return np.ix_(rows, columns)

    def _subscript(self, size: int) -> Any:
        if self.take(":"):
            return np.arange(size)
        chosen = self._positions(size)
        if self.take(":"):
            last = self._positions(size)
            if len(chosen) != 1 or len(last) != 1:
                self.fail("needs one number at each end of a range")
            return np.arange(chosen[0], last[0] + 1)
        return chosen

    def _positions(self, size: int) -> Any:
        given = self.numeric(self.expression()).ravel("F")
        self.spend(given.size)
        if not np.all((given >= 1) & (given <= size) & (given == np.round(given))):
            self.fail(f"refers to a row or column that does not exist; use 1 to {size}")
        return given.astype(int) - 1

    def _matrix(self) -> Floats:
        rows = self._rows("]")
        widths = [len(row) for row in rows]
        if len(set(widths)) > 1:
            usual = int(np.bincount(widths).argmax())
            message = "has {} values where other rows have {}; look for a gap or a decimal comma"
            raise InputError(
                *(
                    Problem(message.format(width, usual), where=f"line {line}")
                    for width, line in zip(widths, self.row_lines, strict=True)
                    if width != usual
                )
            )
        return np.array(rows, float) if rows else np.empty((0, 0))

    def _rows(self, closing: str) -> list[list[Any]]:
        opened = self.line
        rows: list[list[Any]] = []
        lines: list[int] = []
        while True:
            self.match(_BETWEEN_ROWS)
            if self.take(closing):
                self.row_lines = lines
                return rows
            if not self.peek():
                self.fail(f"the bracket is never closed; add {closing} or restore the file", opened)
            lines.append(self.line)
            # Nearly every row is plain numbers, which one pattern reads far faster.
            if closing == "]" and (plain := self.match(_PLAIN_ROW)):
                rows.append([float(cell) for cell in plain.replace(",", " ").split()])
            else:
                rows.append(self._row(closing))
            self.spend()
            self._cells += len(rows[-1])
            if self._cells > _MOST_CELLS:
                self.fail(f"the file has more numbers than a case of {caps.BUSES:,} buses")

    def _row(self, closing: str) -> list[Any]:
        row: list[Any] = []
        while self.peek() not in (";", "\n", "", closing):
            value = self.expression(listed=True)
            if closing == "]" and self.numeric(value).size != 1:
                self.fail("puts a matrix inside a matrix; write out its values")
            row.append(self.numeric(value).item() if closing == "]" else value)
            end = self.at
            if not self.take(",") and self.at == end and self.peek() not in (";", "\n", closing):
                self.unexpected()
        return row
