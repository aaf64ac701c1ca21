"""Numbers, levels and groups as a reader sees them."""

import re
from math import floor, isfinite, isnan, log10

from scr_core.results.records import Level

LEVEL_WORDS: dict[Level, str] = {"ok": "OK", "note": "Note", "caution": "Caution", "unreliable": "Unreliable"}
_GROUPS = {
    "sex=F": "females",
    "sex=M": "males",
    "b=1": "seen before",
    "bk=1": "seen there before",
    "strip=half_mmdm": "½MMDM strip",
    "strip=mmdm": "MMDM strip",
}
_GROUP_WORDS = {"region": "", "t": "occasion ", "h2": "class ", "to": "to "}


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


def group_title(group: str) -> str:
    """Such as "Park, females" for "region=Park;sex=F"."""

    def title(part: str) -> str:
        name, _, level = part.partition("=")
        return _GROUP_WORDS[name] + level if name in _GROUP_WORDS else _GROUPS.get(part, part)

    return ", ".join(map(title, re.split(r";(?=[^;=]+=)", group)))
