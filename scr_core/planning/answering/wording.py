"""A design in words, for the report and the window."""

from math import isfinite

from scr_core.base.words import counted
from scr_core.planning.answering.advice import as_given, money, percent
from scr_core.planning.answering.answers import Answer
from scr_core.planning.answering.summary import Performance
from scr_core.planning.scenarios.expect import purchases
from scr_core.planning.scenarios.scenario import Scenario
from scr_core.planning.settings.dates import day_of_year, days, spoken
from scr_core.planning.settings.design import Design
from scr_core.planning.settings.tables import RANGE_PER_SIGMA2, Estimator, Species
from scr_core.planning.settings.variants import described
from scr_core.results.wording import number

_ARRANGEMENTS = {
    "grid": "on a grid {spacing} m apart",
    "checkerboard": "on a checkerboard of {spacing} m squares",
    "clusters": "{spacing} m apart in clusters of {size}",
    "given": "at given places",
    "proposed": "placed for precision",
}
_SITES = {
    "proximity": "sites with cameras or hair snags",
    "count": "sites that count detections",
    "multi": "traps that can hold several animals",
    "single": "traps that hold one animal",
}
_MOVEMENTS = {"constant": "stay where they are", "walk": "drift", "independent": "move anywhere"}


def expectations(scenario: Scenario) -> dict[str, str]:
    """What one season should yield, by label."""
    expected = scenario.expected
    figures = {
        "Animals seen": _count(expected.animals),
        "Recaptures": _count(expected.recaptures),
        "At another detector": _count(expected.spatial_recaptures),
        "Rough CV": percent(expected.cv) if expected.cv <= 1 else "over 100%",
    }
    return figures | ({"Cost": money(expected.cost, scenario.design)} if expected.cost else {})


def _count(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.1f}"


def assumptions(scenario: Scenario) -> dict[str, str]:
    design = scenario.design
    layout, species, timing = design.layout, design.species, design.survey
    where = _ARRANGEMENTS[layout.arrangement].format(
        spacing=f"{design.spacing:,.0f}", size=layout.cluster_size
    )
    sites = [f"{len(scenario.sites):,} {_SITES[layout.detector_type]}, {where}"]
    if layout.blocks > 1:
        sites.append(f"{scenario.expected.detectors_needed:,} detectors moved through {layout.blocks} blocks")
    if layout.failing_detectors:
        sites.append(f"{percent(layout.failing_detectors)} break down")
    if layout.unidentified_share:
        sites.append(f"{percent(layout.unidentified_share)} of records cannot be identified")
    if layout.cameras:
        both = f", both of which get {percent(layout.both_flanks_share)} of passes" * (layout.cameras == 2)
        sites.append(f"{counted(layout.cameras, 'camera')} at each{both}")
    if layout.traps:
        traps, nights = counted(layout.traps, "live trap"), counted(timing.trapping_nights, "night")
        rate = f"{number(species.catch_rate)} catches in 100 nights"
        sites.append(f"animals are first tagged at {traps} for {nights}, at {rate}")
    if layout.detector_spread:
        sites.append(f"their detection rates differ with a CV of {percent(layout.detector_spread)}")
    ranges = [f"{number(RANGE_PER_SIGMA2 * s**2 / 1e6)} km² (σ {s:,.0f} m)" for s in species.sigmas]
    animals = [
        f"{number(species.density_per_100km2)} per 100 km²",
        "home range "
        + (ranges[0] if len(ranges) == 1 else f"{ranges[0]} for females and {ranges[1]} for males"),
        f"{number(species.hazard(timing.occasion) / timing.occasion)} detections a day at the centre",
    ]
    if species.marked_share < 1:
        animals.append(f"{percent(species.marked_share)} have natural marks")
    if timing.collars:
        animals.append(
            f"{timing.collars} wear a collar that is worth {timing.fixes_per_collar} independent fixes"
        )
    if species.animal_spread:
        animals.append(f"animals' detection rates differ with a CV of {percent(species.animal_spread)}")
    if species.density_cv or species.sigma_cv:
        animals.append(
            f"density is uncertain by {percent(species.density_cv)} and σ by {percent(species.sigma_cv)}"
        )
    if species.group_size > 1:
        animals.append(f"groups of {species.group_size} with cohesion {species.cohesion:g}")
    years = f", in each of {timing.years} years" if timing.years > 1 else ""
    return {
        "Layout": "; ".join(sites),
        "Survey": f"{days(timing.duration_days)} from {spoken(day_of_year(timing.start))}{years}",
        "Species": "; ".join(animals),
        "Life history": _life(species, timing.years),
        "Analysis": "; ".join(_analysis(estimator) for estimator in design.estimators_to_fit),
    }


def cost_items(scenario: Scenario) -> list[tuple[str, float, float, float]]:
    """Each item that has a price: its quantity, its price and their product."""
    items = purchases(
        scenario.design, len(scenario.sites), scenario.expected.records, scenario.expected.animals
    )
    return [(item, quantity, price, quantity * price) for item, quantity, price in items if quantity * price]


def pilot(design: Design) -> dict[str, str]:
    """What the pilot survey was and what it gave, by label."""
    if (own := design.pilot) is None:
        return {}
    widened = f", once widened by a ĉ of {own.c_hat:.1f}" if own.c_hat > 1 else ""
    return {
        "Survey": f"{len(own.sites):,} detectors for {days(round(own.days))} each",
        "Animals seen": f"{own.animals:,}",
        "Precision of density": f"CV {percent(own.cv)}{widened}",
    } | ({"Model": own.model} if own.model else {})


def _life(species: Species, years: int) -> str:
    def season(peak: str | None, length: float) -> str:
        return f", mostly in the {days(length)} about {spoken(day_of_year(peak))}" if peak else ""

    survival = f"yearly survival {as_given(species.survival)}"
    if years > 1:
        change = as_given(-species.decline, True)
        return f"{survival}; change {change} a year; between years, ranges {_MOVEMENTS[species.movement]}"
    parts = []
    if species.survival < 1:
        parts.append(
            f"{as_given(1 - species.survival)} die a year"
            + season(species.mortality_peak, species.mortality_days)
        )
    if species.breeding_share:
        births = (
            f"{percent(species.breeding_share)} of adults have a litter of {species.litter_size:g} a year"
        )
        parts.append(births + season(species.breeding_peak, species.breeding_days))
        parts.append("young are counted" if species.young_detectable else "young are not counted")
    return "; ".join(parts) or "no births or deaths during the survey"


def _analysis(estimator: Estimator) -> str:
    kind = "spatial capture-recapture" if estimator.spatial else "non-spatial capture-recapture"
    how = "Bayes" if estimator.method == "bayes" else "maximum likelihood"
    if estimator.unidentified == "use":
        how += ", with the unidentified records"
    if estimator.period_days:
        how += f", with arrivals and losses between periods of {days(estimator.period_days)}"
    return f"{kind} by {how}" + ("" if estimator.name == "spatial" else f" (“{estimator.name}”)")


def _cells(row: Performance) -> dict[str, str | int]:
    def shown(share: float, signed: bool = False) -> str:
        return percent(share, signed) if isfinite(share) else ""

    cost = row.scenario.expected.cost
    return {
        "Scenario": described(row.settings) or "as planned",
        "Estimator": row.estimator,
        "Replicates": row.replicates,
        "Failed": row.failed,
        "Bias": shown(row.relative_bias, signed=True),
        "CV": shown(row.advised_cv),
        "RMSE": shown(row.relative_rmse),
        "Coverage": shown(row.coverage),
        "Coverage with ĉ": shown(row.coverage_inflated),
        "Power": shown(row.power),
        "Cost": money(cost, row.scenario.design) if cost else "",
    }


def table(answer: Answer) -> tuple[tuple[str, ...], list[tuple[str | int, ...]]]:
    """The judged parameter in each scenario, rounded for the eye, without the columns that say nothing."""
    rows = [_cells(row) for row in answer.judged]
    headers = [header for header in (rows[0] if rows else ()) if any(row[header] != "" for row in rows)]
    if len(answer.plan.design.estimators_to_fit) == 1:
        headers = [header for header in headers if header != "Estimator"]
    return tuple(headers), [tuple(row[header] for header in headers) for row in rows]
