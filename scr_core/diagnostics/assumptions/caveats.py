"""Approximations that a model makes by its nature, and how much they matter here."""

import numpy as np

from scr_core.base.charts import Chart, Series
from scr_core.diagnostics import remedies
from scr_core.diagnostics.charts import bars, level
from scr_core.diagnostics.inquiry import Inquiry, Judgement
from scr_core.diagnostics.words import WITHOUT_PRIORS
from scr_core.models.secr_k import has_secr_k
from scr_core.results.merit import main_parameter
from scr_core.results.records import Level
from scr_core.results.wording import number, percent

SATURATED, SATURATED_FOR_MAPS = 0.8, 0.5
"""The share of traps full, past which to distrust mean density, and its variation in space."""
K_MATTERS = 0.1
_STRIPS = {"strip=half_mmdm": "½ MMDM strip", "strip=mmdm": "MMDM strip"}


def single_catch(inquiry: Inquiry) -> Judgement | None:
    survey = inquiry.case.survey
    occasions = max(session.occasions for session in survey.sessions)
    full, open_ = np.zeros((2, occasions))
    for index, session in enumerate(survey.sessions):
        single = np.array(survey.detector_types(index)) == "single"
        full += np.bincount(session.detections.occasion, single[session.detections.detector], occasions)
        open_ += np.bincount(session.effort.occasion, single[session.effort.detector], occasions)
    if not open_.any():
        return None
    share = float(full.sum() / open_.sum())
    limit = SATURATED_FOR_MAPS if inquiry.case.model.density.varies_in_space else SATURATED
    series = bars(100 * full / np.maximum(open_, 1), first=1), level(100 * limit, "Crowded above this")
    chart = Chart(
        "traps_full", "How full the traps were", "Occasion", "Traps that held an animal (%)", series
    )
    sentence = (
        f"The traps hold one animal each, and {percent(share)} were full. They were fitted as if they could hold "
        "several, which biases the chance of detection low but hardly affects density."
    )
    if share <= limit:
        return Judgement("note", sentence, "Do not compare g0 or λ0 with other surveys.", share, (chart,))
    advice = (
        "With traps this full, dense places cannot show how dense they are, so density and above all its "
        "variation may be understated. Set more traps next time."
    )
    return Judgement("caution", sentence, advice, share, (chart,))


def approximate_k(inquiry: Inquiry) -> Judgement | None:
    """The value is this model's density over that of the exact one, less 1."""
    if not has_secr_k(inquiry.case.survey, inquiry.spec):
        return None
    sentence = (
        "This model treats a detector's earlier catches as the program secr does, as if they had no effect on the "
        "animals that were never detected. That is not a true likelihood, and its intervals cannot be trusted."
    )
    advice = "Report the exact model."
    offered = remedies.with_settings(inquiry, "Use the exact model", "exact", exact_k=True)
    own = remedies.own_density(inquiry)
    exact = remedies.density_with(inquiry, exact_k=True) if offered else np.nan
    if not np.isfinite(change := own / exact - 1):
        return Judgement(
            "unreliable", f"{sentence} It could not be compared with the exact one.", advice, remedies=offered
        )
    sentence += (
        f" It gives {number(own)} animals per km², and the exact model gives {number(exact)}: a difference of "
        f"{percent(change)}."
    )
    sentence += f" {WITHOUT_PRIORS}" * inquiry.bayesian
    chart = Chart(
        "approximate_k",
        "Density by the two methods",
        "",
        "Density",
        (bars([own, exact]),),
        ("As in secr", "Exact"),
        True,
    )
    verdict: Level = "caution" if abs(change) <= K_MATTERS else "unreliable"
    return Judgement(verdict, sentence, advice, change, (chart,), remedies=offered)


def strips(inquiry: Inquiry) -> Judgement | None:
    if main_parameter(inquiry.spec) != "abundance":
        return None
    rows = [row for row in inquiry.result.estimates if row.parameter == "strip_density"]
    sentence = "A non-spatial model counts animals but does not know the area that they came from."
    advice = "Report density from a spatial model. Use strip densities only to compare with older studies."
    if not rows:
        return Judgement("note", sentence, advice)
    sessions = list(dict.fromkeys(row.session for row in rows))
    series = []
    for group, label in _STRIPS.items():
        own = [(sessions.index(r.session), r.estimate, r.lower, r.upper) for r in rows if r.group == group]
        x, y, lower, upper = np.array(own, float).T
        series.append(Series("points", x, y, label, lower, upper))
    ratio = float(np.mean(series[0].y / series[1].y))
    sentence += (
        f" The ½ MMDM strip gives {ratio:.2f} times the density of the MMDM strip, and nothing in the data says "
        "which is right. Moves seen between detectors understate real ones, so both can be too high."
    )
    ticks = tuple(session or "This survey" for session in sessions)
    chart = Chart("strips", "Density by the width of the strip", "", "Density", tuple(series), ticks, True)
    return Judgement("note", sentence, advice, ratio, (chart,))
