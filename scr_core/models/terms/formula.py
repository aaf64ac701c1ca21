"""Formulas such as `~ sex * bk + lure`. They are parsed, never evaluated, so they cannot run code."""

import re
from functools import lru_cache
from typing import NoReturn

from scr_core.base.errors import EstimationError

Term = tuple[str, ...]
"""The names that interact. The intercept, always present, is the empty term."""

MOST_TERMS = 64
MOST_CHARACTERS = 500
_TOKEN = re.compile(r"`[^`]+`|[\w.]+|\S")
_NAME = re.compile(r"`[^`]+`|[^\W\d][\w.]*")


class _Parser:
    """sum = product {+ product}; product = pair {* pair}; pair = atom {: atom}; atom = name | 1 | (sum)."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _TOKEN.findall(text)[::-1]

    def refuse(self, fault: str) -> NoReturn:
        raise EstimationError(
            f"The formula “{self.text[:80]}” {fault}. Write names joined by + (both effects), "
            "* (both and their interaction) or : (the interaction alone), such as “~ sex + bk”."
        )

    def take(self, token: str) -> bool:
        return bool(self.tokens and self.tokens[-1] == token and self.tokens.pop())

    def distinct(self, terms: list[Term]) -> list[Term]:
        first: dict[frozenset[str], Term] = {}
        for term in terms:
            first.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
        if len(first) > MOST_TERMS:
            self.refuse(f"has more than {MOST_TERMS} terms")
        return list(first.values())

    def sum(self) -> list[Term]:
        terms = self.product()
        while self.take("+"):
            terms = self.distinct(terms + self.product())
        return terms

    def product(self) -> list[Term]:
        terms = self.pair()
        while self.take("*"):
            right = self.pair()
            terms = self.distinct(terms + right + [a + b for a in terms for b in right])
        return terms

    def pair(self) -> list[Term]:
        terms = self.atom()
        while self.take(":"):
            right = self.atom()
            terms = self.distinct([a + b for a in terms for b in right])
        return terms

    def atom(self) -> list[Term]:
        if self.take("1"):
            return [()]
        if self.take("("):
            terms = self.sum()
            return terms if self.take(")") else self.refuse("lacks a closing bracket")
        if not self.tokens:
            self.refuse("ends too soon")
        if not _NAME.fullmatch(token := self.tokens.pop()):
            self.refuse(f"has “{token}” where a name should be")
        return [(token.strip("`"),)]


@lru_cache(maxsize=256)
def parse(text: str) -> tuple[Term, ...]:
    """The terms other than the intercept, simplest first. A name with spaces goes in `backticks`."""
    parser = _Parser(text)
    if len(text) > MOST_CHARACTERS or text.count("(") > MOST_TERMS:
        parser.refuse("is too long")
    parser.take("~")
    terms = parser.sum()
    if parser.tokens:
        parser.refuse(f"has an unexpected “{parser.tokens[-1]}”")
    return tuple(sorted(filter(None, terms), key=len))


def names_in(*formulas: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for text in formulas for term in parse(text) for name in term))
