"""An open study: its history, its fits, and what has been saved. It works with no view."""

from dataclasses import dataclass
from pathlib import Path

from scr_core.base.errors import InputError
from scr_core.results.records import Results
from scr_core.results.store import load_results, save_results, store_path
from scr_core.study import Study
from scr_core.study.file import load_study, save_study
from scrdesk.window.state.history import History, same_study
from scrdesk.window.state.shelf import Review, Shelf


@dataclass(frozen=True, eq=False)
class Snapshot:
    """All that Save writes, as it stood at one moment."""

    study: Study
    shelf: Shelf
    current: Results | None = None

    def __eq__(self, other: object) -> bool:
        if not (isinstance(other, Snapshot) and self.shelf is other.shelf):
            return False
        return self.study is other.study or same_study(self.study, other.study)

    def review(self) -> Review:
        return self.shelf.review(self.study, self.current)

    def save(self, path: Path, source: Path | None) -> None:
        """The study goes first: if the fits then cannot be written, the old ones only read as out of date."""
        save_study(self.study, path, source=source)
        self.save_fits(store_path(path))

    def save_fits(self, path: Path) -> None:
        if results := self.review().results:
            save_results(results, path)


class Document:
    def __init__(self, study: Study, path: Path | None = None) -> None:
        self.history = History(study)
        self.path = path
        self.shelf = Shelf()
        """Replaced, never changed, so that the thread that fits may set it."""
        self.current: Results | None = None
        """The survey and mask that the study now gives, with no models. None until they are known."""
        self.saved: Snapshot | None = None
        self.notice = ""
        """Something to tell the user on opening."""

    @classmethod
    def open(cls, path: Path) -> "Document":
        document = cls(load_study(path), path.absolute())
        document.load_fits(store_path(path))
        document.saved = document.snapshot()
        return document

    def load_fits(self, path: Path) -> None:
        """A study whose stored fits cannot be read still opens."""
        if path.is_file():
            try:
                self.shelf = Shelf.of(load_results(path))
            except InputError as error:
                self.notice = str(error)

    @property
    def study(self) -> Study:
        return self.history.study

    @property
    def title(self) -> str:
        return self.study.title or (self.path.stem if self.path else "Untitled study")

    def snapshot(self) -> Snapshot:
        return Snapshot(self.study, self.shelf, self.current)

    @property
    def modified(self) -> bool:
        return self.saved != self.snapshot()
