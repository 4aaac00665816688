"""Formats that opfdash recognises but does not read. Each is refused by name, with a remedy."""

import re

from opfdash.errors import InputError

_CIM_NAMESPACES = ("iec.ch/TC57/", "cim.ucaiug.io/ns")
# An archive lists its members' names at its end. A CGMES model has a file for each profile.
_CGMES_MEMBER = re.compile(rb"(?<![a-z])(EQ|SSH|TP|SV)(?![a-z])[\w.-]{0,80}\.(xml|zip)", re.IGNORECASE)
_LOOKED_AT_BYTES = 8192


def refuse_if_unsupported(data: bytes, name: str) -> None:
    start = data[:_LOOKED_AT_BYTES].replace(b"\x00", b"").decode("ascii", "ignore").lstrip()
    cim = start.startswith("<") and any(namespace in start for namespace in _CIM_NAMESPACES)
    if cim or (data.startswith(b"PK\x03\x04") and _CGMES_MEMBER.search(data[-_LOOKED_AT_BYTES:])):
        raise InputError(
            f"{name} is a CGMES (CIM) model, which opfdash does not read. Export it as PSS/E RAW of revision"
            " 33, or convert it with pandapower's from_cim and save it with to_json."
        )
    if name.lower().endswith(".sav") and b"\x00" in data[:_LOOKED_AT_BYTES]:
        raise InputError(
            f"{name} looks like a binary saved case of PSS/E or PSLF, which opfdash does not read. Save it"
            " from that program as PSS/E RAW of revision 32 to 35."
        )
