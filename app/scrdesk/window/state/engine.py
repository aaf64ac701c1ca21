"""Reading, preparing and fitting for the window, with nothing done twice. It runs off the Qt thread."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scr_core.analysis.run import Prepared, analyse, collect, prepare
from scr_core.base.errors import InputError
from scr_core.base.findings import Finding
from scr_core.base.progress import Progress
from scr_core.kernels.warm import compile_kernels
from scr_core.masks.choice import mask_needs
from scr_core.readers.account import StudyAccount, account_for
from scr_core.readers.importing import Inspection, inspect_data
from scr_core.readers.notes import Question
from scr_core.results.stale import extras_of, with_extras
from scr_core.study import Model, Study
from scr_core.study.paths import is_remote, locate, named_paths
from scrdesk.window.state.document import Document
from scrdesk.window.state.fit_cache import CachedFit
from scrdesk.window.state.overview import Overview, overview_of

Stamps = dict[Path, tuple[int, int] | None]


def data_key(study: Study) -> tuple[object, ...]:
    """All that reading the survey depends on."""
    return study.folder, study.data, study.data.model_fields_set


def account_key(study: Study) -> tuple[object, ...]:
    """All that the account of the files depends on."""
    return *data_key(study), study.habitat.in_force, study.regions


def habitat_key(study: Study) -> tuple[object, ...]:
    """All that the mask depends on."""
    return *account_key(study), mask_needs(study)


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


def _stamps(study: Study, names: Iterable[str]) -> Stamps:
    """A stranger's study may name a network share, which must not be touched."""
    return {path: _stamp(path) for path in (locate(study.folder, n) for n in names if not is_remote(n))}


def _unchanged(stamps: Stamps) -> bool:
    return all(_stamp(path) == stamp for path, stamp in stamps.items())


@dataclass(frozen=True, eq=False)
class SurveyReading:
    study: Study
    inspection: Inspection
    overview: Overview | None
    """None if the data were refused."""
    stamps: Stamps
    species: tuple[str, ...]
    """Those that the records name."""

    @property
    def detector_kinds(self) -> tuple[str, ...]:
        """What may each have a detector type of its own: the kinds in a column, or else several files."""
        sources = [source for source in self.inspection.sources if source.kind == "detectors"]
        sessions = self.overview.survey.sessions if self.overview else ()
        kinds = {str(k) for s in sessions for k in np.ravel(s.detectors.covariates.get("kind", ()))}
        several_at_once = len(sources) > max(len(sessions), 1)
        return tuple(sorted(kinds or ({source.file for source in sources} if several_at_once else ())))


@dataclass(frozen=True, eq=False)
class HabitatReading:
    """The survey with its mask, or the reasons why there is none."""

    study: Study
    reading: SurveyReading
    prepared: Prepared | None
    findings: tuple[Finding, ...]
    stamps: Stamps

    @property
    def questions(self) -> tuple[Question, ...]:
        return self.prepared.sources.questions if self.prepared else ()


def files_changed(*read: SurveyReading | HabitatReading | None) -> bool:
    return not all(_unchanged(each.stamps) for each in read if each)


class Engine:
    def __init__(self) -> None:
        self._reading: SurveyReading | None = None
        self._habitat_reading: HabitatReading | None = None
        self._locks = {"read": threading.Lock(), "prepare": threading.Lock(), "compile": threading.Lock()}

    @contextmanager
    def _alone(self, work: str, progress: Progress) -> Iterator[None]:
        """Two threads may want the same thing. The second waits for the first, and can be cancelled."""
        while not self._locks[work].acquire(timeout=0.05):
            progress("", None)
        try:
            yield
        finally:
            self._locks[work].release()

    def forget(self) -> None:
        """Stamps miss some changes, such as to a file that came with one that was refused."""
        self._reading = None

    def warm_up(self, progress: Progress) -> None:
        with self._alone("compile", progress):
            compile_kernels(progress)

    def read(self, study: Study, progress: Progress) -> SurveyReading:
        with self._alone("read", progress):
            last = self._reading
            if last and data_key(last.study) == data_key(study) and _unchanged(last.stamps):
                return last
            before = _stamps(study, named_paths(Study(data=study.data)))
            inspection = inspect_data(study, progress)
            imported = inspection.imported
            stamps = _stamps(study, imported.checksums if imported else ()) | before
            overview = overview_of(imported.survey) if imported else None
            records = (source for source in inspection.sources if source.kind == "detections")
            species = sorted({name for source in records for name in source.labels("species").values} - {""})
            self._reading = reading = SurveyReading(study, inspection, overview, stamps, tuple(species))
            return reading

    def account(self, study: Study, progress: Progress) -> StudyAccount:
        return account_for(study, self.read(study, progress).inspection)

    def read_habitat(self, study: Study, progress: Progress) -> HabitatReading:
        reading = self.read(study, progress)
        with self._alone("prepare", progress):
            last = self._habitat_reading
            same = last and last.reading is reading and habitat_key(last.study) == habitat_key(study)
            if not (last and same and _unchanged(last.stamps)):
                self._habitat_reading = last = self._prepare(study, reading, progress)
            return last

    def _prepare(self, study: Study, reading: SurveyReading, progress: Progress) -> HabitatReading:
        stamps, imported = _stamps(study, named_paths(study)), reading.inspection.imported
        if imported is None:
            return HabitatReading(study, reading, None, reading.inspection.findings, stamps)
        if mask_needs(study):
            self.warm_up(progress)
        try:
            prepared = prepare(study, progress, imported)
        except InputError as error:
            return HabitatReading(study, reading, None, error.findings, stamps)
        stamps = _stamps(study, prepared.sources.checksums) | stamps
        return HabitatReading(
            study, reading, prepared, (*prepared.sources.findings, *prepared.findings), stamps
        )

    def prepared(self, study: Study, progress: Progress) -> Prepared:
        habitat_reading = self.read_habitat(study, progress)
        if habitat_reading.prepared is None:
            raise InputError(*habitat_reading.findings)
        return replace(habitat_reading.prepared, study=study)

    def fit(
        self, document: Document, study: Study, model: Model, more: frozenset[str], progress: Progress
    ) -> None:
        """Put a fit on the document's cache, unless it is there. `more` are extras for this model alone."""
        prepared = self.prepared(study, progress)
        source = collect(prepared, ())
        earlier = document.cache.group_for(source).find(model)
        extras = extras_of(study) | more | (earlier.extras if earlier else frozenset())
        if earlier is None or earlier.change(model, extras):
            self.warm_up(progress)
            result = analyse(replace(prepared, study=with_extras(study, extras)), model, progress)
            document.cache = document.cache.plus(source, CachedFit(result, extras))
