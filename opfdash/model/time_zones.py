"""Time zones as users name them."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from opfdash.errors import InputError, excerpt

_OFFSET = re.compile(r"(?:UTC|GMT|Z)? *(?:([-+])([0-9]{1,2})(?::?([0-5][0-9]))?)?", re.IGNORECASE)
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_+/-]{1,60}")


def parse_zone(text: str) -> tzinfo:
    """A name such as Europe/Berlin, whose clocks may change, or a fixed offset such as UTC-5 or +05:30."""
    text = text.strip().replace("\u2212", "-")
    if text and (found := _OFFSET.fullmatch(text)):
        offset = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
        if offset <= timedelta(hours=14):
            return timezone(-offset if found[1] == "-" else offset)
    elif _NAME.fullmatch(text):
        try:
            return ZoneInfo(text)
        except (LookupError, ValueError, OSError):
            pass
    raise InputError(f"{excerpt(text)} is not a time zone; write one like Europe/Berlin or UTC-5")


def checked_zone(text: str) -> str:
    parse_zone(text)
    return text.strip()
