"""What was understood of a study's files, on the terminal."""

from collections.abc import Iterable

from scr_core.base.words import counted
from scr_core.export.report.tables import survey_in_columns
from scr_core.readers.crs import crs_name
from scr_core.readers.habitat import HabitatSources
from scr_core.readers.importing import Inspection
from scr_core.readers.layouts.headers import ROLE_NAMES
from scr_core.readers.ledger import Tally
from scr_core.readers.tables.source import Source
from scr_core.results.wording import number
from scr_core.study import HabitatSettings
from scr_core.survey import Survey
from scr_core.survey.survey import ALIVE, FEMALE, MALE
from scrdesk.terminal import show, show_findings, show_table

_ROWS_NAMED = 4
_SESSIONS_ACROSS = 5


def show_files(inspection: Inspection) -> None:
    for source in inspection.sources:
        sheet = f", sheet {source.table.sheet}" if source.table.sheet else ""
        size = counted(len(source), "row")
        show(f"\n{source.kind.capitalize()}: {source.file}{sheet} ({source.layout.name}), {size}", "bold")
        show(f"  Columns: {'; '.join(_roles(source)) or 'none needed'}")
        for tally in source.account.tallies():
            if tally.fate != "used":
                show(f"  {len(tally.rows):,} {tally.fate}: {tally.reason} ({_first_rows(tally)})")
            elif inspection.imported:
                show(f"  {len(tally.rows):,} used")
    show("")


def _roles(source: Source) -> list[str]:
    roles = [f"{name} = {source.header(role)}" for role, name in ROLE_NAMES.items() if source.has(role)]
    if source.has("usage"):
        roles.append(f"usage in {counted(len(source.columns['usage']), 'column')}")
    return roles


def _first_rows(tally: Tally) -> str:
    named = ", ".join(map(str, tally.rows[:_ROWS_NAMED]))
    more = ", ..." if len(tally.rows) > _ROWS_NAMED else ""
    return f"{'rows' if len(tally.rows) > 1 else 'row'} {named}{more}"


def show_survey(survey: Survey) -> None:
    sex = survey.animals.sex
    counts = {
        "animal": len(survey.animals),
        "detection": sum(len(session.detections) for session in survey.sessions),
        "detector": len({name for session in survey.sessions for name in session.detectors.ids}),
        "session": len(survey.sessions),
    }
    show(f"\n{', '.join(counted(count, noun) for noun, count in counts.items())}", "bold")
    show(f"Detector type: {survey.detector_type}. Coordinates: {crs_name(survey.crs)}.")
    if (sex >= 0).any():
        show(
            f"Sex: {(sex == FEMALE).sum():,} female, {(sex == MALE).sum():,} male, {(sex < 0).sum():,} unknown."
        )
    if dead := (survey.animals.death_session != ALIVE).sum():
        show(f"Known deaths: {dead:,}.")
    _list(
        "Detector covariates", (name for session in survey.sessions for name in session.detectors.covariates)
    )
    for sheet in survey_in_columns(survey, _SESSIONS_ACROSS):
        show("")
        show_table(sheet.columns, sheet.rows, text_columns=1)


def show_habitat(sources: HabitatSources, settings: HabitatSettings) -> None:
    show_findings(sources.findings)
    if sources.fixed_cells or (settings.buffer_m and settings.spacing_m):
        mask = sources.build(settings.buffer_m, settings.spacing_m).mask
        show(
            f"\nHabitat: {len(mask):,} cells, {number(mask.spacing)} m apart, {number(mask.area_km2)} km² in all."
        )
        _list("Habitat covariates", mask.covariates)
    else:
        show("\nHabitat: the buffer or spacing is left to be chosen from the data when a model is fitted.")
        _list("Habitat covariates", sources.covariates)
    _list("Regions", (outline.name for outline in sources.outlines))


def _list(title: str, names: Iterable[str]) -> None:
    if distinct := dict.fromkeys(names):
        show(f"{title}: {', '.join(distinct)}.")
