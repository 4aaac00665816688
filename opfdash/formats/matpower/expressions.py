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
from opfdash.formats.matpower import matrices
from opfdash.formats.matpower.case import Value
from opfdash.formats.matpower.matrices import MOST_CELLS, Subscript
from opfdash.model.grid import Floats

# A case at the limits of size stays within these. They bound the time that any file takes.
_MOST_STEPS = 400_000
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
_OR, _AND, _COMPARISON = re.compile(r"\|"), re.compile("&"), re.compile(r"[=~!]=|[<>]=?")
_COLON = re.compile(":")

_CONSTANTS = {"Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan, "pi": math.pi}
_CONSTANTS |= {"true": True, "false": False}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos,
    "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "floor": np.floor, "ceil": np.ceil,
}  # fmt: skip
_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_TESTS = {
    "==": np.equal, "~=": np.not_equal, "!=": np.not_equal, "<": np.less, "<=": np.less_equal,
    ">": np.greater, ">=": np.greater_equal, "&": np.logical_and, "|": np.logical_or,
}  # fmt: skip
_OF_MATRICES = ("size", "length", "numel", "find", "sum", "zeros", "ones")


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
        self._ends: list[int] = []  # what `end` means in each subscript that is open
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

    def spend(self, computed: int = 0, steps: int = 1) -> None:
        self._steps += steps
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
            return self._tested(listed, (_OR, _AND, _COMPARISON))
        finally:
            self._depth -= 1

    def _tested(self, listed: bool, levels: tuple[re.Pattern[str], ...]) -> Value:
        """`levels` are the operators still to look for, the weakest first."""
        if not levels:
            return self._range(listed)
        value = self._tested(listed, levels[1:])
        while operator := self._operator(levels[0]):
            value = self._apply(operator, value, self._tested(listed, levels[1:]))
        return value

    def _range(self, listed: bool) -> Value:
        parts = [self._sum(listed)]
        while len(parts) < 3 and self._operator(_COLON):
            parts.append(self._sum(listed))
        if len(parts) == 1:
            return parts[0]
        step = self.numeric(parts[1]) if len(parts) == 3 else scalar(1)
        numbers = matrices.count_from(self.numeric(parts[0]), step, self.numeric(parts[-1]))
        self.spend(numbers.size)
        return numbers

    def _sum(self, listed: bool) -> Value:
        value = self._product(listed)
        while operator := self._operator(_SUM, listed):
            value = self._apply(operator, value, self._product(listed))
        return value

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
        if operator in _TESTS:
            return np.asarray(_TESTS[operator](a, b))
        with np.errstate(all="ignore"):
            return np.asarray(_OPERATIONS[operator[-1]](a, b, dtype=float))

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
        if name == "end" and self._ends:
            return scalar(self._ends[-1])
        if name in self.variables:
            if not called:
                return self.variables[name]
            matrix = self.numeric(self.variables[name])
            part = matrices.select(matrix, self.subscripts(matrix.shape))
            self.spend(part.size)
            return part
        if name in _CONSTANTS and not called:
            return np.array([[_CONSTANTS[name]]])
        if name not in (*_FUNCTIONS, *_OF_MATRICES) or not self.take("("):
            self.fail(
                f"{excerpt(name)} is not defined in this file, and opfdash runs no code; "
                "write out the values, or save the case again with MATPOWER's savecase"
            )
        arguments = [self.numeric(self.expression())]
        if name in ("size", "zeros", "ones") and self.take(","):
            arguments.append(self.numeric(self.expression()))
        self._close()
        with np.errstate(all="ignore"):
            result = self._function(name, arguments)
        self.spend(result.size if name in ("size", "length", "numel") else arguments[0].size + result.size)
        return result

    def _function(self, name: str, arguments: list[Floats]) -> Floats:
        first = arguments[0]
        match name:
            case "zeros" | "ones":
                return matrices.filled(float(name == "ones"), arguments)
            case "size":
                return matrices.select(np.array([first.shape], float), [*arguments[1:]] or [None, None])
            case "length":
                return scalar(max(first.shape) if first.size else 0)
            case "numel":
                return scalar(first.size)
            case "find":
                found = (np.flatnonzero(first.ravel("F")) + 1).astype(float)
                return found.reshape((1, -1) if len(first) == 1 else (-1, 1))
            case "sum":
                return np.asarray(first.sum(1 if len(first) == 1 else 0, float, keepdims=True))
        return _FUNCTIONS[name](first.astype(float))

    def subscripts(self, shape: tuple[int, ...], brackets: str = "()") -> list[Subscript]:
        """Read "(rows, columns)" or "(positions)" after a matrix of this shape."""
        self.take(brackets[0])
        start = self.at
        found = [self._subscript(shape[0])]
        if self.take(","):
            found.append(self._subscript(shape[1]))
        elif shape[0] != math.prod(shape) and "end" in self.text[start : self.at]:
            # It has turned out to be the only subscript, in which `end` counts every cell.
            self.spend(10 * (self.at - start), steps=20)
            self.at = start
            found = [self._subscript(math.prod(shape))]
        if not self.take(brackets[1]):
            self.unexpected()
        self.spend(sum(shape) + sum(part.size for part in found if part is not None), steps=20)
        return found

    def _subscript(self, size: int) -> Subscript:
        if self.take(":"):
            return None
        self._ends.append(size)
        chosen = self.numeric(self.expression())
        self._ends.pop()
        return chosen

    def _matrix(self) -> Value:
        rows = self._rows("]")
        lines = self.row_lines
        if any(isinstance(row[0], list) for row in rows):
            return self._joined_names(rows)
        blocks = [self._block(row) for row in rows]
        placed = [(block, line) for block, line in zip(blocks, lines, strict=True) if block.size]
        widths = [block.shape[1] for block, _ in placed]
        if len(set(widths)) > 1:
            heights = [len(block) for block, _ in placed]
            usual = int(np.bincount(widths, heights).argmax())
            message = "has {} values where other rows have {}; look for a gap or a decimal comma"
            raise InputError(
                *(
                    Problem(message.format(block.shape[1], usual), where=f"line {line}")
                    for block, line in placed
                    if block.shape[1] != usual
                )
            )
        matrix = matrices.join(blocks, 0)
        self.row_lines = lines if len(lines) == len(matrix) else []
        return matrix

    def _block(self, row: list[Any]) -> Floats:
        if isinstance(row[0], float):
            return np.array([row])
        block = matrices.join([self.numeric(value) for value in row], 1)
        self.spend(block.size)
        return block

    def _joined_names(self, rows: list[list[Any]]) -> list[Any]:
        """[names; {'more'}] or [names; 'more']"""
        joined: list[Any] = []
        for first, *others in rows:
            if others or isinstance(first, np.ndarray):
                self.fail("joins names in a way that cannot be read; write out the whole list")
            self.spend(10 * len(first))
            joined += first if isinstance(first, list) else [[first]]
        return joined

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
            if self._cells > MOST_CELLS:
                self.fail(f"the file has more numbers than a case of {caps.BUSES:,} buses")

    def _row(self, closing: str) -> list[Any]:
        row: list[Any] = []
        while self.peek() not in (";", "\n", "", closing):
            row.append(self.expression(listed=True))
            end = self.at
            if not self.take(",") and self.at == end and self.peek() not in (";", "\n", closing):
                self.unexpected()
        return row
