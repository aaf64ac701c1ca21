"""Help for a name that we do not know."""

from collections.abc import Iterable
from difflib import get_close_matches


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or "" if none is near."""
    by_fold = {k.casefold(): k for k in known}
    near = get_close_matches(name.casefold(), by_fold, n=1)
    return f"Did you mean “{by_fold[near[0]]}”?" if near else ""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = sorted(set(known))
    return nearest(name, names) or (f"Choose from: {', '.join(names)}." if names else "")
