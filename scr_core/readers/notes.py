"""What a reading has to say: findings, and questions whose answers are changes to the study."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scr_core.base.errors import InputError
from scr_core.base.findings import Finding, Severity
from scr_core.study import Study
from scr_core.study.section import Section


@dataclass(frozen=True)
class Option:
    """One answer. `changes` are new values for keys of [data]."""

    label: str
    changes: dict[str, Any]

    def apply(self, study: Study) -> Study:
        """Rules are added to those in the study, and tables are merged with theirs."""
        changes = {}
        for key, value in self.changes.items():
            old = getattr(study.data, key)
            if isinstance(value, dict) and isinstance(old, Section):
                value = old.but(**value)
            elif isinstance(value, dict) and isinstance(old, dict):
                value = old | value
            elif isinstance(value, tuple):
                value = (*old, *value)
            changes[key] = value
        return study.but(data=study.data.but(**changes))


@dataclass(frozen=True)
class Question:
    """A finding that the user can settle with one choice. If it is an error, they must."""

    finding: Finding
    options: tuple[Option, ...]

    @property
    def text(self) -> str:
        return self.finding.message


@dataclass
class Notes:
    findings: list[Finding] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)

    def add(
        self,
        severity: Severity,
        code: str,
        message: str,
        remedy: str = "",
        file: str = "",
        rows: Any = (),
        options: Sequence[Option] = (),
    ) -> None:
        finding = Finding(severity, message, remedy, file, tuple(np.unique(rows).astype(int).tolist()), code)
        if finding not in self.findings:
            self.findings.append(finding)
            if options:
                self.questions.append(Question(finding, tuple(options)))

    def stop_if_refused(self) -> None:
        if any(finding.severity == "error" for finding in self.findings):
            raise InputError(*self.findings)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep a refusal and carry on, so that the user hears of every fault at once."""
        try:
            yield
        except InputError as error:
            self.findings += [finding for finding in error.findings if finding not in self.findings]


def quoted(values: Iterable[object], most: int = 5) -> str:
    """The first few distinct values, for a message."""
    distinct = list(dict.fromkeys(values))
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(f"“{str(value)[:60]}”" for value in distinct[:most]) + more
