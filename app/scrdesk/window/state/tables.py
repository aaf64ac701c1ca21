"""Results as tables for the eye, in the biologist's words and units."""

from dataclasses import replace
from typing import Any

from scr_core.export.headings import interval_headings
from scr_core.export.sheets import Sheet
from scr_core.export.tables import model_sheets
from scr_core.results.changes import Changes
from scr_core.results.headline import PER_KM2, density_unit
from scr_core.results.intervals import is_inflated
from scr_core.results.merit import flag, in_order_of_merit, verdict_title
from scr_core.results.records import Average, ModelResult, Ranking, Results
from scr_core.results.shown import Shown, holds_for, own_columns, parameter_label, shown_estimates
from scr_core.results.stale import is_reminder
from scr_core.results.wording import group_title, number
from scrdesk.tables import as_number, decimals, readable, rounded

FIRST = (
    "total_realised_abundance",
    "mean_density",
    "trend",
    "overall_growth",
    "decline_probability",
    "density",
    "survival",
    "recruitment",
)
BRIEF = ("SE", "Profile interval", "ΔAIC", "Weight", "Compared within")
COUNTED = ("density", "abundance", "realised_abundance")


def notes_in(result: ModelResult | None) -> int:
    return sum(v.level == "note" and not is_reminder(v) for v in result.verdicts) if result else 0


def shown_level(result: ModelResult) -> str:
    """A tick is for a fit that was checked, with nothing to remark."""
    if result.level in ("ok", "note"):
        return "ok" if result.verdicts and not notes_in(result) else "note"
    return result.level


def _in_reading_order(shown: list[Shown]) -> list[Shown]:
    """The main quantities first, and last the parts of any that also has a whole."""
    wholes = {s.source.parameter for s in shown if not s.group}

    def place(s: Shown) -> tuple[bool, int]:
        parameter = s.source.parameter
        is_part = bool(s.group) and parameter in wholes and parameter in COUNTED
        return is_part, FIRST.index(parameter) if parameter in FIRST else len(FIRST)

    return sorted(shown, key=place)


def estimates_table(results: Results, source: ModelResult | Average, site: str = "") -> Sheet:
    """A caveat stands in the estimate's own cell, so that no scrolling can part them."""
    inflated = holds_for(results, source, is_inflated)
    columns = ("Quantity", "Estimate", *interval_headings(inflated), "Profile interval")
    more = ("SE", "Lower", "Upper", "Median", "Mode", "R-hat", "Bulk ESS", "Tail ESS", "Session", "Group")
    factor, rows = density_unit(results).factor, []
    elsewhere = {each.label for each in results.survey.sessions if site not in ("", each.site)}
    others = {f"site={name}" for name in results.survey.sites if site not in ("", name)}
    for s in _in_reading_order(shown_estimates(results, source)):
        if s.session in elsewhere or s.group in others:
            continue
        e = s.source
        scale = factor if e.unit == PER_KM2 else 1
        quantity = s.label if s.unit in ("", "animals", "detections") else f"{s.label} ({s.unit})"
        which = ", ".join(filter(None, (s.session, group_title(s.group))))
        estimate = f"{s.estimate} ({s.note})" if s.estimate and s.note else s.note
        first = (
            f"{quantity}: {which}" if which else quantity,
            estimate or rounded(e.estimate * scale, s.estimate),
        )
        figures = [rounded(v * scale, number(v * scale)) for v in (e.se, e.lower, e.upper, e.median, e.mode)]
        chains = (decimals(e.r_hat, 3), decimals(e.ess_bulk, 0), decimals(e.ess_tail, 0))
        limits = (s.inflated or s.interval, s.interval) if inflated else (s.interval, s.inflated)
        rows.append((*first, *limits, s.profile, *figures, *chains, s.session, s.group))
    return Sheet("estimates", "Estimates, with every column", (*columns, *more), rows).without_empty_columns()


def _density(results: Results, result: ModelResult) -> str | float:
    """The mean over sites, or else the last session's."""
    shown = shown_estimates(results, result)
    means = [s for s in shown if s.source.parameter == "mean_density"]
    if not (rows := means or [s for s in shown if s.source.parameter == "density" and not s.group]):
        return ""
    row = next((s for s in rows if not s.session and not s.group), rows[-1])
    when = row.session or group_title(row.group)
    text = " ".join(filter(None, (row.estimate, when and f"in {when}", flag(result) and f"({flag(result)})")))
    return as_number(text)


def comparison_table(results: Results) -> Sheet:
    """Best first. AIC compares models only within a set."""
    ranks = {rank.model: rank for rank in results.ranking}
    several_sets = len({rank.comparison_set for rank in results.ranking} - {""}) > 1
    rows = []
    for result in in_order_of_merit(results):
        r = ranks.get(result.model.name) or Ranking(result.model.name)
        among = r.comparison_set if several_sets else ""
        gaps = (decimals(r.delta_aic, 1), decimals(r.weight, 2), among, r.parameters)
        small = (
            decimals(r.aic, 1),
            decimals(r.aicc, 1),
            decimals(r.delta_aicc, 1),
            decimals(r.weight_aicc, 2),
        )
        rest = (decimals(r.log_likelihood, 2), r.note or result.error)
        rows.append((r.model, verdict_title(result), _density(results, result), *gaps, *small, *rest))
    first = ("Model", "Verdict", f"Per {density_unit(results).area}", "ΔAIC", "Weight", "Compared within")
    columns = (*first, "Parameters", "AIC", "AICc", "ΔAICc", "AICc weight", "Log-likelihood", "Note")
    return Sheet("models", "Models, with every column", columns, rows).without_empty_columns()


def further_tables(results: Results, result: ModelResult) -> list[Sheet]:
    """The window is the user's own, so places are shown here even if a report would withhold them."""
    columns = ("Session", "From animals per", "Units", "ĉ", "By chance from", "to", "P", "Note")
    rows = [
        (o.session or "All", o.basis, o.units, o.c_hat, o.null_lower, o.null_upper, o.p_value, flag(result))
        for o in result.overdispersion
    ]
    c_hat = [Sheet("c_hat", "Overdispersion, ĉ", columns, rows).without_empty_columns()] if rows else []
    return [*c_hat, *map(readable, model_sheets(results, result))]


def changes_table(results: Results, changes: Changes, warning: str) -> Sheet:
    unit, rows = density_unit(results), []
    for row in changes.table.rows:
        r: dict[str, Any] = dict(zip(changes.table.columns, row, strict=True))
        factor, per = (unit.factor, f" (per {unit.area})") if r["unit"] == PER_KM2 else (1, "")
        which = ", ".join(filter(None, (r.get("session"), group_title(r.get("group", "")))))
        quantity = parameter_label(r["parameter"], own_columns(results)) + per + f": {which}" * bool(which)
        rows.append(
            (quantity, r["before"] * factor, r["now"] * factor, decimals(r["change_percent"], 1), warning)
        )
    columns = ("Quantity", "Before", "Now", "Change (%)", "Note")
    return Sheet("changes", changes.table.title, columns, rows).without_empty_columns()


def in_brief(sheet: Sheet) -> Sheet:
    """The columns that fit a small screen. The whole table is among the further ones."""
    kept = [n for n, title in enumerate(sheet.columns) if n < 3 or title in BRIEF]
    return replace(
        sheet, columns=[sheet.columns[n] for n in kept], rows=[[row[n] for n in kept] for row in sheet.rows]
    )


def at_site(sheet: Sheet, site: str | None) -> Sheet:
    """Only the rows of one site, if one is given and the table goes by site."""
    if not site or "Site" not in sheet.columns:
        return sheet
    column = sheet.columns.index("Site")
    return replace(sheet, rows=[row for row in sheet.rows if row[column] == site])
