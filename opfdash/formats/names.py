"""File names made from users' text."""

import re
import unicodedata

_LONGEST = 60
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def safe_file_name(text: str) -> str:
    """A stem of ASCII letters, digits, hyphens and underscores. It is never empty."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text[:1000]) if not unicodedata.combining(c))
    stem = "-".join(re.findall(r"[A-Za-z0-9_]+", letters))[:_LONGEST].rstrip("-") or "opfdash"
    return f"{stem}_" if _WINDOWS_DEVICE.fullmatch(stem) else stem
