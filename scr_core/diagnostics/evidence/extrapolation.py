"""How much of density and abundance is predicted for ground that the detectors did not sample?"""

import numpy as np

from scr_core.base.arrays import Bools, Floats, Values
from scr_core.base.charts import Chart, Series
from scr_core.diagnostics import remedies
from scr_core.diagnostics.charts import bars
from scr_core.diagnostics.inquiry import Inquiry, Judgement
from scr_core.models.terms.formula import Atom
from scr_core.models.terms.variables import is_numeric
from scr_core.results.extrapolation import (
    WORTH_SAYING,
    cell_values,
    extrapolated_cells,
    extrapolated_shares,
    sampled_cells,
    sampled_values,
)
from scr_core.results.wording import listed, number, percent

MATTERS = 1.1
"""The factor by which mean density changes when the extrapolated cells are left out."""
MOSTLY = 0.5
BINS, MOST_BARS = 20, 25


def _chart(name: str, values: Values, areas: Floats, sampled: Bools) -> Chart:
    ticks: tuple[str, ...] = ()
    if is_numeric(values):
        edges = np.histogram_bin_edges(values, BINS)
        x, bins = (edges[1:] + edges[:-1]) / 2, np.digitize(values, edges[1:-1])
    else:
        levels, bins = np.unique(values, return_inverse=True)
        x, ticks = np.arange(len(levels), dtype=float), tuple(map(str, levels))
    whole, part = (100 * np.bincount(bins, own, len(x)) / own.sum() for own in (areas, areas * sampled))
    series = (
        Series("bars", x, whole, "The whole mask", reference=True),
        Series("points", x, part, "The sampled area"),
    )
    title = f"Values of {name} in the mask and in the sampled area"
    return Chart("extrapolation", title, name, "Share of the area (%)", series, ticks, covariate=name)


def _unsampled(inquiry: Inquiry, name: str, values: Values, known: Values) -> str:
    if name not in inquiry.case.model.habitat.mask_of(0).covariates or name in ("x", "y"):
        return f"The mask reaches farther along {name} than the detectors do."
    if not is_numeric(values):
        return f"The detectors did not sample land where {name} is {listed(np.setdiff1d(values, known).tolist())}."
    return (
        f"The detectors sampled {name} from {number(known[0])} to {number(known[-1])}, but the mask holds "
        f"{number(values.min())} to {number(values.max())}."
    )


def along_covariates(inquiry: Inquiry) -> Judgement | None:
    """The value is mean density over the mask, divided by that over the cells with values that were sampled."""
    likelihood, sessions = inquiry.case.model, range(len(inquiry.case.survey.sessions))
    if not likelihood.density.varies_in_space:
        return None
    sampled = sampled_cells(likelihood, inquiry.theta)
    outside = {name: np.concatenate(own) for name, own in extrapolated_cells(likelihood, sampled).items()}
    by_session = likelihood.by_session(
        lambda block: block.cells.scatter(block.expected_centres(inquiry.theta).sum(axis=1))
    )
    animals, anywhere = np.concatenate(by_session), np.logical_or.reduce(list(outside.values()))
    areas = np.concatenate(
        [np.full(len(sampled[s]), likelihood.habitat.mask_of(s).cell_area) for s in sessions]
    )
    of_area, of_animals = (float(each @ anywhere / each.sum()) for each in (areas, animals))
    ratio = (1 - of_area) / max(1 - of_animals, 1e-12)
    name = max(outside, key=lambda each: areas @ outside[each])
    values = np.concatenate([cell_values(likelihood, name, session) for session in sessions])
    charts = (_chart(name, values, areas, np.concatenate(sampled)),)
    if not of_area:
        return Judgement(
            "ok", f"The detectors sampled every value of {listed(list(outside))} in the mask.", "", 1, charts
        )
    sentence = (
        f"{_unsampled(inquiry, name, values, sampled_values(likelihood, name, sampled))} Density is extrapolated in "
        f"{percent(of_area)} of the mask, where the model puts {percent(of_animals)} of the animals. Without those "
        f"cells, mean density would be {percent(1 / ratio - 1)} {'lower' if ratio > 1 else 'higher'}."
    )
    if 1 / MATTERS < ratio < MATTERS and of_area < MOSTLY:
        return Judgement("ok", sentence, "", ratio, charts)
    advice = (
        f"Nothing in the data shows that the effect of {name} continues there. Report the density in the sampled area, "
        "which is among the estimates. Or narrow the buffer, exclude those cells from the habitat, or use a smooth "
        "curve, which stays level beyond the sampled values."
    )
    smooth = Atom((name,), "s").text
    offered = remedies.with_terms(inquiry, f"Use a smooth curve of {name}", "smooth", density=smooth)
    return Judgement("caution", sentence, advice, ratio, charts, remedies=offered)


def in_regions(inquiry: Inquiry) -> Judgement | None:
    """The value is the largest share that is extrapolated, in any region and session."""
    likelihood, worst = inquiry.case.model, dict[str, float]()
    if not any(site.habitat.regions for site in inquiry.sites):
        return None
    site_of = {
        likelihood.survey.session_key(session): site for site in inquiry.sites for session in site.sessions
    }
    for row in extrapolated_shares(
        likelihood, likelihood.states(inquiry.theta), sampled_cells(likelihood, inquiry.theta)
    ):
        name = f"“{row.group.removeprefix('region=')}”{site_of[row.session].at}"
        worst[name] = max(worst.get(name, 0.0), row.estimate)
    if not worst:
        return None
    names = sorted(worst, key=lambda name: -worst[name])
    most, shown = worst[names[0]], tuple(names[:MOST_BARS])
    series = (bars([100 * worst[name] for name in shown]),)
    chart = Chart(
        "regions", "How much of each region is extrapolated", "", "Share of its animals (%)", series, shown
    )
    if most < WORTH_SAYING:
        return Judgement("ok", "The detectors sampled nearly all of every region.", "", most, (chart,))
    parts = [f"{percent(worst[name])} in {name}" for name in names if worst[name] >= WORTH_SAYING]
    sentence = (
        f"Some of the animals counted in regions live beyond the reach of any detector: {listed(parts)}."
    )
    advice = (
        "Their number assumes that that ground is like the sampled ground, and its interval does not allow for "
        "that being wrong. Give this share whenever you report a region's abundance."
    )
    return Judgement("caution" if most > MOSTLY else "note", sentence, advice, most, (chart,))
