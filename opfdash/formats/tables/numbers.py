"""Numbers as people type them, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable

from opfdash.errors import excerpt

_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ \u00a0\u202f\u2009'’]\d{3})+(?:[.,]\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234 is 1.234 or 1234
_WITH_MARK = {
    mark: re.compile(rf"[-+]?(?:[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?")
    for mark, other in (".,", ",.")
}


def _plain(text: str) -> str:
    text = text.replace("\u2212", "-")
    return re.sub(r"[^-+\d.,]", "", text) if _SPACED.fullmatch(text) else text


def _mark(text: str) -> str | None:
    """The decimal mark that this number shows beyond doubt."""
    marks = [mark for mark, form in _WITH_MARK.items() if form.fullmatch(text)]
    return marks[0] if len(marks) == 1 else None


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The mark that a table's other numbers show it to use, or failing them its separator."""
    marks = {_mark(_plain(cell)) for cell in cells} - {None}
    if not marks and separator == ",":
        return "."
    return marks.pop() if len(marks) == 1 else None


def plain_number(cell: str, mark: str | None) -> str:
    """The cell as Python writes numbers. Other text is left for validation to refuse."""
    text = _plain(cell)
    if either := _EITHER.fullmatch(text):
        if either[1] != mark:
            decimal, whole = text.replace(",", "."), text.replace(either[1], "")
            raise ValueError(f"{excerpt(cell)} could mean {decimal} or {whole}; write {text}0 or {whole}")
        return text.replace(",", ".")
    own = _mark(text)
    if own is None:
        return text
    return text.replace("," if own == "." else ".", "").replace(",", ".")
