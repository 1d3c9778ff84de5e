"""Reads the date, the clock time and the offset of a time stamp, each as people spell it."""

import re
from datetime import UTC, datetime

from ...core.limits import FIRST_YEAR, LAST_YEAR
from ...core.series import DAY, HOUR, MINUTE, SECOND, to_instant

# How each month's name begins in English, German, Spanish, French, Italian, Dutch and Portuguese.
_MONTHS = (
    "jan|jän|ene|gen",
    "feb|f[eé]v",
    "mar|mär|mrz|maa|mrt",
    "apr|abr|avr",
    "ma[yig]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ago|ao[uû]",
    "sep|set",
    "o[ckt]t|out",
    "nov",
    "d[eé][cz]|dic",
)
_HOURS_AHEAD = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "west": 1, "cet": 1, "mez": 1}
_HOURS_AHEAD |= {"cest": 2, "mesz": 2, "eet": 2, "eest": 3}
_WEEKDAY = re.compile(r"^[^\W\d]+\.?,\s*")


def day_and_month(text: str) -> tuple[int, int] | None:
    """The first two numbers of a date such as 01/02/2024, which are a day and a month in some order."""
    match = re.fullmatch(r"(\d\d?)[-/. ]+(\d\d?)[-/. ]+(\d\d|\d{4})\.?", _WEEKDAY.sub("", text))
    return (int(match[1]), int(match[2])) if match else None


def parse_date(text: str, *, day_first: bool) -> int | None:
    """The date's midnight in microseconds since 1970, or None if it is no date."""
    numbers = [int(digits) for digits in re.findall(r"\d{1,8}", text)]
    if len(numbers) == 1 and len(text) == 8:
        year = numbers[0] // 10_000
        month = numbers[0] // 100 % 100
        day = numbers[0] % 100
    elif len(numbers) == 3 and numbers[0] > 31 and re.fullmatch(r"[\d\s./-]+", _WEEKDAY.sub("", text)):
        year, month, day = numbers
    elif pair := day_and_month(text):
        (day, month) = pair if day_first else pair[::-1]
        year = numbers[2]
    elif len(numbers) == 2 and (month := _named_month(text)):
        day, year = numbers[::-1] if numbers[0] > 31 else numbers
    else:
        return None
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        midnight = to_instant(datetime(year, month, day, tzinfo=UTC))
    except ValueError:
        return None
    return midnight if FIRST_YEAR <= year <= LAST_YEAR else None


def parse_clock(text: str) -> int | None:
    """The time since midnight in microseconds, up to 24:00, or None if it is no time of day."""
    match = re.fullmatch(r"(\d\d?)(?:[:.h](\d\d))?(?:[:.](\d\d(?:[.,]\d+)?))?\s*(?:([ap])[. ]*m\.?)?", text)
    if not match:
        return None
    hour = int(match[1])
    minute = int(match[2] or 0)
    second = float((match[3] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or (match[4] and hour > 12):
        return None
    if match[4]:
        hour = hour % 12 + (12 if match[4] == "p" else 0)
    clock = hour * HOUR + minute * MINUTE + round(second * SECOND)
    return clock if clock <= DAY else None


def parse_offset(text: str) -> int | None:
    """How far a zone such as "+01:00" or "CEST" is ahead of UTC, in microseconds, or None if unknown."""
    if text in _HOURS_AHEAD:
        return _HOURS_AHEAD[text] * HOUR
    match = re.fullmatch(r"(?:utc|gmt)?\s*([+-])(\d\d?):?([0-5]\d)?", text)
    if not match or int(match[2]) > 14:
        return None
    return (int(match[2]) * HOUR + int(match[3] or 0) * MINUTE) * (1 if match[1] == "+" else -1)


def parse_length(text: str) -> int | None:
    """A length of time such as "PT15M", "15 min", "1h" or "00:15" in microseconds, or None if it is none."""
    text = text.strip().lower()
    if match := re.fullmatch(r"(?:pt?)?(\d{1,4}) ?(s|m|h|d)(?:ec|in|inutes?|inuten|ours?|r|ays?)?", text):
        is_month = text.startswith("p") and not text.startswith("pt") and match[2] == "m"
        return (
            None
            if is_month
            else int(match[1]) * {"s": SECOND, "m": MINUTE, "h": HOUR, "d": DAY}[match[2]] or None
        )
    return parse_clock(text) or None if ":" in text else None


def _named_month(text: str) -> int | None:
    # Words are tried from the end, because a weekday such as "martes" comes first.
    words = reversed(re.findall(r"[^\W\d]{3,}", text))
    return next((n for word in words for n, month in enumerate(_MONTHS, 1) if re.match(month, word)), None)
