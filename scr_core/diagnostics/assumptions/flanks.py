"""Are the two flanks used without bias, and are they photographed as the model assumes?"""

import numpy as np

from scr_core.base.charts import Chart, Series
from scr_core.base.words import counted
from scr_core.diagnostics import remedies
from scr_core.diagnostics.charts import bars, null_range
from scr_core.diagnostics.inquiry import ALPHA, Inquiry, Judgement, tail_share
from scr_core.diagnostics.words import WITHOUT_PRIORS, p_value
from scr_core.models.flanks.session import FlankSession
from scr_core.results.records import ResultTable
from scr_core.results.wording import percent
from scr_core.survey.survey import BOTH, LEFT, RIGHT

POSSIBLE = 0.05
"""The least probability of a pair of sides that is listed."""
MOST_PAIRS_SHOWN = 20
FEWEST_PHOTOGRAPHS, DRAWS = 10, 999


def flank_rule(inquiry: Inquiry) -> Judgement | None:
    """The value is this model's density over that of the same model with both flanks, less 1."""
    survey, spec = inquiry.case.survey, inquiry.spec
    if spec.flanks != "rule" or survey.by_flank is None or (sides := survey.by_flank.animals.side) is None:
        return None
    if not (single := int((sides != BOTH).sum())):
        return None
    if not (dropped := len(sides) - len(survey.animals)) and not {LEFT, RIGHT} <= set(sides.tolist()):
        return None
    series = (bars([len(sides) - single, single - dropped, dropped]),)
    ticks = ("Both sides", "One side, kept", "One side, left out")
    charts = (Chart("flanks", "Animals by the sides that are known", "", "Animals", series, ticks),)
    sentence = f"Only one side is known for {single:,} of the {len(sides):,} animals. " + (
        f"The rule for flanks leaves out {dropped:,}. In simulations that makes density about 8% too low with paired "
        "cameras, and about 12% too high with single ones."
        if dropped
        else "All were kept, so any that was photographed from each side counts twice, and density is too high."
    )
    offered = remedies.with_settings(inquiry, "Use both sides", "both sides", flanks="joint")
    if not offered:
        advice = "This model cannot use both sides. Compare it with a simple closed model that does."
        return Judgement("caution", sentence, advice, charts=charts)
    change = remedies.own_density(inquiry) / remedies.density_with(inquiry, flanks="joint") - 1
    if np.isfinite(change):
        sentence += (
            f" Here it is {percent(change)} {'higher' if change > 0 else 'lower'} than with both sides."
        )
        sentence += f" {WITHOUT_PRIORS}" * inquiry.bayesian
    advice = "Use both sides: that model allows for the left and right sides that may belong to one animal."
    return Judgement("caution", sentence, advice, change, charts, remedies=offered)


def probable_pairs(inquiry: Inquiry) -> Judgement | None:
    """The value is how many pairs of sides are more likely than not to be one animal."""
    likelihood, survey = inquiry.case.model, inquiry.case.survey
    blocks = [block for block in likelihood.blocks if isinstance(block, FlankSession)]
    if not blocks or survey.by_flank is None:
        return None
    ids = survey.by_flank.animals.ids
    rows = [
        (survey.session_key(block.session), ids[pair.left], ids[pair.right], pair.probability)
        for block in blocks
        for pair in block.pairs(inquiry.theta)
        if pair.probability >= POSSIBLE
    ]
    if not rows:
        return Judgement("ok", "No left side and right side stand out as being of one animal.", "", 0)
    rows.sort(key=lambda row: -row[3])
    likely, shown = sum(row[3] > 0.5 for row in rows), rows[:MOST_PAIRS_SHOWN]
    title, columns = "Sides that may be of one animal", ("session", "left", "right", "probability")
    series, ticks = (bars([100 * row[3] for row in shown]),), tuple(f"{row[1]} + {row[2]}" for row in shown)
    chart = Chart("probable_pairs", title, "", "Probability (%)", series, ticks)
    table = ResultTable("probable_pairs", title, columns, tuple(rows)).without_empty("session")
    sentence = (
        f"The sides most likely to be of one animal are “{rows[0][1]}” and “{rows[0][2]}”, with a probability of "
        f"{percent(rows[0][3])}. In all, {counted(likely, 'pair')} of sides had a probability over 50%."
    )
    advice = (
        "The estimate already allows for this doubt. The probabilities rest on places and times, so merge two sides "
        "only if the photographs show that they are one animal."
    )
    return Judgement("note", sentence, advice, likely, (chart,), tables=(table,))


def left_and_right(inquiry: Inquiry) -> Judgement | None:
    """Under the model, a photograph of one side shows the left with probability ½, wherever it was taken.

    The statistic is Pearson's χ² over the stations and their total. The value is its p-value.
    """
    if inquiry.spec.flanks != "joint" or (survey := inquiry.case.survey.by_flank) is None:
        return None
    stations, sides = [], []
    for session in survey.sessions:
        seen = session.detections
        if seen.flank is not None:
            keys = [seen.animal, seen.detector, seen.occasion, seen.flank]
            _, detector, _, flank = np.unique(keys, axis=1)  # A burst of photographs is one pass.
            stations += [
                (session.site, session.detectors.ids[index])
                for index in detector[np.isin(flank, (LEFT, RIGHT))]
            ]
            sides += flank[np.isin(flank, (LEFT, RIGHT))].tolist()
    if len(sides) < FEWEST_PHOTOGRAPHS:
        return None
    station = np.unique(stations, axis=0, return_inverse=True)[1]
    total, left = np.bincount(station), np.bincount(station, np.equal(sides, LEFT))
    lefts = np.vstack([left, inquiry.rng("left_and_right").binomial(total, 0.5, (DRAWS, len(total)))])
    excess = 2 * lefts - total
    statistics = (excess**2 / total).sum(axis=1), np.abs(excess.sum(axis=1))
    p = min(1.0, 2 * min(tail_share(each[1:], each[0]) for each in statistics))
    order, x = np.argsort(-total, kind="stable"), np.arange(1.0, len(total) + 1)
    shares = 100 * (lefts / total)[:, order]
    lower, upper = null_range(shares[1:])
    series = (
        Series("line", x, np.full(len(x), 50.0), "Expected, with its 95% range", lower, upper, True),
        Series("points", x, shares[0], "This survey"),
    )
    axis = "Stations, from the most photographs to the fewest"
    charts = (
        Chart("left_and_right", "Left and right sides at each station", axis, "Left sides (%)", series),
    )
    sentence = f"Of the {len(sides):,} photographs of one side, {left.sum():,.0f} show the left."
    if p > ALPHA:
        sentence += f" No station clearly favours one side, as the model assumes ({p_value(p)})."
        return Judgement("ok", sentence, "", p, charts)
    sentence += (
        f" Some or all stations favour one side more than chance gives ({p_value(p)}). The model expects both sides "
        "equally, so it may take two sides of one animal for two animals, which makes density too high."
    )
    advice = (
        "Check that left and right were written in the same way at every station, and that photographs of one side "
        "were not thrown away. If they were, use only the other side."
    )
    return Judgement("caution", sentence, advice, p, charts)
