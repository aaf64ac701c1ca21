"""What an open model says of other times: the years ahead, and a day between two sessions.

A projection simulates whole animals. For each draw of the coefficients it starts from the number present in the last
session, less those that died in it. Then in each year N' = Binomial(N, φ) + Poisson(fN) + the animals added or removed,
with the survival φ and recruitment f of one of the past intervals, chosen at random.
"""

from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.base.charts import Chart, Series
from scr_core.base.words import counted
from scr_core.inference.fit import Fit
from scr_core.models.blocks import Block
from scr_core.models.likelihood import Likelihood
from scr_core.models.open.demography import Demography
from scr_core.models.quantities import from_link, to_link
from scr_core.results.dispersion import pooled_c_hat
from scr_core.results.headline import density_unit, with_interval, with_warning
from scr_core.results.intervals import is_inflated
from scr_core.results.records import Estimate, ModelResult, ProjectionStart, Results, ResultTable
from scr_core.results.sites import Panel, is_yearly
from scr_core.results.wald import linearise
from scr_core.results.wording import percent
from scr_core.study.study import ProjectionSettings

DRAWS, REPEATS = 1000, 4
"""Of the coefficients, and of the simulation for each."""
AT_BOUND = 7.0
"""On the log or logit scale."""
MOST_ANIMALS = 10**12
ASSUMED = (
    "It counts the whole habitat mask, also outside any boundary. It assumes that survival and recruitment go on as in "
    "the years surveyed, whatever the density, with no disaster, and that all animals are alike."
)


@dataclass(frozen=True, eq=False)
class Projection:
    sentence: str
    table: ResultTable
    chart: Chart


def _rates(likelihood: Likelihood, block: Block, thetas: Floats) -> Floats:
    """(sets, 2 × intervals): logit survival and then log recruitment, weighted by the numbers in each class."""
    flows = likelihood.part(Demography).flows(thetas, likelihood.survey.sessions[block.sessions[0]].site)
    animals = flows.size[:, :-1] * likelihood.density.totals(thetas, block.sessions[0])[:, None, :, 0]
    shares = animals / animals.sum(axis=2, keepdims=True)
    survival, recruitment = ((shares * rate).sum(axis=2) for rate in (flows.survival, flows.recruitment))
    return np.hstack([to_link("logit", np.clip(survival, 1e-12, 1 - 1e-12)), np.log(recruitment + 1e-300)])


def projection_starts(likelihood: Likelihood, fit: Fit, result: ModelResult) -> tuple[ProjectionStart, ...]:
    """One for each site whose last number, and some of whose rates, the data determine."""
    rng, starts = np.random.default_rng(0), []
    if fit.draws is None:
        thetas = rng.multivariate_normal(
            fit.coefficients, fit.covariance, DRAWS, method="eigh", check_valid="ignore"
        )
    else:
        thetas = rng.choice(fit.draws.reshape(-1, len(fit.names)), DRAWS)
    for block in (block for block in likelihood.blocks if len(block.sessions) > 1):
        last = likelihood.survey.sessions[block.sessions[-1]]
        row = result.find("realised_abundance", last.label)
        unknown = linearise(partial(_rates, likelihood, block), fit)
        # A rate that ran to 0 or 1 has no standard error, but it has a value.
        known = (~unknown.unknown | (np.abs(unknown.value) > AT_BOUND)).reshape(2, -1).all(axis=0)
        if row is None or not row.se >= 0 or not known.any():
            continue
        logit, log_rate = _rates(likelihood, block, thetas).reshape(DRAWS, 2, -1)[:, :, known].swapaxes(0, 1)
        # The animals missed are log-normal, as in the row's interval, and rise and fall with the expected number.
        size = likelihood.part(Demography).flows(thetas, last.site).size[:, -1]
        expected = np.log((size * likelihood.density.totals(thetas, block.sessions[0])[..., 0]).sum(axis=1))
        z = (expected - expected.mean()) / expected.std() if expected.std() > 1e-9 else rng.normal(size=DRAWS)
        missed = max(row.estimate - len(last.animals), 1e-9)
        living = (likelihood.survey.animals.death_session[last.animals] != block.sessions[-1]).sum()
        present = living + missed * np.exp(z * np.log1p((row.se / missed) ** 2) ** 0.5)
        starts.append(
            ProjectionStart(block.sessions[-1], present, from_link("logit", logit), np.exp(log_rate))
        )
    return tuple(starts)


def _stretched(link: str, draws: Floats, factor: float) -> Floats:
    linked = to_link(link, np.maximum(draws, 1e-300))
    middle = np.median(linked, axis=0)
    return np.repeat(from_link(link, middle + factor * (linked - middle)), REPEATS, axis=0)


def _simulate(
    starts: list[ProjectionStart], behind: list[int], factor: float, settings: ProjectionSettings
) -> Ints:
    """(years + 1, paths). A site last surveyed some years `behind` the others is first brought up to date."""
    rng = np.random.default_rng(1)
    rates = [
        (_stretched("logit", s.survival, factor), _stretched("log", s.recruitment, factor)) for s in starts
    ]
    animals = np.array([_stretched("log", start.present, factor).round() for start in starts]).astype(
        np.int64
    )
    paths, totals = np.arange(animals.shape[1]), []
    for year in range(-max(behind), settings.years + 1):
        past = rng.random(len(paths))  # Sites have their good and bad years together.
        for site, (survival, recruitment) in enumerate(rates):
            if year > -behind[site]:
                at, alive = (paths, (past * survival.shape[1]).astype(int)), animals[site]
                born = rng.poisson(np.minimum(alive * recruitment[at], MOST_ANIMALS))
                animals[site] = np.minimum(rng.binomial(alive, survival[at]) + born, MOST_ANIMALS)
        if year > 0 and (change := settings.yearly_change):
            shares = (animals + 1e-9) / (animals + 1e-9).sum(axis=0)
            animals = np.maximum(animals + np.sign(change) * rng.multinomial(abs(change), shares.T).T, 0)
        totals += [animals.sum(axis=0)] * (year >= 0)
    return np.array(totals)


def project(
    results: Results, result: ModelResult, site: str = "", settings: ProjectionSettings | None = None
) -> Projection | None:
    """Of one site, or of all that have a start. None unless the model is open, counts animals and spans years."""
    survey, settings = results.survey, settings or results.study.projection
    starts = [
        start for start in result.projection_starts if site in ("", survey.sessions[start.session].site)
    ]
    if not starts or not is_yearly(survey) or (panel := Panel(survey)).is_one_season:
        return None
    lasts = [int(float(panel.years[panel.year[start.session]])) for start in starts]
    factor = pooled_c_hat(result) ** 0.5 if is_inflated(result) else 1.0
    behind, years = [max(lasts) - last for last in lasts], max(lasts) + np.arange(settings.years + 1.0)
    paths = _simulate(starts, behind, factor, settings)
    lower, median, upper = np.quantile(paths, (0.025, 0.5, 0.975), axis=1).round()
    series = [Series("line", years, median, "Median, with its 95% range", lower, upper)]
    columns = [years, median, lower, upper]
    names = ["year", "median", "lower", "upper"]
    change = settings.yearly_change
    animals = results.study.report.animal_name
    where = (
        f" at {site}"
        if site
        else f" at {len(starts)} of {len(panel.sites)} sites" * (len(starts) < len(panel.sites))
    )
    plan = f"with {counted(abs(change), 'animal')} {'added' if change > 0 else 'removed'} each year, " * bool(
        change
    )
    text = (
        f"{plan}the projection for {years[-1]:.0f} is {median[-1]:,.0f} {animals}{where}, with a 95% range of "
        f"{lower[-1]:,.0f} to {upper[-1]:,.0f}, against {median[0]:,.0f} in {years[0]:.0f}."
    )
    if change:
        alone = np.median(_simulate(starts, behind, factor, settings.but(yearly_change=0)), axis=1)
        series.append(Series("line", years, alone, "Median with none added or removed", reference=True))
        columns, names = [*columns, alone], [*names, "median_without_change"]
        text += f" With none added or removed it would be {alone[-1]:,.0f}."
    if threshold := settings.threshold:
        below = (np.minimum.accumulate(paths, axis=0) < threshold).mean(axis=1)
        series.append(
            Series("horizontal", years[:1], np.array([float(threshold)]), f"{threshold:,} {animals}")
        )
        columns, names = [*columns, below], [*names, "chance_of_having_fallen_below"]
        text += f" The chance of falling below {threshold:,} at some time by then is {percent(below[-1])}."
    title = f"Projected number of {animals}{where}"
    rows = tuple(map(tuple, np.column_stack(columns).tolist()))
    return Projection(
        with_warning(result, f"{text} {ASSUMED}"),
        ResultTable("projection", title, tuple(names), rows),
        Chart("projection", title, "Year", "Number in the habitat mask", tuple(series), note=ASSUMED),
    )


def density_on(results: Results, result: ModelResult, day: date, site: str = "") -> Estimate | None:
    """From an open model, between the middles of two dated sessions, where it has density change at a steady rate.

    The limits are interpolated like the value, which makes the interval a little too wide. None outside the sessions.
    """
    survey = results.survey
    sessions = [survey.sessions[index] for index in survey.sessions_at(site or survey.sites[0])]
    rows = [row for session in sessions if (row := result.find("density", session.label))]
    edges = [session.occasion_edges for session in sessions if session.occasion_edges is not None]
    if not result.model.is_open or not len(rows) == len(edges) == len(sessions):
        return None
    ends = np.array([(each[[0, -1]] - np.datetime64(day)) / np.timedelta64(1, "D") for each in edges])
    if not ends[0, 0] <= 0 < ends[-1, 1]:
        return None
    figures = {
        name: float(
            np.exp(
                np.interp(0.5, ends.mean(axis=1), to_link("log", np.array([getattr(r, name) for r in rows])))
            )
        )
        for name in ("estimate", "lower", "upper", "lower_inflated", "upper_inflated")
    }
    return Estimate("density", day.isoformat(), unit=rows[0].unit, link="log", **figures)  # type: ignore[arg-type]


def date_sentence(results: Results, result: ModelResult, site: str = "") -> str:
    """Density on the study's chosen day, at each site or at one. Empty if no day was chosen, or the model is closed."""
    if (day := results.study.projection.density_on) is None or not result.projection_starts:
        return ""
    unit, parts = density_unit(results), []
    for name in [site] if site else results.survey.sites:
        words = f"{results.study.report.animal_name} per {unit.area}" + f" at {name}" * (
            len(results.survey.sites) > 1
        )
        parts += (
            [with_interval(result, row, words, unit.factor)]
            if (row := density_on(results, result, day, name))
            else []
        )
    if not parts:
        return f"Density on {day} cannot be given, because that day does not lie within the dated sessions."
    return with_warning(result, f"density on {day} was {'; '.join(parts)}.")
