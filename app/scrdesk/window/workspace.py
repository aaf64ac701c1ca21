"""The open document with all that follows from it. Tabs read it, edit through it, and hear `changed`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic import ValidationError
from PySide6.QtCore import QObject, Signal

from scr_core.analysis.run import collect
from scr_core.base.errors import Cancelled, InputError
from scr_core.base.progress import Progress
from scr_core.results.records import Results
from scr_core.study import Model, Study
from scr_core.study.paths import missing_paths
from scr_core.survey import Habitat, Survey
from scrdesk.window.state.document import Document
from scrdesk.window.state.edits import with_keys
from scrdesk.window.state.engine import Engine, Ground, Reading, data_key, files_changed, habitat_key
from scrdesk.window.state.schema import complaint
from scrdesk.window.state.shelf import Review
from scrdesk.window.state.wording import key_title, section_name
from scrdesk.window.widgets.jobs import Job, Runner, explain


@dataclass(frozen=True)
class Queued:
    job: Job
    model: Model
    more: frozenset[str]


class Workspace(QObject):
    changed = Signal()
    replaced = Signal()
    """Another document, or none, is open. `changed` follows."""
    refused = Signal(str, str)
    """What could not be done, and why."""
    blocked = Signal()
    """A fit could not start because of the data or the habitat."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        # A thread each, so that no long fit, read or export keeps the user waiting for the rest.
        self.runners = tuple(Runner(self) for _ in range(4))
        self.reader, self.fitter, self.writer, self.clerk = self.runners
        self.engine = Engine()
        self.document: Document | None = None
        self._forget()

    def _forget(self) -> None:
        self.reading: Reading | None = None
        self.ground: Ground | None = None
        self.review: Review | None = None
        self.missing: tuple[str, ...] = ()
        self.interrupted = ""
        """Why the files were not read to the end."""
        self.queue: list[Queued] = []
        self._asked: dict[str, object] = {}

    def open(self, document: Document | None) -> None:
        self.reader.drop()
        self.clerk.drop("review")
        for queued in self.queue:
            queued.job.drop()
        self.document = document
        self._forget()
        self.replaced.emit()
        self._follow()

    @property
    def study(self) -> Study:
        assert self.document
        return self.document.study

    @property
    def survey(self) -> Survey | None:
        return self.reading.overview.survey if self.reading and self.reading.overview else None

    @property
    def habitat(self) -> Habitat | None:
        """Only if it belongs to `survey`."""
        ground = self.ground
        return (
            ground.prepared.habitat if ground and ground.prepared and ground.reading is self.reading else None
        )

    @property
    def results(self) -> Results | None:
        return self.review.results if self.review else None

    @property
    def reviewing(self) -> bool:
        """Whether a fit has finished that `review` does not hold yet."""
        return bool(self.document and (self.review is None or self.review.shelf is not self.document.shelf))

    @property
    def busy(self) -> bool:
        return any(runner.busy for runner in self.runners)

    def edit(self, title: str, change: Callable[[Study], Study]) -> bool:
        """Make one step that can be undone. A refused value is explained, and the controls go back."""
        assert self.document
        try:
            self.document.history.push(change(self.study), title)
        except (ValidationError, InputError) as error:
            self.changed.emit()
            why = complaint(error) if isinstance(error, ValidationError) else str(error)
            self.refused.emit("That cannot be used", why)
            return False
        self._follow()
        return True

    def set(self, table: str, key: str, value: Any) -> bool:
        title = key_title(section_name(table), key)
        return self.edit(
            f"change of {title[0].lower()}{title[1:]}", lambda s: with_keys(s, table, **{key: value})
        )

    def undo(self) -> None:
        if self.document:
            self.document.history.undo()
            self._follow()

    def redo(self) -> None:
        if self.document:
            self.document.history.redo()
            self._follow()

    def read_again(self) -> None:
        self.engine.forget()
        self._asked.clear()
        self._follow()

    def check_files(self) -> None:
        """Read the files again if another program has changed them."""
        reading, ground = self.reading, self.ground
        if self.document and not self.reader.busy:
            self.reader.submit(
                lambda _: files_changed(reading, ground), lambda yes: self.read_again() if yes else None
            )

    def _follow(self) -> None:
        """Start whatever work the study now needs."""
        if self.document:
            study = self.study
            for name, key, work, title in (
                ("reading", data_key(study), self.engine.read, "Reading the files"),
                ("ground", habitat_key(study), self.engine.ground, "Laying out the habitat"),
            ):
                if self._asked.get(name) != key:
                    self._asked[name], self.interrupted = key, ""
                    arrived = partial(self._arrived, name)
                    self.reader.submit(partial(work, study), arrived, self._not_read, title=title, key=name)
            self._review()
        self.changed.emit()

    def _arrived(self, name: str, value: Reading | Ground) -> None:
        setattr(self, name, value)
        self._review()
        self.changed.emit()

    def _not_read(self, error: Exception) -> None:
        self.interrupted = "Reading was cancelled." if isinstance(error, Cancelled) else explain(error)
        self.reader.drop("ground")
        self._asked.clear()
        self.changed.emit()

    def _review(self) -> None:
        assert self.document
        ground, study = self.ground, self.study
        current = (
            ground and ground.reading is self.reading and habitat_key(ground.study) == habitat_key(study)
        )
        prepared = ground.prepared if ground and current else None
        self.document.current = collect(prepared, ()) if prepared else None
        snapshot = self.document.snapshot()

        def reviewed(outcome: tuple[Review, tuple[str, ...]]) -> None:
            self.review, self.missing = outcome
            self.changed.emit()

        failed = self.complain("The fits could not be checked")
        self.clerk.submit(lambda _: (snapshot.review(), missing_paths(study)), reviewed, failed, key="review")

    def complain(self, title: str) -> Callable[[Exception], None]:
        """A `failed` callback that tells the user, unless they cancelled."""

        def failed(error: Exception) -> None:
            if not isinstance(error, Cancelled):
                self.refused.emit(title, explain(error))

        return failed

    def fit(self, models: tuple[Model, ...] | None = None, more: frozenset[str] = frozenset()) -> None:
        """Queue these models, or all. One whose fit still holds is passed over when its turn comes."""
        assert self.document
        self.check_files()
        for model in self.study.models_to_fit if models is None else models:
            self._enqueue(self.document, model, more)
        self.changed.emit()

    def _enqueue(self, document: Document, model: Model, more: frozenset[str]) -> None:
        study, title = document.study, f"Fitting {model.name}"

        def work(progress: Progress) -> None:
            def named(message: str, share: float | None) -> None:
                progress(
                    message if not message or model.name in message else f"{model.name}: {message}", share
                )

            self.engine.fit(document, study, model, more, named)

        def ended(error: Exception | None) -> None:
            self.queue.remove(queued)
            self._review()
            if isinstance(error, InputError):
                self.cancel_fits()
                self.read_again()
                self.blocked.emit()
            elif error:
                self.complain(f"{model.name} could not be fitted")(error)
            self.check_files()
            self.changed.emit()

        queued = Queued(self.fitter.submit(work, ended, ended, title=title), model, more)
        self.queue.append(queued)

    def cancel_fits(self, name: str | None = None) -> None:
        """Of one model, or of all. Finished fits are kept."""
        for queued in self.queue:
            if name in (None, queued.model.name):
                queued.job.cancel()
        self.fitter.changed.emit()
        self.changed.emit()

    def shutdown(self) -> None:
        for runner in self.runners:
            runner.drop()
        for runner in self.runners:
            runner.shutdown(patience_s=3)
