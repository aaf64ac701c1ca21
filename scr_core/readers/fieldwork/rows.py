"""The rows of several tables as one, each with its file, its number and its fate."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from scr_core.base.arrays import Bools, Ints
from scr_core.base.findings import Severity
from scr_core.readers.ledger import Fate
from scr_core.readers.notes import Option
from scr_core.readers.tables.source import Source
from scr_core.readers.values.labels import Labels, is_gap


class Rows:
    """Several sources of one kind, end to end. A row is `live` until it is settled."""

    def __init__(self, sources: list[Source]) -> None:
        self.sources = sources
        self.file: Ints = np.repeat(np.arange(len(sources)), [len(source) for source in sources])
        self.row: Ints = np.concatenate([source.table.rows for source in sources])
        self.live: Bools = np.ones(len(self.row), bool)

    def __len__(self) -> int:
        return len(self.row)

    @property
    def first_file(self) -> str:
        """The one to name in a finding about them all."""
        return self.sources[0].file

    def has(self, *roles: str) -> bool:
        return any(source.has(*roles) for source in self.sources)

    def labels(self, role: str) -> Labels:
        return Labels.stack([source.labels(role) for source in self.sources])

    def column(self, header: str) -> Labels:
        """By its header rather than its role. It is blank in a file that lacks it."""
        return Labels.stack([source.table.labels(header) for source in self.sources])

    def in_files(self, holds: Callable[[Source], bool]) -> Bools:
        """The rows of the sources for which `holds` is true."""
        return np.array([holds(source) for source in self.sources])[self.file]

    def session_labels(self) -> Labels:
        parts = [Labels.same(s.session, len(s)) if s.session else s.labels("session") for s in self.sources]
        return Labels.stack(parts).map(lambda text: "" if is_gap(text) and text != "NA" else text)

    def split(self, which: Bools | Ints) -> Iterator[tuple[Source, Ints]]:
        """Each source with its live rows among these."""
        index = np.flatnonzero(which) if which.dtype == bool else which
        index, first = index[self.live[index]], 0
        for number, source in enumerate(self.sources):
            if len(own := index[self.file[index] == number]):
                yield source, own - first
            first += len(source)

    def settle(self, which: Bools | Ints, fate: Fate, reason: str) -> None:
        for source, rows in self.split(which):
            source.account.settle(rows, fate, reason)
        self.live[which] = False

    def report(
        self,
        which: Bools | Ints,
        severity: Severity,
        code: str,
        message: str,
        remedy: str = "",
        options: Sequence[Option] = (),
    ) -> None:
        """Make a finding, file by file, about those of these rows that are still live."""
        for source, rows in self.split(which):
            source.report(rows, severity, code, message, remedy, options)
