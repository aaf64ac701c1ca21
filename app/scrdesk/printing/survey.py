"""What was understood of a study's files, on the terminal."""

from collections.abc import Iterable
from itertools import chain

from scr_core.base.words import counted
from scr_core.readers.account import StudyAccount, TableAccount
from scr_core.readers.crs import crs_name
from scr_core.readers.habitat import HabitatSources
from scr_core.readers.layouts.headers import ROLE_NAMES
from scr_core.readers.ledger import Ledger, Tally
from scr_core.readers.notes import quoted
from scr_core.results.wording import number
from scr_core.study import HabitatSettings
from scr_core.survey import Survey
from scr_core.survey.summary import summary_table
from scr_core.survey.survey import ALIVE, FEMALE, MALE
from scrdesk.terminal import show, show_table

_ROWS_NAMED = 4
_SESSIONS_ACROSS = 5
_IN_A_LONG_LIST = ("Animals", "Detections", "Detectors", "Occasions", "Effort", "Longest move (m)")


def show_files(account: StudyAccount, ledger: Ledger) -> None:
    """Every file and sheet: its role and why, what each column was taken for, and what became of its rows."""
    unclaimed = list(ledger.accounts)
    for table in account.tables:
        about = [table.layout, counted(table.total_rows, "row") if table.columns else ""]
        about.append(table.session and f"session {table.session}")
        show(f"\n{table.role_name}: {', '.join(filter(None, (table.name, *about)))}", "bold")
        for line in filter(
            None, (table.reason, table.sidecars and f"Read with {', '.join(table.sidecars)}.")
        ):
            show(f"  {line}")
        if table.meanings:
            _show_columns(table)
        if rows := next((a for a in unclaimed if (a.file, a.kind) == (table.file, table.role)), None):
            unclaimed.remove(rows)
            for tally in rows.tallies():
                if tally.fate != "used":
                    show(
                        f"  {counted(len(tally.rows), 'row')} {tally.fate}: {tally.reason} ({_first_rows(tally)})"
                    )
                elif not account.refused:
                    show(
                        f"  {counted(len(tally.rows), 'row')} used" + f": {tally.reason}" * bool(tally.reason)
                    )
    show("")


def _show_columns(table: TableAccount) -> None:
    alike: dict[tuple[str, str], list[str]] = {}
    for column in table.columns:
        alike.setdefault((column.meaning_name, column.reason), []).append(column.title)
    for (meaning, reason), titles in alike.items():
        many = meaning == ROLE_NAMES["usage"].capitalize() and len(titles) > 2
        named = (
            f"{len(titles):,} columns, “{titles[0]}” to “{titles[-1]}”"
            if many
            else quoted(titles, len(titles))
        )
        show(f"    {meaning}: {named}. {reason}".rstrip())


def _first_rows(tally: Tally) -> str:
    named = ", ".join(map(str, tally.rows[:_ROWS_NAMED]))
    more = ", ..." if len(tally.rows) > _ROWS_NAMED else ""
    return f"{'rows' if len(tally.rows) > 1 else 'row'} {named}{more}"


def show_survey(survey: Survey) -> None:
    sex = survey.animals.sex
    counts = {
        "animal": len(survey.animals),
        "detection": sum(len(session.detections) for session in survey.sessions),
        "detector": len(
            {(session.site, name) for session in survey.sessions for name in session.detectors.ids}
        ),
        "session": len(survey.sessions),
    } | ({"site": len(survey.sites)} if len(survey.sites) > 1 else {})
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
    _list("Animal covariates", survey.animals.covariates)
    _list("Session covariates", (name for session in survey.sessions for name in session.covariates))
    _list(
        "Occasion covariates", (name for session in survey.sessions for name in session.occasion_covariates)
    )
    show("")
    headers, rows = summary_table(survey)
    if len(survey.sessions) <= _SESSIONS_ACROSS:
        labels, *figures = zip(headers, *rows, strict=True)
        show_table(labels, figures, text_columns=1)
    else:
        shown = [0, *(n for n, header in enumerate(headers) if header in _IN_A_LONG_LIST)]
        show_table([headers[n] for n in shown], [[row[n] for n in shown] for row in rows], text_columns=1)


def show_habitat(sources: HabitatSources, settings: HabitatSettings) -> None:
    show("")
    automatic = []
    for site in sources.sites:
        own = settings.at(site.name)
        if site.fixed_cells or (own.buffer_m and own.spacing_m):
            mask = site.build(own.buffer_m, own.spacing_m).mask
            size = f"{len(mask):,} cells, {number(mask.spacing)} m apart, {number(mask.area_km2)} km² in all"
            show(f"Habitat{site.at_site}: {size}.")
        else:
            automatic.append(site)
    if automatic:
        where = (
            ""
            if len(automatic) == len(sources.sites)
            else f" at {', '.join(site.name for site in automatic)}"
        )
        show(
            f"Habitat{where}: the buffer or spacing is left to be chosen from the data when a model is fitted."
        )
    for title, fenced in (("Fenced", True), ("Open", False)):
        _list(
            title,
            (site.name or "the habitat" for site in sources.sites if settings.at(site.name).fenced is fenced),
        )
    cells = (site.centres.covariates for site in sources.sites if site.centres)
    _list("Habitat covariates", chain(*cells, *(site.covariates for site in sources.sites)))
    _list("Regions", (outline.name for site in sources.sites for outline in site.outlines))


def _list(title: str, names: Iterable[str]) -> None:
    if distinct := dict.fromkeys(names):
        show(f"{title}: {', '.join(distinct)}.")
