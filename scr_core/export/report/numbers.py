"""The few numbers with which the summary and the technical report open."""

import re
from collections.abc import Iterator
from math import isfinite
from typing import NamedTuple

from scr_core.export.documents.content import (
    HeadlineNumbers,
)
from scr_core.figures.style import shortened
from scr_core.results import sites
from scr_core.results.headline import (
    PER_KM2,
    density_unit,
)
from scr_core.results.intervals import advised
from scr_core.results.known import sides_known
from scr_core.results.merit import caveat, flag
from scr_core.results.records import Estimate, ModelResult, Results
from scr_core.results.wording import group_title, interval, number, session_title


class MainNumber(NamedTuple):
    value: str
    what: str
    limits: str
    note: str


def key_numbers(results: Results, result: ModelResult) -> HeadlineNumbers:
    """Both documents open with them, unless they must not be reported."""
    warning = f" ({flag(result)})" * bool(flag(result))
    cards = [
        (shown, what, (f"95% interval {limits}" if limits else "no interval") + warning)
        for shown, what, limits, _ in main_numbers(results, result)
    ]
    return HeadlineNumbers(
        [*cards, _identified(results, result)] if result.fit and not caveat(result) else []
    )


def _latest(results: Results) -> int | None:
    """The last session, unless there are several sites or the sessions have no order."""
    survey = results.survey
    series = sites.Panel(survey).series.get(survey.sites[0], [0] if len(survey.sessions) == 1 else [])
    return int(series[-1]) if len(survey.sites) == 1 and len(series) else None


def _when(results: Results, session: int) -> str:
    key = results.survey.session_key(session)
    return f" in {session_title(key)}" * bool(key)


def main_numbers(results: Results, result: ModelResult) -> Iterator[MainNumber]:
    """The numbers of animals and then their density."""
    survey, unit, animals = results.survey, density_unit(results), results.study.report.animal_name

    def card(row: Estimate, what: str, whole: bool = False) -> MainNumber:
        factor = unit.factor if row.unit == PER_KM2 else 1
        value, lower, upper = (figure * factor for figure in (row.estimate, *advised(result, row)))
        limits = (
            f"{lower:,.0f} to {upper:,.0f}" if whole and isfinite(upper) else interval(lower, upper, value)
        )
        return MainNumber(f"{value:,.0f}" if whole else number(value), what, limits, row.note)

    def known(parameter: str, session: str) -> list[Estimate]:
        rows = (e for e in result.estimates if e.parameter == parameter and e.session in ("", session))
        return [row for row in rows if isfinite(row.estimate)]

    if (last := _latest(results)) is None:
        for total in sites.main_totals(results.habitat, result)[-1:]:
            year, place = sites.year_in(total.group), sites.without_year(total.group)
            where = "within the boundaries of" if place else "in the habitat around"
            what = f"{animals} {where} all {len(survey.sites)} sites" + f" in {year}" * bool(year)
            yield from [card(total, what, True)] if isfinite(total.estimate) else []
        for row in known("mean_density", "")[-1:] or [row for row in known("density", "") if not row.group]:
            yield card(row, f"{animals} per {unit.area}, on average")
        return
    key, when = survey.session_key(last), _when(results, last)
    present = known("realised_abundance", key) or known("abundance", key)
    densities = [row for row in known("density", key) if not row.group][-1:]
    regions = [row for row in present if re.fullmatch("region=[^;]*", row.group)]
    for row in regions[:2] or [row for row in present if not row.group][-1:]:
        where = f" in {shortened(group_title(row.group), 60)}" if row.group else ""
        if not row.group and results.habitat and densities:
            mask = results.habitat.mask_of(last)
            km2 = (mask if result.model.is_open else mask.where(results.habitat.cells(last))).area_km2
            area = f"{number(100 * km2)} ha" if unit.key == "ha" else f"{number(km2)} km²"
            where = f" in the {area} of habitat around the detectors"
        yield card(row, f"{animals}{where}{when}", True)
    yield from (card(row, f"{animals} per {unit.area}{when}") for row in densities)


def _identified(results: Results, result: ModelResult) -> tuple[str, str, str]:
    survey, last = results.survey, _latest(results)
    kind = "different" if result.model.unmarked == "ignore" else "marked"
    what = f"{kind} {results.study.report.animal_name} were identified"
    seen = survey.animals.ids if last is None else survey.sessions[last].animals
    if sides := sides_known(survey, result.model):
        what += ", at least"
    if last is None:
        return f"{len(seen):,}", what, "in all the surveys together"
    detail = sides if sides and len(survey.sessions) == 1 else "a count, not an estimate"
    return f"{len(seen):,}", what + _when(results, last), detail
