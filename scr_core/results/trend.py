"""Is it going down? The trend in a sentence, and the table of sites and years behind it."""

from math import exp, inf, isnan, log, nan

import numpy as np

from scr_core.models.abundance import hides_trend
from scr_core.models.quantities import Z95
from scr_core.results.constraints import constraints
from scr_core.results.headline import with_warning
from scr_core.results.intervals import advised, interval_name, is_inflated
from scr_core.results.records import Estimate, ModelResult, Results, ResultTable
from scr_core.results.sites import (
    BOUNDARIES,
    Panel,
    boundary_groups,
    main_totals,
    time_unit,
    without_year,
    year_in,
)
from scr_core.results.wording import percent

Z_POWER = 0.8416212335729143
"""The normal quantile for a power of 80%."""


def trend_of(results: Results, result: ModelResult, site: str = "") -> Estimate | None:
    """Of one site, or of all together. A fit that an earlier version stored may have only its overall growth."""
    if site and len(results.survey.sites) > 1:
        return result.find("trend", "", f"site={site}")
    return result.find("trend") or result.find("overall_growth")


def direction(lower: float, upper: float) -> str:
    """From the interval of a ratio."""
    return "rising" if lower > 1 else "falling" if upper < 1 else "too uncertain to tell"


def detectable_decline(lower: float, upper: float) -> float:
    """The fall per unit of time that would be called a decline in 4 surveys of 5 (Gerrodette 1987).

    It is 1 − exp(−(z₀.₉₇₅ + z₀.₈) SE), where SE is that of the log ratio, taken from the interval.
    """
    return 1 - exp(-(Z95 + Z_POWER) * log(upper / lower) / (2 * Z95)) if 0 < lower <= upper < inf else nan


def _change(ratio: float) -> str:
    return f"a {'rise' if ratio > 1 else 'fall'} of {percent(ratio - 1)}"


def _within_a_season(result: ModelResult, row: Estimate, years: float) -> str:
    """The change over the survey itself. As a yearly rate it would be a long way from the data."""
    ratio, lower, upper = (value**years for value in (row.estimate, *advised(result, row)))
    text = f"over the {years * 365.25:,.0f} days from the first session to the last, the change is "
    if isnan(detectable_decline(lower, upper)):
        text += "too uncertain to tell."
    else:
        text += (
            f"{_change(ratio)}, with {'an' if is_inflated(result) else 'a'} {interval_name(result, row)} from "
            f"{_change(lower)} to {_change(upper)}."
        )
    return f"{text} So short a time says nothing about the trend from year to year."


def trend_sentence(results: Results, result: ModelResult, site: str = "") -> str:
    """Of one site, or of all together. Empty unless sessions follow one another and the model counts animals."""
    survey, panel = results.survey, Panel(results.survey)
    series = [own for name, own in panel.series.items() if site in ("", name)]
    if not series or not any(row.parameter == "abundance" for row in result.estimates):
        return ""
    held = {
        constraint.key: constraint.clause for constraint in constraints(survey, result.model, results.habitat)
    }
    if "years" in held:
        return (
            f"This model cannot show a trend, because it assumes that {held['years']}. "
            "To see one, tick “Each session” or “A trend over time” under density on the Models tab."
        )
    if hides_trend(result.model, of_one_site=bool(site) and len(panel.sites) > 1):
        return (
            "This model cannot show a trend, because its random effect pulls the densities of the sessions together. "
            "To see one, give each session a density of its own on the Models tab."
        )
    if (row := trend_of(results, result, site)) is None:
        return ""
    if panel.is_one_season:
        return with_warning(result, _within_a_season(result, row, panel.span))
    first, last = survey.sessions[series[0][0]].label, survey.sessions[series[0][-1]].label
    if len(panel.sites) > 1:
        years = [panel.year[session] for own in series for session in own]
        first, last = panel.years[min(years)], panel.years[max(years)]
    where = f" at {site}" if site else ""
    if len(panel.sites) > 1 and not site:
        everywhere = len(series) == len(panel.sites)
        where = (
            " over all sites"
            if everywhere
            else f" at the {len(series)} of {len(panel.sites)} sites surveyed again"
        )
    subject = f"the trend{where}{f' from {first} to {last}' * (first != last)} is"
    (lower, upper), per = advised(result, row), f"per {time_unit(survey)}"
    if isnan(decline := detectable_decline(lower, upper)):
        text = f"{subject} too uncertain to tell, because the data give no interval for it."
    else:
        text = (
            f"{subject} {direction(lower, upper)}. The estimate is {_change(row.estimate)} {per}, with "
            f"{'an' if is_inflated(result) else 'a'} {interval_name(result, row)} from {_change(lower)} to "
            f"{_change(upper)}. Data like these would show a decline of {percent(decline)} {per} four times in five, "
            "and would often miss a slower one."
        )
    if site and "parallel" in held:
        text += f" The model assumes that {held['parallel']}, so this is not the site's own trend."
    return with_warning(result, text)


def _figures(result: ModelResult, row: Estimate | None) -> tuple[float, float, float]:
    return (row.estimate, *advised(result, row)) if row else (nan, nan, nan)


def site_table(results: Results, result: ModelResult) -> ResultTable | None:
    """A row for each session, and then the totals. None for one session, or a model that counts no animals.

    `present` is in the whole mask. If the headline counts the animals within boundaries, so does `inside`.
    """
    survey, habitat, panel = results.survey, results.habitat, Panel(results.survey)
    if not result.find("realised_abundance", survey.sessions[0].label) or len(survey.sessions) == 1:
        return None
    inside = {year_in(row.group): row for row in main_totals(habitat, result) if without_year(row.group)}
    place = next((without_year(row.group) for row in inside.values()), "")
    groups = (habitat and place == BOUNDARIES and boundary_groups(survey, habitat)) or [place] * len(
        survey.sessions
    )

    def cells(
        within: Estimate | None, present: Estimate | None, density: Estimate | None
    ) -> list[str | float]:
        rows = (within, present, density) if inside else (present, density)
        return [
            *(figure for row in rows for figure in _figures(result, row)),
            present.note if present else "",
        ]

    rows: list[tuple[str | float, ...]] = []
    for index in np.lexsort((panel.year, panel.site)).tolist():
        session = survey.sessions[index]
        within = result.find("realised_abundance", session.label, groups[index])
        present, density = (result.find(name, session.label) for name in ("realised_abundance", "density"))
        about = session.site, panel.years[panel.year[index]], session.label, len(session.animals)
        rows.append((*about, *cells(within, present, density)))
    for total in result.estimates:
        if total.parameter == "total_realised_abundance" and not without_year(total.group):
            year, density = year_in(total.group), result.find("mean_density", "", total.group)
            own = [
                s.animals for s, y in zip(survey.sessions, panel.year, strict=True) if panel.years[y] == year
            ]
            seen = len(np.unique(np.concatenate(own))) if own else ""
            rows.append(("All sites", year, "", seen, *cells(inside.get(year), total, density)))
    columns = (
        *("site", "year", "session", "seen"),
        *("inside", "inside_lower", "inside_upper") * bool(inside),
        *(
            "present",
            "present_lower",
            "present_upper",
            "density_per_km2",
            "density_lower",
            "density_upper",
            "note",
        ),
    )
    by = "site and year" if len(panel.sites) > 1 else "session"
    where = ", inside the boundaries and present in the whole masks" * bool(inside)
    title = f"Animals by {by}{where}, with {'inflated ' * is_inflated(result)}95% intervals"
    return ResultTable("by_site_and_year", title, columns, tuple(rows)).without_empty("site", "year", "note")


def trend_table(results: Results, result: ModelResult) -> ResultTable | None:
    """The trend of each site and of all, in percent per unit of time. None unless several sites have one."""
    found = [row for row in result.estimates if row.parameter == "trend"]
    if len(found) < 2 or Panel(results.survey).is_one_season:
        return None
    held = constraints(results.survey, result.model, results.habitat)
    shared = "the model assumes that all sites rise or fall alike" * any(c.key == "parallel" for c in held)
    rows: list[tuple[str | float, ...]] = []
    for row in (*found[1:], found[0]):
        value, lower, upper = _figures(result, row)
        changes = (100 * (ratio - 1) for ratio in (value, lower, upper))
        site, note = row.group.removeprefix("site=") or "All sites", row.note or shared * bool(row.group)
        rows.append((site, direction(lower, upper), *changes, 100 * detectable_decline(lower, upper), note))
    columns = ("site", "trend", "change_percent", "lower", "upper", "detectable_decline_percent", "note")
    title = f"Change per {time_unit(results.survey)}, with {'inflated ' * is_inflated(result)}95% intervals"
    return ResultTable("trends", title, columns, tuple(rows)).without_empty("note")
