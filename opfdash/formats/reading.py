"""Read a user's file as a scenario, whichever format it has."""

import re
from pathlib import Path
from typing import Any

from opfdash import caps
from opfdash.errors import InputError
from opfdash.formats.json_text import parse_json
from opfdash.formats.matpower.mat_file import is_mat_file, read_mat_file
from opfdash.formats.matpower.pypower import is_python, read_pypower
from opfdash.formats.matpower.reader import read_matpower
from opfdash.formats.matpower.script import read_script
from opfdash.formats.pandapower.reader import read_pandapower
from opfdash.formats.pandapower.tables import is_pandapower
from opfdash.formats.pandapower.workbook import workbook_document
from opfdash.formats.psse.raw import looks_like_raw, read_raw
from opfdash.formats.psse.rawx import is_rawx, read_rawx
from opfdash.formats.psse.reader import read_psse
from opfdash.formats.scenario_file import parse_scenario
from opfdash.formats.text import check_size, decode, element_name, one_line, too_large
from opfdash.formats.ucte import looks_like_ucte, read_ucte
from opfdash.formats.unsupported import refuse_if_unsupported
from opfdash.model.scenario import Scenario

_KNOWN = (
    "a MATPOWER case (.m, .mat or .py), a pandapower network saved by to_json or to_excel,"
    " a PSS/E case (.raw or .rawx), a UCTE file, or a scenario file"
)
_MATLAB = re.compile(r"^[ \t]*+(function\b|mpc\.\w|busdata[ \t]*+=)", re.MULTILINE)


def read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(caps.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"Cannot read {one_line(str(path))}: it is not a valid path.") from None
    if len(data) > caps.FILE_BYTES:
        raise too_large(path.name)
    return data


def read_json(data: bytes, name: str) -> Any:
    return parse_json(decode(data, name).text, name)


def read_scenario(data: bytes, name: str) -> Scenario:
    """The content decides the format. `name` is the file's name, for messages and as a title."""
    name = one_line(name)
    check_size(data, name)
    refuse_if_unsupported(data, name)
    stem, _, suffix = name.rpartition(".")
    title = element_name(stem or name) or "network"
    if is_mat_file(data):
        return read_matpower(read_mat_file(data, name), title)
    if data.startswith(b"PK\x03\x04") and (b"xl/workbook" in data or suffix.lower() == "xlsx"):
        return read_pandapower(workbook_document(data, name), title)
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise InputError(f"{name} is an archive. A network must be {_KNOWN}.")
    if suffix.lower() == "mat" and not data.lstrip().startswith((b"%", b"function", b"{")):
        raise InputError(f"{name} is not a MAT-file of version 5 to 7. Save it with save -v7.")

    decoded = decode(data, name)
    if decoded.text.lstrip().startswith("{") or suffix.lower() in ("json", "rawx"):
        scenario = _from_json(parse_json(decoded.text, name), name, title)
    elif looks_like_ucte(decoded.text) or suffix.lower() in ("uct", "ucte"):
        scenario = read_ucte(decoded.text, name, title)
    elif looks_like_raw(decoded.text) or suffix.lower() == "raw":
        scenario = read_psse(read_raw(decoded.text, name), title)
    elif suffix.lower() == "py" or (suffix.lower() != "m" and is_python(decoded.text)):
        scenario = read_matpower(read_pypower(decoded.text, name), title)
    elif suffix.lower() == "m" or _MATLAB.search(decoded.text):
        scenario = read_matpower(read_script(decoded.text), title)
    else:
        raise InputError(f"{name} is not in a format that opfdash reads. Use {_KNOWN}.")
    return scenario.model_copy(update={"notes": (*scenario.notes, *decoded.notes)})


def _from_json(document: Any, name: str, title: str) -> Scenario:
    if is_rawx(document):
        return read_psse(read_rawx(document, name), title)
    if is_pandapower(document):
        return read_pandapower(document, title)
    if isinstance(document, dict) and isinstance(document.get("request"), dict):
        if "scenario" not in document["request"]:
            raise InputError(f"{name} is an exported run that holds no scenario.")
        return parse_scenario(document["request"]["scenario"])
    if not isinstance(document, dict) or document.keys().isdisjoint(("buses", "branches", "units")):
        raise InputError(f"{name} is JSON, but holds no network. Use {_KNOWN}.")
    return parse_scenario(document)
