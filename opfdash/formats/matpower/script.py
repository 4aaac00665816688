"""The statements of a MATPOWER case file: assignments and counted loops, and nothing that could run code."""

import re
from typing import NoReturn

import numpy as np

from opfdash import caps
from opfdash.errors import InputError, excerpt, listing
from opfdash.formats.matpower import matrices
from opfdash.formats.matpower.case import Case
from opfdash.formats.matpower.columns import INDEX_FUNCTIONS
from opfdash.formats.matpower.expressions import NAME, Expressions, scalar
from opfdash.formats.matpower.saadat import is_saadat, saadat_case

_MOST_PASSES = 10_000  # through the bodies of all loops together

_BETWEEN_STATEMENTS = re.compile(r"(?:[\s;,]++|[%#][^\n]*+)*+")
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_HEADER = re.compile(
    r"function\b[ \t]*+(\w++|\[[\w, \t]*+\])[ \t]*+=[ \t]*+[^\s(;,%]++(?:[ \t]*+\([\w, \t]*+\))?"
)
_INDEX_NAMES = re.compile(r"\[((?:[\w\s,~]++|\.\.\.[^\n]*+)*+)\][ \t]*+=[ \t]*+(idx_\w++)(?:\(\))?")
_TARGET = re.compile(rf"{NAME}(?=[ \t]*+(?:=(?!=)|[({{]|\.\.\.))", re.ASCII)
_KEYWORD = re.compile(r"(?:define_constants|return|end|endfunction|endfor)(?=[ \t]*+[;,\n%#])")
_LOOP = re.compile(r"for\b[ \t]*+(\(?)[ \t]*+([A-Za-z]\w*+)[ \t]*+=", re.ASCII)
_ENDS_HERE = r"(?=[ \t]*+[;,\n%#])"
_CLEAR = re.compile(rf"clear(?:vars)?(?:[ \t]++-?[A-Za-z]\w*+){{0,100}}+{_ENDS_HERE}", re.ASCII)
_DISPLAY = re.compile(
    rf"(?:clc|clf|tic|toc|close(?: all)?|warning o(?:n|ff)|format(?:[ \t]++[a-zA-Z]++){{0,3}}){_ENDS_HERE}"
)
# The textbook's programs that solve or print a case, and leave its data as they are.
_PROGRAMS = re.compile(
    rf"(?:lfybus|lfgauss|lfnewton|decouple|busout|lineflow|bloss|gencost|dispatch){_ENDS_HERE}"
)
_NOTHING = re.compile(rf"[ \t]*+\[[ \t]*+\]{_ENDS_HERE}")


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
        self._loops: list[int] = []  # the line of each that is open
        self._passes = 0
        self._programs: dict[str, None] = {}

    def read(self) -> Case:
        self.match(_BETWEEN_STATEMENTS)
        while self.match(_DISPLAY) or self.match(_CLEAR):
            self.spend()
            self.match(_BETWEEN_STATEMENTS)
        header = _HEADER.fullmatch(self.match(_HEADER))
        outputs = re.findall(r"\w+", header[1]) if header else []
        if len(outputs) == 1:
            self._struct = outputs[0]
        try:
            self._statements()
        except matrices.MatrixError as error:
            self.fail(str(error))
        prefix = f"{self._struct}."
        names = {n.removeprefix(prefix): n for n in self.variables if n.startswith(prefix)}
        if "bus" not in names and is_saadat(self.variables):
            return saadat_case(self._case({name: name for name in self.variables}))
        if len(outputs) > 1:  # version 1 of the format returns each matrix by itself
            names = {name: name for name in outputs if name in self.variables}
        return self._case(names)

    def _case(self, names: dict[str, str]) -> Case:
        fields = {key: self.variables[name] for key, name in names.items()}
        for key, value in fields.items():
            if isinstance(value, np.ndarray) and value.dtype == bool:
                self.spend(value.size)
                fields[key] = value.astype(float)
        lines = {key: self._lines.get(name, []) for key, name in names.items()}
        if not self._programs:
            return Case(fields, lines)
        return Case(fields, lines, (f"The file's programs were not run: {listing(list(self._programs))}.",))

    def _statements(self) -> None:
        """Read to the end of the file, or of the loop that is open."""
        while self._statement():
            if self.peek() not in (";", ",", "\n", ""):
                self.unexpected()

    def _statement(self) -> bool:
        """Read one statement, and return whether more may follow."""
        self.spend()
        self.match(_BETWEEN_STATEMENTS)
        start, keyword = self.at, self.match(_KEYWORD)
        if self._loops and keyword in ("end", "endfor"):
            return False
        if keyword == "return" or not self.peek():
            if self._loops:
                self.fail("the loop does not reach an end; add one", self._loops[-1])
            return False
        if keyword == "define_constants":
            for columns in INDEX_FUNCTIONS.values():
                self._define(list(columns), list(columns.values()))
        elif keyword:
            self.match(_BETWEEN_STATEMENTS)
            if self.peek() or self._loops:
                self._refuse(self.at)
        elif self.match(_DISPLAY):
            pass
        elif program := self.match(_PROGRAMS):
            self._programs[program] = None
        elif command := self.match(_CLEAR):
            self._clear(command.split()[1:], start)
        elif loop := _LOOP.fullmatch(self.match(_LOOP)):
            self._loop(loop[2], bracketed=bool(loop[1]))
        elif found := _INDEX_NAMES.fullmatch(self.match(_INDEX_NAMES)):
            names = re.findall(r"\w+|~", re.sub(r"\.\.\..*", "", found[1]))
            numbers = list(INDEX_FUNCTIONS.get(found[2], {}).values())
            if len(names) > len(numbers):
                self._refuse(start)
            self._define(names, numbers)
        else:
            self._assignment(start)
        return True

    def _clear(self, names: list[str], start: int) -> None:
        self.spend(100 * len(self.variables))
        if names in ([], ["all"], ["-all"], ["variables"]):
            self.variables.clear()
        elif any(name.startswith("-") for name in names):
            self._refuse(start)
        else:
            self.variables = {n: v for n, v in self.variables.items() if n.partition(".")[0] not in names}

    def _loop(self, counter: str, bracketed: bool) -> None:
        """The body is read again for each value, which is a column of the matrix after the =."""
        values = self.numeric(self.expression())
        if bracketed and not self.take(")"):
            self.unexpected()
        if not values.size:
            self.fail("the loop has nothing to count; correct its range, or remove it")
        self._passes += values.shape[1]
        if self._passes > _MOST_PASSES:
            self.fail(f"loops may make {_MOST_PASSES:,} passes in all; assign to whole columns instead")
        if len(self._loops) >= caps.NESTING:
            self.fail(f"loops are nested deeper than the limit of {caps.NESTING}")
        body = self.at
        self._loops.append(self.line)
        for column in values.T:
            self.at = body
            self.variables[counter] = column.reshape(-1, 1)
            self._statements()
            self.spend(10 * (self.at - body))
        self._loops.pop()

    def _define(self, names: list[str], numbers: list[int]) -> None:
        for name, number in zip(names, numbers, strict=False):
            self.spend()
            self.variables[name] = scalar(number)

    def _assignment(self, start: int) -> None:
        name = self.match(_TARGET)
        if not name or name == self._struct or name.rpartition(".")[0] in self.variables:
            self._refuse(start)
        if self._programs:  # the value could depend on what they would have computed
            self._refuse(start)
        if self.take("="):
            self.row_lines = []
            self.variables[name] = self.expression()
            self._lines[name] = self.row_lines
            return
        if name not in self.variables:
            self._refuse(start)
        before = self.variables[name]
        if isinstance(before, list):
            self.variables[name] = self._edited_names(before, start)
            return
        matrix = self.numeric(before)
        subscripts = self.subscripts(matrix.shape)
        if not self.take("="):
            self._refuse(start)
        if self.match(_NOTHING):
            after = matrices.delete(matrix, subscripts)
        else:
            after = matrices.assign(matrix, subscripts, self.numeric(self.expression()))
        # A loop changes a few cells at a time, and copying the others costs far less than arithmetic.
        chosen = [after.shape[k] if part is None else part.size for k, part in enumerate(subscripts)]
        self.spend(after.size // 10 + max(after.size - matrix.size, int(np.prod(chosen))))
        if len(after) != len(matrix):
            self._lines[name] = []
        self.variables[name] = after

    def _edited_names(self, rows: list[list[str]], start: int) -> list[list[str]]:
        """names{k} = 'text', which may be one past the end, or names(k) = []."""
        self.spend(10 * len(rows))
        subscripts = self.subscripts((len(rows), 1), "{}" if self.peek() == "{" else "()")
        first_column = all(part is None or part.tolist() == [[1]] for part in subscripts[1:])
        if not self.take("=") or not first_column or any(len(row) != 1 for row in rows):
            self._refuse(start)
        if self.match(_NOTHING) and "{" not in self.text[start : self.at]:
            gone = set(matrices.positions(subscripts[0], len(rows)).tolist())
            return [row for k, row in enumerate(rows) if k not in gone]
        chosen, value = matrices.positions(subscripts[0], len(rows) + 1), self.expression()
        if isinstance(value, list) and len(value) == len(value[0] if value else "") == 1:
            value = value[0][0]
        if len(chosen) != 1 or not isinstance(value, str):
            self._refuse(start)
        return [*rows[: chosen[0]], [value], *rows[chosen[0] + 1 :]]

    def _refuse(self, start: int) -> NoReturn:
        self.at = start
        statement = excerpt(self.text[start : start + 80].partition("\n")[0].strip(), 60)
        self.fail(
            f"{statement} could change the data, and opfdash runs no code; "
            "remove it, or save the case again with MATPOWER's savecase"
        )
