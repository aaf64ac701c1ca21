"""Who is who: the table of animals, ids that are spelled two ways, and ids found to be one animal."""

import numpy as np

from scr_core.readers.fieldwork.records import Records
from scr_core.readers.notes import Notes, Option, quoted
from scr_core.readers.tables.source import Source
from scr_core.readers.values.ids import looks_like_excel_date, loose, match_names
from scr_core.readers.values.labels import Labels, is_gap
from scr_core.study import Data


class Register:
    """Renames the records' animals, and gives the rows of the animals table the same names."""

    def __init__(self, records: Records, sources: list[Source], data: Data, notes: Notes) -> None:
        self.sources, self.data, self.notes = sources, data, notes
        _one_spelling(records)
        self._known = list(records.animal.values)
        listed = sources[0].labels("animal") if sources else Labels.same("", 0)
        pairs = [(rule.animal, rule.same_as) for rule in data.merge]
        if sources:
            others = sources[0].labels("same_as").text()
            pairs += [(a, b) for a, b in zip(listed.text(), others, strict=True) if a and not is_gap(b)]
        self._spelling = match_names(
            {*listed.values, *(name for pair in pairs for name in pair)}, self._known
        )
        self._same_as: dict[str, str] = {}
        for animal, other in pairs:
            if self.resolve(animal) != self.resolve(other):
                self._same_as[self.resolve(animal)] = self.resolve(other)
        self.names = listed.map(self.resolve)
        self._merge(records)

    def resolve(self, name: str) -> str:
        name = self._spelling.get(name, name)
        while name in self._same_as:
            name = self._same_as[name]
        return name

    def _merge(self, records: Records) -> None:
        merged = records.animal.test(self._same_as.__contains__) & records.live
        pairs = (f"{name}” with “{self.resolve(name)}" for name in records.animal.distinct(merged))
        records.report(merged, "note", "merged_animals", f"Identities were merged: {quoted(pairs)}.")
        self._known += records.animal.values
        records.animal = records.animal.map(self.resolve)

    def having(self, header: str, values: set[str]) -> set[str]:
        """The animals with one of these values, loosely spelled, in a column of the animals table."""
        if not self.sources or not self.sources[0].table.has(header):
            return set()
        return set(
            self.names.distinct(self.sources[0].table.labels(header).test(lambda v: loose(v) in values))
        )

    def split_by_session(self, records: Records, session: Labels) -> None:
        """If ids start again in each session, animal 1 of 2021 becomes "2021 1"."""
        if self.data.ids_restart:
            records.animal = session.join(records.animal)
            self._merge(records)
        elif self.data.ids_restart is None and _seem_to_restart(records, session):
            self.notes.add(
                "warning",
                "ids_restart",
                "The animals of every session are numbered 1, 2, 3 and so on. "
                "The same number was taken to be the same animal.",
                "If numbering starts again in each session, set ids_restart = true under [data].",
                records.first_file,
                options=[
                    Option("They start again", {"ids_restart": True}),
                    Option("They carry on", {"ids_restart": False}),
                ],
            )
        known = {*self._known, *records.animal.values, *self.names.values}
        for rule in self.data.merge:
            if missing := [n for n in (rule.animal, rule.same_as) if self._spelling.get(n, n) not in known]:
                message = f"A rule merges {quoted(missing)}, which no record has."
                self.notes.add("warning", "rule", message, "Check its spelling, or remove it.")


def _one_spelling(records: Records) -> None:
    counts = np.bincount(records.animal.codes, minlength=len(records.animal.values))
    usual: dict[str, str] = {}
    for _, name in sorted(zip(-counts, records.animal.values, strict=True)):
        usual.setdefault(loose(name), name)
    odd = records.animal.test(lambda name: usual[loose(name)] != name and not is_gap(name))
    pairs = (f"{name}” as “{usual[loose(name)]}" for name in records.animal.distinct(odd))
    message = f"Ids that differ only in case or spacing were read as one animal: {quoted(pairs)}."
    records.report(odd, "warning", "animal_spelling", message, "If they are different animals, rename one.")
    records.animal = records.animal.map(lambda name: name if is_gap(name) else usual[loose(name)])
    dated = records.animal.test(looks_like_excel_date)
    message = f"These ids look like dates, which Excel may have made of them: {quoted(records.animal.distinct(dated))}."
    records.report(dated, "warning", "excel_id", message, "Check that each still stands for one animal.")
    names = set(records.animal.values)
    padded = records.animal.test(
        lambda name: name[:1] == "0" and name.strip("0") and name.lstrip("0") in names
    )
    message = (
        f"{quoted(records.animal.distinct(padded))} and the same without leading zeros were read as different "
        "animals."
    )
    records.report(
        padded, "warning", "animal_spelling", message, "If they are one, add a [[data.merge]] rule."
    )


def _seem_to_restart(records: Records, session: Labels) -> bool:
    sessions = np.unique(session.codes[records.live])
    for code in sessions:
        names = records.animal.distinct(records.live & (session.codes == code))
        numbers = {name.lstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz-_ 0") for name in names}
        if len(names) < 3 or numbers != {str(n) for n in range(1, len(names) + 1)}:
            return False
    return len(sessions) > 1
