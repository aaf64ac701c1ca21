"""The open document with all that follows from it. Tabs read it, edit through it, and hear `changed`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

from pydantic import ValidationError
from PySide6.QtCore import QObject, Signal

from scr_core.analysis.new import with_starting_models
from scr_core.analysis.run import Prepared, collect
from scr_core.base.errors import Cancelled, InputError
from scr_core.base.findings import Finding
from scr_core.base.progress import Progress
from scr_core.readers.account import StudyAccount
from scr_core.readers.notes import Option, Question
from scr_core.readers.tables.source import Source
from scr_core.results.records import Results
from scr_core.study import Model, Study
from scr_core.study.paths import missing_paths
from scr_core.survey import Habitat, Survey
from scrdesk.window.state.document import Document
from scrdesk.window.state.edits import with_keys
from scrdesk.window.state.engine import (
    Engine,
    HabitatReading,
    SurveyReading,
    account_key,
    data_key,
    files_changed,
    habitat_key,
)
from scrdesk.window.state.fit_cache import FitStatus
from scrdesk.window.state.model_choices import ModelRules
from scrdesk.window.state.refusals import why_refused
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
        self.reader, self.fitter, self.writer, self.background = self.runners
        self.engine = Engine()
        self.document: Document | None = None
        self._forget()

    def _forget(self) -> None:
        self.reading: SurveyReading | None = None
        self._last_survey: Survey | None = None
        self._answered: list[Option] = []
        """Since the files were last read to the end. Their questions are hidden meanwhile."""
        self.account: StudyAccount | None = None
        self.habitat_reading: HabitatReading | None = None
        self.fit_status: FitStatus | None = None
        self.missing: tuple[str, ...] = ()
        self.interrupted = ""
        """Why the files were not read to the end."""
        self.queue: list[Queued] = []
        self._asked: dict[str, object] = {}

    def open(self, document: Document | None) -> None:
        self.reader.drop()
        self.background.drop("fit_status")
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
    def sources(self) -> tuple[Source, ...]:
        return self.reading.inspection.sources if self.reading else ()

    @property
    def _prepared(self) -> Prepared | None:
        """None while the last one is that of an earlier reading of the files."""
        last = self.habitat_reading
        return last.prepared if last and last.reading is self.reading else None

    @property
    def habitat(self) -> Habitat | None:
        return self._prepared.habitat if self._prepared else None

    @property
    def model_rules(self) -> ModelRules | None:
        """The prepared survey is the one that is fitted: its detectors have their covariates from layers."""
        if prepared := self._prepared:
            return ModelRules(prepared.imported.survey, prepared.habitat)
        return ModelRules(self.survey, None) if self.survey else None

    @property
    def results(self) -> Results | None:
        return self.fit_status.results if self.fit_status else None

    @property
    def fit_status_pending(self) -> bool:
        """Whether a fit has finished that `fit_status` does not hold yet."""
        return bool(
            self.document and (self.fit_status is None or self.fit_status.cache is not self.document.cache)
        )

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
            why = why_refused(error) if isinstance(error, ValidationError) else str(error)
            self.refused.emit("That cannot be used", why)
            return False
        self._follow()
        return True

    def set(self, table: str, key: str, value: Any) -> bool:
        title = key_title(section_name(table), key)
        return self.edit(
            f"change of {title[0].lower()}{title[1:]}", lambda s: with_keys(s, table, **{key: value})
        )

    def open_findings(self) -> tuple[tuple[Finding, ...], tuple[Question, ...]]:
        """The errors, warnings and questions about the files, with the questions about the habitat."""
        if self.reading is None:
            return (), ()
        inspection = self.reading.inspection
        questions = (*inspection.questions, *(self._prepared.sources.questions if self._prepared else ()))
        serious = (finding for finding in inspection.findings if finding.severity != "note")
        asked = (question.finding for question in questions if question.finding.severity != "note")
        return self.unanswered(tuple(dict.fromkeys((*serious, *asked))), questions), questions

    def unanswered(self, findings: Sequence[Finding], questions: Sequence[Question]) -> tuple[Finding, ...]:
        settled = {
            q.finding for q in questions for option in q.options if any(option is a for a in self._answered)
        }
        return tuple(finding for finding in findings if finding not in settled)

    def answer(self, options: Sequence[Option]) -> None:
        before = self.study
        self.edit(
            "answer", lambda study: reduce(lambda answered, option: option.apply(answered), options, study)
        )
        if self.study is not before:
            self._answered += options
            self.changed.emit()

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
        reading, habitat_reading = self.reading, self.habitat_reading
        if self.document and not self.reader.busy:
            self.reader.submit(
                lambda _: files_changed(reading, habitat_reading),
                lambda yes: self.read_again() if yes else None,
            )

    def _follow(self) -> None:
        """Start whatever work the study now needs."""
        if self.document:
            study = self.study
            for name, key, work, title in (
                ("reading", data_key(study), self.engine.read, "Reading the files"),
                ("account", account_key(study), self.engine.account, "Reading the files"),
                ("habitat_reading", habitat_key(study), self.engine.read_habitat, "Laying out the habitat"),
            ):
                if self._asked.get(name) != key:
                    self._asked[name], self.interrupted = key, ""
                    arrived = partial(self._arrived, name)
                    self.reader.submit(partial(work, study), arrived, self._not_read, title=title, key=name)
            self._update_fit_status()
        self.changed.emit()

    def _arrived(self, name: str, value: SurveyReading | StudyAccount | HabitatReading) -> None:
        assert self.document
        if isinstance(value, SurveyReading) and value.overview:
            before, self._last_survey = self._last_survey, value.overview.survey
            if self.document.takes_starting_models and self.document.history.redo_title is None:
                self.document.history.amend(with_starting_models(self.study, self._last_survey, before))
        if isinstance(value, HabitatReading):
            self._answered = []
        setattr(self, name, value)
        self._follow()

    def _not_read(self, error: Exception) -> None:
        self.interrupted = "Reading was cancelled." if isinstance(error, Cancelled) else explain(error)
        self.reader.drop("account")
        self.reader.drop("habitat_reading")
        self._asked.clear()
        self.changed.emit()

    def _update_fit_status(self) -> None:
        assert self.document
        last, study = self.habitat_reading, self.study
        prepared = self._prepared if last and habitat_key(last.study) == habitat_key(study) else None
        self.document.current = collect(prepared, ()) if prepared else None
        snapshot = self.document.snapshot()

        def updated(outcome: tuple[FitStatus, tuple[str, ...]]) -> None:
            self.fit_status, self.missing = outcome
            self.changed.emit()

        failed = self.report_failure("The fits could not be checked")
        self.background.submit(
            lambda _: (snapshot.fit_status(), missing_paths(study)), updated, failed, key="fit_status"
        )

    def report_failure(self, title: str) -> Callable[[Exception], None]:
        """A `failed` callback that tells the user, unless they cancelled."""

        def failed(error: Exception) -> None:
            if not isinstance(error, Cancelled):
                self.refused.emit(title, explain(error))

        return failed

    def fit(self, models: tuple[Model, ...] | None = None, more: frozenset[str] = frozenset()) -> None:
        """Queue these models, or all. One whose fit still holds is passed over when its turn comes."""
        assert self.document
        if models is None and self.document.takes_starting_models and self._is_reading():
            # The models are not known until the files have been read.
            self.reader.submit(lambda _: None, lambda _: self.fit(), key="fit")
            return
        self.check_files()
        for model in self.study.models_to_fit if models is None else models:
            self._enqueue(self.document, model, more)
        self.changed.emit()

    def _is_reading(self) -> bool:
        return any(job.key == "reading" for job in self.reader.jobs)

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
            self._update_fit_status()
            if isinstance(error, InputError):
                self.cancel_fits()
                self.read_again()
                self.blocked.emit()
            elif error:
                self.report_failure(f"{model.name} could not be fitted")(error)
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
