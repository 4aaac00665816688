"""Recognise text in a code page for East Asian or Cyrillic script."""

import codecs
import re
from itertools import islice

CODE_PAGES = {
    "gb18030": "Simplified Chinese (GBK)",
    "cp932": "Japanese (Shift JIS)",
    "cp949": "Korean (EUC-KR)",
    "cp950": "Traditional Chinese (Big5)",
    "euc_jp": "Japanese (EUC-JP)",
    "cp1251": "Cyrillic (Windows-1251)",
}
_FAMILIES = {"gb": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949", "big5": "cp950", "euc_j": "euc_jp"}
_MOST_WORDS = 2000
# No code page here uses a byte below "0" within a character, so these pieces decode by themselves.
_WORD = re.compile(rb"[\x80-\xff][\x30-\xff]*+")
_FOREIGN, _RUN = re.compile(r"[^\x00-\x7f]"), re.compile(r"[^\x00-\x7f]{2,}")


def detect_code_page(data: bytes) -> str | None:
    """A key of CODE_PAGES, or None for what is more likely Western text.

    A network file is nearly all digits, so the detector is shown only the words that are not ASCII.
    """
    sample = b" ".join(word[0] for word in islice(_WORD.finditer(data), _MOST_WORDS))
    if len(sample) > 100 * _MOST_WORDS:
        sample = sample[: sample.rfind(b" ", 0, 100 * _MOST_WORDS) + 1]
    possible = [page for page in CODE_PAGES if _forms_words(sample, page)]
    if not possible:
        return None
    import chardet

    for guess in chardet.detect_all(sample, ignore_threshold=True):
        page = _family(guess["encoding"] or "ascii")
        if page in possible:
            return page
    return None


def _family(encoding: str) -> str:
    """The key of CODE_PAGES that includes this encoding, if any does."""
    try:
        name = codecs.lookup(encoding).name
    except LookupError:
        return ""
    return next((page for start, page in _FAMILIES.items() if name.startswith(start)), name)


def _forms_words(sample: bytes, page: str) -> bool:
    """Accented letters mostly stand alone among ASCII ones, while these scripts come in runs."""
    try:
        text = sample.decode(page)
    except UnicodeDecodeError:
        return False
    shortest = 3 if page == "cp1251" else 2
    in_runs = sum(len(run) for run in _RUN.findall(text) if len(run) >= shortest)
    return 2 * in_runs > len(_FOREIGN.findall(text))
