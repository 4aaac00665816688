"""Time stamps as people and programs write them, in one column or in several."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np

from opfdash.errors import InputError, excerpt
from opfdash.formats.series.readings import DateOrder, Stamps
from opfdash.formats.series.titles import key
from opfdash.model.series import NOMINAL_START

HOUR, DAY = 3600, 86_400
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ROLES = {
    "stamp": "time timestamp datetime mtu timeutc utctime utctimestamp datetimeutc localtime start zeit",
    "date": "date datum",
    "year": "year yr",
    "month": "month mo",
    "day": "day dy",
    "hour": "hour hours hr h t period hourending he hourofyear hourofday index snapshot",
    "minute": "minute min",
}
_ROLE_OF = {title: role for role, titles in _ROLES.items() for title in titles.split()}
_CLOCK = (
    r"(?P<h>[0-9]{1,4})(?:[:.](?P<m>[0-9]{2})(?::(?P<s>[0-9]{2}(?:[.,][0-9]+)?))?|(?=\s?[ap]))\s?"
    r"(?:(?P<half>[ap])\.?m\.?)?\s?(?P<zone>z|utc|gmt)?\s?(?P<offset>[-+][0-9]{2}(?::?[0-9]{2})?)?"
)
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<date>(?:[0-9]{{1,4}}|{_MONTH})[-/. ]{{1,2}}(?:[0-9]{{1,2}}|{_MONTH})[-/., ]{{1,2}}[0-9]{{1,4}}"
    r"|[0-9]{8})"
)
_STAMP = re.compile(rf"{_DATE}(?:(?:t|,? +|_){_CLOCK})?")
_TIME = re.compile(_CLOCK)
_COMPACT = re.compile(r"((?:19|20)[0-9]{6})[:t ]?([0-9]{2})([0-9]{2})?(?:00)?(z?)")
_SERIAL = re.compile(r"[0-9]{5}([.,][0-9]+)?|[0-9]{9,10}|[0-9]{13}|[0-9]\.[0-9]+e\+04")
_MIDNIGHT = re.compile(r"[ T]0?0:00(?::00)?$")
_ENDING = re.compile(r"(?!.*start)(?:he|end.*|.*(?:end|ending|endof.*)(?:utc|gmt|local)?)")
_UNDER_AN_HOUR = re.compile(r"[(\[] *(?:m?s|sec(?:ond)?s?|min(?:ute)?s?) *[)\]]", re.IGNORECASE)
_INTERVAL_END = re.compile(r"(?<=:[0-9]{2})(?: \([a-z]+\))?(?: [-–] .*)?$")


def role_of(title: str) -> str | None:
    """The part of a time stamp that a column with this title holds."""
    return _ROLE_OF.get(_word(title))


def _word(title: str) -> str:
    return key(re.split(r"[(\[]", title)[0])


def looks_like_a_date(cell: str) -> bool:
    text = _tidy(cell)
    return not text.isdigit() and bool(_STAMP.fullmatch(text))


def is_a_day(cell: str) -> bool:
    """A date with no time, or at midnight, which is how a workbook holds one."""
    found = _STAMP.fullmatch(_tidy(_MIDNIGHT.sub("", cell)))
    return found is not None and found["h"] is None


def _tidy(cell: str) -> str:
    text = _INTERVAL_END.sub("", " ".join(cell[:100].casefold().split()), 1)
    if found := _COMPACT.fullmatch(text):
        return f"{found[1]} {found[2]}:{found[3] or '00'}{found[4]}"
    return text


def needed_roles(parts: dict[str, list[str]]) -> list[str]:
    """Of a table's time columns, those that make its stamps. `parts` holds the cells of each, by role."""
    if "stamp" in parts and not _is_time_of_day(parts["stamp"][0]):
        return ["stamp"]
    roles = []
    if "date" in parts:
        if len({day[-8:] for day in parts["date"] if ":" in day}) > 1:
            return ["date"]  # it has the times too
        roles = ["date"]
    elif {"month", "day"} <= parts.keys():
        roles = [role for role in ("year", "month", "day") if role in parts]
    if "stamp" in parts or "hour" in parts:
        roles.append("stamp" if "stamp" in parts else "hour")
        if "minute" in parts and _is_count(parts[roles[-1]][0]):
            roles.append("minute")
    elif not roles and parts.keys() & {"day", "month"}:
        raise InputError("it has days or months but no hours. Hourly or finer data are needed.")
    elif not roles and "minute" in parts:
        raise InputError("it has minutes but no hours. Write times like 00:15.")
    return roles


def read_stamps(
    parts: dict[str, list[str]], titles: dict[str, str], rows: list[int], order: DateOrder
) -> Stamps | None:
    """`parts` and `titles` are of the columns with the needed roles."""
    if not parts:
        return None
    for role in parts.keys() & {"stamp", "hour"}:
        if _is_count(parts[role][0]) and _UNDER_AN_HOUR.search(titles[role]):
            raise InputError(f"column {excerpt(titles[role])} does not count hours. Write times like 00:15.")
    days, clock = _days(parts), parts.get("stamp") or parts.get("hour") or []
    if "stamp" in parts and not _is_time_of_day(clock[0]):
        texts = clock
    elif not clock:
        texts = days
    else:
        clock = _as_clock(clock, parts.get("minute"), rows)
        if not days:
            return _without_dates(clock, rows)
        texts = [f"{_as_day(day)} {at}" for day, at in zip(days, clock, strict=True)]
    clock_title = titles.get("stamp") or titles.get("hour") or titles.get("date", "")
    is_ending = bool(_ENDING.fullmatch(_word(clock_title)))
    if all(map(_SERIAL.fullmatch, texts)) and not _COMPACT.fullmatch(texts[0]):
        return replace(_from_numbers(texts), at_end=is_ending)
    return _from_texts(texts, rows, order, is_ending)


def _days(parts: dict[str, list[str]]) -> list[str]:
    if "day" not in parts:
        return parts.get("date", [])
    years = parts.get("year") or [str(NOMINAL_START.year)] * len(parts["day"])
    return ["-".join(map(_whole, ymd)) for ymd in zip(years, parts["month"], parts["day"], strict=True)]


def _as_day(cell: str) -> str:
    if re.fullmatch(r"[0-9]{5}", cell):  # a spreadsheet's day number
        return date.fromordinal(_EXCEL_EPOCH + int(cell)).isoformat()
    return _MIDNIGHT.sub("", cell)


def _is_time_of_day(cell: str) -> bool:
    return bool(_TIME.fullmatch(_tidy(cell))) or _is_count(cell)


def _whole(cell: str) -> str:
    return re.sub(r"[.,]0+$", "", cell)


def _is_count(cell: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,4}", _whole(cell)))


def _as_clock(hours: list[str], minutes: list[str] | None, rows: list[int]) -> list[str]:
    if not _is_count(hours[0]):
        return hours
    for row, hour in zip(rows, hours, strict=True):
        if not re.fullmatch(r"[0-9]{1,6}", _whole(hour)):
            raise InputError(f"row {row}: {excerpt(hour)} is not a whole hour. Write times like 00:15.")
    minutes = minutes or ["0"] * len(hours)
    return [f"{_whole(h)}:{_whole(m).zfill(2)}" for h, m in zip(hours, minutes, strict=True)]


def _seconds(found: re.Match[str]) -> int:
    hour, minute = int(found["h"] or 0), int(found["m"] or 0)
    if minute > 59 or (found["half"] and not 1 <= hour <= 12):
        raise ValueError
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    return hour * HOUR + minute * 60 + round(float((found["s"] or "0").replace(",", ".")))


def _offset(found: re.Match[str]) -> float:
    if not found["offset"]:
        return 0.0 if found["zone"] else np.nan
    digits = found["offset"][1:].replace(":", "")
    hours = int(digits[:2]) + int(digits[2:] or 0) / 60
    if hours > 14:
        raise ValueError
    return -hours if found["offset"][0] == "-" else hours


def _without_dates(clock: list[str], rows: list[int]) -> Stamps:
    """Hours that count on, or times of day that start again at each midnight."""
    seconds = []
    for row, text in zip(rows, clock, strict=True):
        try:
            if count := re.fullmatch(r"([0-9]{1,6}):00", text):
                seconds.append(int(count[1]) * HOUR)
            elif found := _TIME.fullmatch(_tidy(text)):
                seconds.append(_seconds(found))
            else:
                raise ValueError
        except ValueError:
            raise InputError(f"row {row}: {excerpt(text)} is not a time. Write one like 13:00.") from None
    times = np.array(seconds)
    if times.max() <= DAY:
        times += DAY * np.cumsum(np.diff(times, prepend=times[0]) < -DAY / 2)
    if DAY in seconds and 0 not in seconds and len(times) > 1:
        times -= abs(times[1] - times[0])  # each is the end of its interval
    return Stamps(times.astype("datetime64[s]"), dated=False)


def _from_numbers(texts: list[str]) -> Stamps:
    """A spreadsheet's day numbers, or Unix time in seconds or milliseconds."""
    numbers = np.array([float(text.replace(",", ".")) for text in texts])
    if numbers.max() < 1e5:
        minutes = np.round((numbers + _EXCEL_EPOCH - _EPOCH) * 1440).astype(np.int64)
        return Stamps((60 * minutes).astype("datetime64[s]"))
    seconds = np.where(numbers > 1e11, numbers / 1000, numbers)
    return Stamps(seconds.astype(np.int64).astype("datetime64[s]"), np.zeros(len(texts)))


def _from_texts(texts: list[str], rows: list[int], order: DateOrder, at_end: bool) -> Stamps:
    def unreadable(position: int) -> InputError:
        return InputError(
            f"row {rows[position]}: {excerpt(texts[position])} is not a date and time. "
            "Write it like 2024-01-31 13:00, or delete the row."
        )

    dates, clock, offsets = [], np.empty(len(texts), np.int64), np.empty(len(texts))
    for position, text in enumerate(texts):
        found = _STAMP.fullmatch(_tidy(text))
        try:
            if found is None:
                raise ValueError
            clock[position], offsets[position] = _seconds(found), _offset(found)
        except ValueError:
            raise unreadable(position) from None
        if clock[position] > DAY:
            raise unreadable(position)
        dates.append(found["date"])
    day_number, days = _date_reader(list(dict.fromkeys(dates)), order), np.empty(len(texts), np.int64)
    for position, text in enumerate(dates):
        try:
            days[position] = day_number(text)
        except ValueError:
            raise unreadable(position) from None
    seconds = days * DAY + clock
    if (clock == DAY).any() and len(seconds) > 1:
        seconds -= int(np.median(np.abs(np.diff(seconds))))  # 24:00 shows that each ends its interval
        at_end = False
    stated = ~np.isnan(offsets)
    if stated.any() and not stated.all():
        row = rows[int(np.argmax(stated != stated[0]))]
        raise InputError(f"row {row}: some time stamps state an offset from UTC and others do not.")
    return Stamps(seconds.astype("datetime64[s]"), offsets if stated.all() else None, at_end=at_end)


def _date_reader(dates: list[str], order: DateOrder) -> Callable[[str], int]:
    """From a date as this file writes it to its number of days since 1970."""
    pairs = [
        (int(found[1]), int(found[2]), text)
        for text in dates
        if (found := re.match(r"([0-9]{1,2})[-/. ]+([0-9]{1,2})[-/., ]", text))
    ]
    if order == "auto":
        if any(first > 12 or "." in text for first, _, text in pairs):
            order = "dmy"
        elif any(second > 12 for _, second, _ in pairs):
            order = "mdy"
        elif unclear := [text for first, second, text in pairs if first != second]:
            raise InputError(
                f"the date {excerpt(unclear[0])} is ambiguous: the day or the month could come first. "
                "Set the date order (--date-order dmy or mdy), or write dates like 2024-01-31."
            )

    @cache
    def day_number(text: str) -> int:
        parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.split(r"[-/., ]+", text)
        if len(parts[0]) == 4 and parts[0].isdigit():
            year, month, day = parts
        elif parts[0].isalpha() or (order == "mdy" and parts[1].isdigit()):
            month, day, year = parts
        else:
            day, month, year = parts
        number = int(year) if len(year) > 2 else int(year) + (2000 if int(year) < 70 else 1900)
        if not 1801 <= number < 2200:
            raise ValueError
        month_number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        return date(number, month_number, int(day)).toordinal() - _EPOCH

    return day_number
