"""Can the data and the mask support the way that an open model moves activity centres?"""

from math import inf, isnan, nan

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.charts import Chart, Series
from scr_core.diagnostics import remedies
from scr_core.diagnostics.charts import distance_unit, histogram, upright
from scr_core.diagnostics.features import shifts
from scr_core.diagnostics.inquiry import Inquiry, Judgement
from scr_core.masks.reach import shortest_step
from scr_core.masks.rounding import round_down
from scr_core.models.open.movement import MovementModel
from scr_core.results.remedies import study_remedy
from scr_core.results.wording import group_title, length, percent

RESOLVED = 0.7
"""The least step SD that a lattice can represent, in cells."""
WEAK = 0.35
"""A standard error of the step SD, as a share of it, with which its interval spans a factor of four."""


def _chart(metres: Floats, rules: dict[str, float]) -> Chart:
    top = max(metres.max(initial=0.0), *rules.values())
    scale, unit = distance_unit(top)
    series: list[Series] = [histogram(metres / scale, "Shifts seen", span=(0.0, top / scale))]
    series += [upright(value / scale, label) for label, value in rules.items()]
    x_label = f"Shift in an animal's mean position ({unit})"
    return Chart("shifts", "Shifts between sessions", x_label, "Times seen again", tuple(series))


def _independent(inquiry: Inquiry, metres: Floats) -> Judgement:
    masks, rng = [site.habitat.mask.xy for site in inquiry.sites], inquiry.rng("independent")
    assumed = float(np.mean([np.hypot(*(rng.choice(xy, 2000) - rng.choice(xy, 2000)).T) for xy in masks]))
    seen = float(metres.mean()) if len(metres) else nan
    sentence = (
        f"This model puts each survivor anywhere in the mask in each session, {length(assumed)} from its last "
        "centre on average. The wider the buffer, the more animals seem to be alive but out of reach, so survival "
        "depends on the buffer that you chose (Gardner et al. 2018)."
    )
    advice = "Let centres shift a little or stay where they are, unless the mask is all the habitat there is."
    charts = (_chart(metres, {"Mean shift assumed": assumed}),)
    offered = remedies.walk(inquiry) + remedies.stay(inquiry)
    return Judgement("caution", sentence, advice, seen / assumed, charts, remedies=offered)


def _walk(inquiry: Inquiry, moves: MovementModel, metres: Floats) -> Judgement:
    """If steps differ between classes, the least certain is judged."""
    rows = (row for row in inquiry.result.estimates if row.parameter == "movement_sigma")
    row = max(rows, key=lambda row: inf if isnan(row.link_se) else row.link_se)
    spacing = max(site.spacing for site in inquiry.sites)
    step = moves.step_sd(inquiry.theta)
    shortest = shortest_step(inquiry.case.model, inquiry.theta)
    known = not isnan(row.estimate)
    rules = {"Width of a cell": spacing} | ({"Step SD": step} if known else {})
    charts, cells = (_chart(metres, rules),), shortest / spacing
    if cells < RESOLVED:
        sentence = (
            f"The step SD{f' of {length(step)}' * known} is finer than cells of {length(spacing)} can resolve, so "
            "centres hardly move in this fit and the step SD itself is not to be trusted."
        )
        wanted = round_down(max(shortest, spacing / 4))
        advice = (
            f"Use cells of {length(wanted)} or less. If the step stays below a cell, let centres stay put."
        )
        finer = study_remedy(f"Use cells of {length(wanted)}", habitat={"spacing_m": wanted})
        return Judgement(
            "caution", sentence, advice, cells, charts, remedies=(finer, *remedies.stay(inquiry))
        )
    if moves.step.fixed:
        return Judgement(
            "ok", f"The cells can resolve the step SD, fixed at {length(step)}.", "", cells, charts
        )
    advice = (
        "Survival and the step SD can stand in for each other, since an animal that vanishes may have died or moved "
        "away. Fix the step SD or give it a prior, from collars (Gardner et al. 2018), and run the sensitivity check."
    )
    whose = f" ({group_title(row.group)})" * bool(row.group)
    if isnan(row.se):
        return Judgement(
            "caution",
            f"The data do not identify the step SD{whose}.",
            advice,
            cells,
            charts,
            remedies=remedies.stay(inquiry),
        )
    error = row.se / row.estimate
    sentence = f"The step SD{whose} is {length(row.estimate)}, with a standard error of {percent(error)}"
    if error > WEAK:
        return Judgement(
            "caution",
            f"{sentence}, so it is only weakly identified.",
            advice,
            cells,
            charts,
            remedies=remedies.stay(inquiry),
        )
    return Judgement("ok", f"{sentence}, and the cells can resolve it.", "", cells, charts)


def movement(inquiry: Inquiry) -> Judgement | None:
    moves = inquiry.case.model.part(MovementModel)
    if moves.rule == "constant":
        return None
    metres = shifts(inquiry.case.survey)
    return _walk(inquiry, moves, metres) if moves.walks else _independent(inquiry, metres)
