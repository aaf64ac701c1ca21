"""Numbers, levels and groups as a reader sees them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from math import floor, isfinite, isnan, log10

from scr_core.results.records import Level

MOST_NAMED = 6
LEVEL_WORDS: dict[Level, str] = {"ok": "OK", "note": "Note", "caution": "Caution", "unreliable": "Unreliable"}
MOVEMENT_WORDS = {
    "constant": "stay where they are",
    "independent": "move anywhere",
    "walk": "shift a little",
    "long-tailed walk": "shift a little and at times far",
    "stay or move": "either stay or move",
}
"""What activity centres do, by the name that the sensitivity check's table gives it."""
_GROUPS = {
    "sex=F": "females",
    "sex=M": "males",
    "b=1": "seen before",
    "bk=1": "seen there before",
    "B=1": "seen on the last occasion",
    "Bk=1": "seen there on the last occasion",
    "k=1": "detector used before",
    "K=1": "detector used on the last occasion",
    "flank=single": "one side",
    "flank=both": "both sides at once",
    "strip=half_mmdm": "½MMDM strip",
    "strip=mmdm": "MMDM strip",
}
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_GROUP_WORDS = {
    "region": "",
    "t": "occasion ",
    "h2": "class ",
    "to": "to ",
    "site": "",
    "session": "",
    "year": "",
}


def number(value: float, like: float | None = None) -> str:
    """Three significant figures, or as many decimals as `like` would get. NaN is empty."""
    if not isfinite(value):
        return "" if isnan(value) else "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e10:
        return f"{value:.2e}"
    decimals = _decimals(value)
    if like and isfinite(like):
        decimals = max(min(_decimals(like), decimals + 1), decimals - 1)
    return f"{value:,.{max(decimals, 0)}f}"


def _decimals(value: float) -> int:
    return 2 - floor(log10(abs(float(f"{value:.2e}"))))


def interval(lower: float, upper: float, like: float | None = None) -> str:
    return "" if isnan(lower) or isnan(upper) else f"{number(lower, like)} to {number(upper, like)}"


def group_parts(group: str) -> list[str]:
    """A level may itself hold a semicolon."""
    return re.split(r";(?=[^;=]+=)", group)


def is_of_one_occasion(group: str) -> bool:
    return any(part.startswith("t=") for part in group_parts(group))


def group_title(group: str) -> str:
    """Such as "Park, females" for "region=Park;sex=F"."""

    def title(part: str) -> str:
        name, _, level = part.partition("=")
        if name in _GROUP_WORDS:
            return _GROUP_WORDS[name] + level
        return _GROUPS.get(part) or part.replace("=", ": ", 1)

    return ", ".join(map(title, group_parts(group)))


def long_date(day: date) -> str:
    """In English, whatever the computer's language."""
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}"


def session_title(label: str) -> str:
    """For a sentence, after "in". A survey that was cut into periods labels each by its first day."""
    if found := re.fullmatch(r"(?:(.*) )?(\d{4}-\d\d-\d\d)", label):
        with suppress(ValueError):
            period = f"the period from {long_date(date.fromisoformat(found[2]))}"
            return f"{period} ({found[1]})" if found[1] else period
    return label


def percent(share: float) -> str:
    """Without its sign."""
    size = abs(share)
    return "less than 0.1%" if size < 0.001 else f"{size:.1%}" if size < 0.0995 else f"{size:,.0%}"


def listed(names: Sequence[str]) -> str:
    if len(names) > MOST_NAMED + 1:
        names = [*names[:MOST_NAMED], f"{len(names) - MOST_NAMED} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def capital(text: str) -> str:
    """Greek letters keep their case."""
    return (
        text[0].upper() + text[1:] if text[0].isascii() and not text.startswith(("g0", "p ", "z ")) else text
    )


def length(metres: float) -> str:
    value, unit = (metres / 1000, "km") if metres >= 2000 else (metres, "m")
    text = number(value)
    return f"{text.rstrip('0').rstrip('.') if '.' in text else text} {unit}"
