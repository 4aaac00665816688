"""The statements of a MATPOWER case file: assignments, and nothing that could run code."""

import re
from dataclasses import dataclass, field

from opfdash.errors import InputError, excerpt
from opfdash.formats.matpower.columns import INDEX_FUNCTIONS
from opfdash.formats.matpower.expressions import NAME, Expressions, Value, scalar

_BETWEEN_STATEMENTS = re.compile(r"(?:[\s;,]++|[%#][^\n]*+)*+")
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_HEADER = re.compile(
    r"function\b[ \t]*+(\w++|\[[\w, \t]*+\])[ \t]*+=[ \t]*+[^\s(;,%]++(?:[ \t]*+\([\w, \t]*+\))?"
)
_INDEX_NAMES = re.compile(r"\[((?:[\w\s,~]++|\.\.\.[^\n]*+)*+)\][ \t]*+=[ \t]*+(idx_\w++)(?:\(\))?")
_TARGET = re.compile(rf"{NAME}(?=[ \t]*+(?:=(?!=)|\(|\.\.\.))", re.ASCII)
_KEYWORD = re.compile(r"(?:define_constants|return|end|endfunction)(?=[ \t]*+[;,\n%#])")


@dataclass(frozen=True)
class Case:
    """The fields of a MATPOWER case, and the line of each of their rows where there are lines."""

    fields: dict[str, Value]
    lines: dict[str, list[int]] = field(default_factory=dict)


def read_script(text: str) -> Case:
    return _Script(_without_block_comments(text)).read()


def _without_block_comments(text: str) -> str:
    """Blank what lies between %{ and %}, keeping the line numbers."""
    kept, depth, start = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            if depth == 0:
                kept.append(text[start : mark.start()])
                start = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if depth == 0:
                kept.append("\n" * text.count("\n", start, mark.end()))
                start = mark.end()
    if depth:
        line = text.count("\n", 0, start) + 1
        raise InputError(f"line {line}: the block comment is never closed; add a line with %}}")
    return "".join([*kept, text[start:]])


class _Script(Expressions):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._lines: dict[str, list[int]] = {}
        self._struct = "mpc"

    def read(self) -> Case:
        self.match(_BETWEEN_STATEMENTS)
        header = _HEADER.fullmatch(self.match(_HEADER))
        outputs = re.findall(r"\w+", header[1]) if header else []
        if len(outputs) == 1:
            self._struct = outputs[0]
        while self._statement():
            if self.peek() not in (";", ",", "\n", ""):
                self.unexpected()
        if len(outputs) > 1:  # version 1 of the format returns each matrix by itself
            names = {name: name for name in outputs if name in self.variables}
        else:
            prefix = f"{self._struct}."
            names = {n.removeprefix(prefix): n for n in self.variables if n.startswith(prefix)}
        return Case(
            {key: self.variables[name] for key, name in names.items()},
            {key: self._lines.get(name, []) for key, name in names.items()},
        )

    def _statement(self) -> bool:
        """Read one statement, and return whether more may follow."""
        self.spend()
        self.match(_BETWEEN_STATEMENTS)
        start, keyword = self.at, self.match(_KEYWORD)
        if keyword == "return" or not self.peek():
            return False
        if keyword == "define_constants":
            for columns in INDEX_FUNCTIONS.values():
                self._define(list(columns), list(columns.values()))
        elif keyword:
            self.match(_BETWEEN_STATEMENTS)
            if self.peek():
                self._refuse(self.at)
        elif found := _INDEX_NAMES.fullmatch(self.match(_INDEX_NAMES)):
            names = re.findall(r"\w+|~", re.sub(r"\.\.\..*", "", found[1]))
            numbers = list(INDEX_FUNCTIONS.get(found[2], {}).values())
            if len(names) > len(numbers):
                self._refuse(start)
            self._define(names, numbers)
        else:
            self._assignment(start)
        return True

    def _define(self, names: list[str], numbers: list[int]) -> None:
        for name, number in zip(names, numbers, strict=False):
            self.spend()
            self.variables[name] = scalar(number)

    def _assignment(self, start: int) -> None:
        name = self.match(_TARGET)
        if not name or name == self._struct or name.rpartition(".")[0] in self.variables:
            self._refuse(start)
        if self.take("="):
            self.row_lines = []
            self.variables[name] = self.expression()
            self._lines[name] = self.row_lines
            return
        if name not in self.variables:
            self._refuse(start)
        matrix = self.numeric(self.variables[name]).copy()
        self.spend(matrix.size)
        index = self.subscripts(matrix)
        if not self.take("="):
            self._refuse(start)
        value, shape = self.numeric(self.expression()), matrix[index].shape
        if value.size != 1 and value.squeeze().shape != matrix[index].squeeze().shape:
            self.fail("the two sides of = differ in size; write out the matrix instead")
        matrix[index] = value if value.size == 1 else value.reshape(shape)
        self.variables[name] = matrix

    def _refuse(self, start: int) -> None:
        self.at = start
        statement = excerpt(self.text[start : start + 80].partition("\n")[0].strip(), 60)
        self.fail(
            f"{statement} could change the data, and opfdash runs no code; "
            "remove it, or save the case again with MATPOWER's savecase"
        )
