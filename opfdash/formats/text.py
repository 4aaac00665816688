"""Turn bytes into text, however they were saved, and make users' text safe to write."""

import json
import re
from dataclasses import dataclass

from opfdash import caps
from opfdash.errors import InputError
from opfdash.formats.code_pages import CODE_PAGES, detect_code_page

_LONGEST_NAME = 200
# Control characters, line separators, and the code points that neither UTF-8 nor XML can hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_CODE_PAGE_NOTE = "The file is not Unicode, so it was read as {}. If names look wrong, save it as UTF-8."


@dataclass(frozen=True)
class Decoded:
    text: str  # every line ends with \n alone
    notes: tuple[str, ...] = ()


def too_large(name: str, when: str = "") -> InputError:
    return InputError(f"{name} is larger than the limit of {caps.FILE_BYTES >> 20} MB{when}.")


def check_size(data: bytes, name: str) -> None:
    if len(data) > caps.FILE_BYTES:
        raise too_large(name)


def decode(data: bytes, name: str) -> Decoded:
    check_size(data, name)
    # This goes by byte-order marks and the pattern of zero bytes, so it suits any text.
    encoding = json.detect_encoding(data)
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(
                f"{name} is damaged or not a text file: byte {error.start + 1:,} is not valid "
                f"{encoding.removesuffix('-sig').upper()}. Save it again as UTF-8."
            ) from None
        text, notes = _not_quite_utf8(data)
    # Old Windows tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{name} is damaged or not a text file: it contains zero bytes.")
    if not text.strip():
        raise InputError(f"{name} is empty.")
    return Decoded(re.sub(r"\r\r?\n|\r", "\n", text), notes)


def _not_quite_utf8(data: bytes) -> tuple[str, tuple[str, ...]]:
    """A code page hardly ever gives valid UTF-8, so the valid and invalid characters vote."""
    text = data.decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    # Two-byte code pages do give some, so against them UTF-8 needs a clear majority.
    if valid < 3 * invalid and (page := detect_code_page(data)):
        return data.decode(page, "replace"), (_CODE_PAGE_NOTE.format(CODE_PAGES[page]),)
    if valid >= invalid:
        return text, ("Some bytes are not valid UTF-8, and were replaced by \ufffd.",)
    return data.decode("cp1252", "replace"), (_CODE_PAGE_NOTE.format("Western European (Windows-1252)"),)


def one_line(text: str) -> str:
    """The text with a space for each character that could end a line or break a file."""
    return _UNPRINTABLE.sub(" ", text)


def element_name(value: object) -> str:
    """A name from another program's file, which may be a number or missing."""
    if isinstance(value, float):
        return "" if value != value else f"{value:.15g}"
    return one_line(str(value)[:_LONGEST_NAME]).strip() if isinstance(value, str | int) else ""
