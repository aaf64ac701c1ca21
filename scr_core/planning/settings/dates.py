"""Days of a 365-day year, written "MM-DD"."""

import re
from datetime import date, timedelta
from typing import Annotated

from pydantic import BeforeValidator

YEAR_DAYS = 365
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_NEW_YEAR = date(2001, 1, 1)


def _checked(value: object) -> str:
    text = f"{value:%m-%d}" if isinstance(value, date) else value
    try:
        if isinstance(text, str) and (match := re.fullmatch(r"([0-9]{1,2})-([0-9]{1,2})", text.strip())):
            month, day = map(int, match.groups())
            return f"{date(_NEW_YEAR.year, month, 28 if (month, day) == (2, 29) else day):%m-%d}"
    except ValueError:
        pass
    raise ValueError(
        f'“{value}” is not a day of the year. Write the month first, such as "03-15" for 15 March'
    )


MonthDay = Annotated[str, BeforeValidator(_checked)]


def day_of_year(month_day: str) -> int:
    """1 January is day 0."""
    return (date(_NEW_YEAR.year, *map(int, month_day.split("-"))) - _NEW_YEAR).days


def month_day(day: float) -> str:
    return f"{_NEW_YEAR + timedelta(days=round(day) % YEAR_DAYS):%m-%d}"


def spoken(day: float, short: bool = False) -> str:
    """Such as "15 March", for a day counted from 1 January of any year."""
    when = _NEW_YEAR + timedelta(days=round(day) % YEAR_DAYS)
    return f"{when.day} {MONTHS[when.month - 1][: 3 if short else None]}"


def days(count: float) -> str:
    """Such as "60 days". A long time is rounded to whole days."""
    return f"{count:,.0f} days" if count >= 10 else f"{count:.2g} day{'' if count == 1 else 's'}"
