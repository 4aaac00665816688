"""A PYPOWER case. Its syntax tree is read, and the file is never run.

It may assign numbers, text, lists, arrays and dicts, and do arithmetic on numbers and arrays.
"""

import ast
import math
import re
import warnings
from itertools import islice
from typing import Any, NoReturn

import numpy as np

from opfdash import caps
from opfdash.errors import InputError, Problem, excerpt
from opfdash.formats.matpower.case import Case, Value
from opfdash.formats.matpower.columns import INDEX_FUNCTIONS
from opfdash.formats.matpower.matrices import MOST_CELLS

_MOST_WORDS = 1_000_000  # numbers, names and signs; Python's parser needs about 500 bytes for each
_MOST_COMPUTED = 30_000_000
_WORD = re.compile(r"[\w.]{1,100}|\S")
_SIGNS = re.compile(r"^(?:def \w++\(|from (?:numpy|pypower)\b|import numpy\b|ppc *+[=\[])", re.MULTILINE)
_NUMPY = ("np", "numpy", "math")
_CONSTANTS = {"inf": math.inf, "Inf": math.inf, "nan": math.nan, "pi": math.pi}
_CODES = ("PQ", "PV", "REF", "NONE", "PW_LINEAR", "POLYNOMIAL")  # the other names are columns, from 0
_INDEX_NAMES = {
    name: float(number if name in _CODES else number - 1)
    for names in INDEX_FUNCTIONS.values()
    for name, number in names.items()
}
_OPERATIONS: dict[type, np.ufunc] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power,
}  # fmt: skip


def is_python(text: str) -> bool:
    return _SIGNS.search(text) is not None


def read_pypower(text: str, name: str) -> Case:
    if next(islice(_WORD.finditer(text), _MOST_WORDS, None), None):
        raise InputError(
            f"{name} has more than {_MOST_WORDS:,} numbers, names and signs, the limit for a Python file."
            " Save the case as a .mat file."
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            module = ast.parse(text)
    except SyntaxError as error:
        raise InputError(f"{name} is not valid Python at line {error.lineno or 1}: {error.msg}.") from None
    except (RecursionError, MemoryError, ValueError):
        raise InputError(f"{name} is nested too deeply to read. Write out plain numbers.") from None
    with np.errstate(all="ignore"):
        return _Module(text, name).read(module)


class _Module:
    def __init__(self, text: str, name: str) -> None:
        self._text, self._name = text, name
        self._variables: dict[str, Any] = {}
        self._line, self._computed = 1, 0

    def read(self, module: ast.Module) -> Case:
        functions = [each for each in module.body if isinstance(each, ast.FunctionDef)]
        if len(functions) > 1:
            self._line = functions[1].lineno
            self._fail("defines a second function; keep only the one that returns the case")
        statements = [each for each in module.body if each not in functions]
        for function in functions:
            if function.decorator_list or ast.unparse(function.args):
                self._line = function.lineno
                self._refuse()
            statements += function.body
        try:
            case = self._follow(statements)
            if not isinstance(case, dict):
                raise InputError(f"{self._name} holds no PYPOWER case: a dict with bus, gen and branch.")
            return Case({str(key): self._field(value) for key, value in case.items()})
        except InputError:
            raise
        except (TypeError, ValueError, LookupError, OverflowError):
            self._fail("has a key, an index or a size that does not fit; write out plain numbers")

    def _fail(self, message: str) -> NoReturn:
        raise InputError(Problem(message, where=f"line {self._line}"))

    def _refuse(self) -> NoReturn:
        statement = self._text.split("\n", self._line)[self._line - 1].strip()
        self._fail(
            f"{excerpt(statement[:80], 60)} could change the data, and opfdash runs no code; "
            "write out the values, or save the case as a .mat file"
        )

    def _spend(self, cells: int) -> None:
        self._computed += cells + 100
        if cells > MOST_CELLS or self._computed > _MOST_COMPUTED:
            self._fail(f"the file has more data or arithmetic than a case of {caps.BUSES:,} buses")

    def _follow(self, statements: list[ast.stmt]) -> Any:
        for statement in statements:
            self._line = statement.lineno
            match statement:
                case ast.Import() | ast.ImportFrom() | ast.Pass() | ast.Expr(ast.Constant()):
                    pass
                case ast.If(ast.Compare(ast.Name("__name__"), [ast.Eq()], [ast.Constant("__main__")]), _, []):
                    pass
                case ast.Assign([target], value):
                    self._assign(target, self._value(value))
                case ast.AugAssign(target, operator, value):
                    before = self._value(target)
                    after = self._apply(operator, before, self._value(value))
                    if isinstance(before, np.ndarray):
                        before[...] = after  # every name for the array sees the change
                        after = before
                    self._assign(target, after)
                case ast.Return(value) if value is not None:
                    return self._value(value)
                case _:
                    self._refuse()
        return self._variables.get("ppc", self._variables.get("mpc"))

    def _assign(self, target: ast.expr, value: Any) -> None:
        if isinstance(target, ast.Name):
            self._variables[target.id] = value
        elif not isinstance(target, ast.Subscript):
            self._refuse()
        elif isinstance(whole := self._value(target.value), dict):
            whole[self._key(target.slice)] = value
        elif isinstance(whole, np.ndarray):
            whole[self._index(target.slice, whole)] = self._array(value)
        else:
            self._refuse()

    def _value(self, node: ast.expr | None, depth: int = 0) -> Any:
        if depth > caps.NESTING:
            self._fail(f"is nested deeper than the limit of {caps.NESTING}")
        depth += 1
        match node:
            case ast.Constant(int() | float() as number):
                return float(number)
            case ast.Constant(str() as text):
                return text
            case ast.List(items) | ast.Tuple(items):
                return [self._value(item, depth) for item in items]
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                value = self._value(operand, depth)
                factor = -1.0 if isinstance(sign, ast.USub) else 1.0
                return factor * value if isinstance(value, float) else self._apply(ast.Mult(), factor, value)
            case ast.BinOp(left, operator, right):
                return self._apply(operator, self._value(left, depth), self._value(right, depth))
            case ast.Dict(keys, values):
                return {self._key(k, depth): self._value(v, depth) for k, v in zip(keys, values, strict=True)}
            case ast.Name(name) if name in self._variables:
                return self._variables[name]
            case ast.Name(name) if name in _INDEX_NAMES:
                return _INDEX_NAMES[name]
            case ast.Name() | ast.Attribute() if _library_name(node) in _CONSTANTS:
                return _CONSTANTS[_library_name(node)]
            case ast.Subscript(source, part):
                whole = self._value(source, depth)
                if isinstance(whole, dict):
                    return whole[self._key(part, depth)]
                if isinstance(whole, np.ndarray):
                    return whole[self._index(part, whole, depth)]
            case ast.Call(function, [argument], keywords) if all(map(_asks_for_floats, keywords)):
                if _library_name(function) in ("array", "asarray"):
                    return self._array(self._value(argument, depth), argument)
                if _library_name(function) == "float":
                    return float(self._value(argument, depth))
                if _library_name(function) == "sqrt":
                    return self._apply(ast.Pow(), self._value(argument, depth), 0.5)
        self._line = getattr(node, "lineno", self._line)
        return self._refuse()

    def _key(self, node: ast.expr | None, depth: int = 0) -> str:
        key = self._value(node, depth)
        if not isinstance(key, str):
            self._refuse()
        return key

    def _index(self, node: ast.expr, whole: Any, depth: int = 0) -> tuple[Any, ...]:
        index: list[Any] = []
        selected = 1
        parts = node.elts if isinstance(node, ast.Tuple) else [node]
        for axis, part in enumerate(parts):
            if isinstance(part, ast.Slice):
                ends = (part.lower, part.upper, part.step)
                index.append(slice(*(end and int(self._whole_numbers(end, depth)) for end in ends)))
                selected *= whole.shape[axis]
            else:
                numbers = self._whole_numbers(part, depth)
                index.append(numbers if numbers.ndim else int(numbers))
                selected *= numbers.size
        self._spend(selected * math.prod(whole.shape[len(parts) :]))
        return tuple(index)

    def _whole_numbers(self, node: ast.expr, depth: int) -> Any:
        numbers = self._array(self._value(node, depth))
        has_booleans = any(isinstance(getattr(each, "value", None), bool) for each in ast.walk(node))
        if has_booleans or numbers.ndim > 1 or not np.all(numbers == np.round(numbers)):
            self._refuse()
        return numbers.astype(int)

    def _apply(self, operator: ast.operator, first: Any, second: Any) -> Any:
        numeric = isinstance(first, float | np.ndarray) and isinstance(second, float | np.ndarray)
        if not numeric or type(operator) not in _OPERATIONS:
            self._refuse()
        self._spend(math.prod(np.broadcast_shapes(np.shape(first), np.shape(second))))
        return _OPERATIONS[type(operator)](first, second)

    def _array(self, value: Any, node: ast.expr | None = None) -> Any:
        """A copy of a number, a row or a list of rows. `node` gives the rows' lines."""
        if isinstance(value, float | np.ndarray):
            self._spend(np.size(value))
            return np.array(value, float)
        if not isinstance(value, list):
            self._fail("has text where a number is needed; remove the quotes")
        self._spend(len(value))
        if all(isinstance(cell, float) for cell in value):
            return np.array(value, float)
        self._spend(sum(map(len, value)))
        for k, row in enumerate(value):
            self._line = node.elts[k].lineno if isinstance(node, ast.List) else self._line
            if len(row) != len(value[0]):
                self._fail(f"has {len(row)} values where the first row has {len(value[0])}")
            if not all(isinstance(cell, float) for cell in row):
                self._fail("has a row that is not plain numbers; write out its values")
        return np.array(value, float)

    def _field(self, value: Any) -> Value:
        if isinstance(value, str):
            return value
        if isinstance(value, dict):
            return []  # a case has no use for one, and the reader says so
        if isinstance(value, list) and value and isinstance(value[0], str):
            self._spend(len(value))
            return [[name] for name in value]
        matrix: Value = np.atleast_2d(self._array(value))
        return matrix if np.size(matrix) else np.empty((0, 0))


def _library_name(node: ast.expr) -> str:
    """ "array" for both array and np.array."""
    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in _NUMPY:
        return node.attr
    return node.id if isinstance(node, ast.Name) else ""


def _asks_for_floats(keyword: ast.keyword) -> bool:
    return keyword.arg == "dtype" and _library_name(keyword.value) in ("float", "float64", "double")
