"""A design checked and laid out: every scenario that will run, and what to know beforehand."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.errors import InputError
from scr_core.base.findings import Finding
from scr_core.base.progress import Progress, silent
from scr_core.planning.scenarios.layers import read_places
from scr_core.planning.scenarios.scenario import Scenario, lay_out, pilot_scenario, sites_of
from scr_core.planning.scenarios.sites import Places, widest_spacing
from scr_core.planning.settings.dates import YEAR_DAYS
from scr_core.planning.settings.design import Design, Settings, round_length
from scr_core.planning.settings.variants import CASE, applied, described, question_axes, variants
from scr_core.readers.values.points import spacing_of

MOST_GROWTH = 25
MOST_ANIMALS = 200_000
MOST_DETECTIONS = 2_000_000
FEW_RECAPTURES = 5
CLOSEST, WIDEST = 1 / 50, 50
"""Spacings, in units of σ, beyond which one of the two must be in the wrong unit."""
SHAPE_A_LAYOUT = ("detectors", "spacing_m", "columns", "cluster_size", "cluster_gap_m")


@dataclass(frozen=True, eq=False)
class Plan:
    design: Design
    places: Places
    scenarios: tuple[Scenario, ...]
    findings: tuple[Finding, ...] = ()

    @property
    def varied(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(key for scenario in self.scenarios for key in scenario.settings))

    @property
    def total(self) -> int:
        return len(self.scenarios) * self.design.replicates


def make_plan(design: Design, progress: Progress = silent) -> Plan:
    """Raises InputError for a design that cannot be simulated, before any replicate runs.

    A scenario whose detectors do not fit on the ground is left out with a warning, unless all are.
    """
    places, findings = read_places(design)
    every = _fitted_to_the_ground(design, variants(design), places)
    scenarios, refusals = [], []
    known: dict[str, Floats] = {}
    for index, settings in enumerate(every):
        progress("Laying out the scenarios", index / len(every))
        own = applied(design, settings)
        _check_population(own, settings)
        own = _with_room(own, places, findings)
        _check_spacing(own, settings, places)
        key = (own.layout, own.species.sigmas, own if own.layout.arrangement == "proposed" else None)
        try:
            if (name := repr(key)) not in known:
                known[name] = sites_of(own, places, progress)
        except InputError as error:
            refusals.append((described(settings), error))
        else:
            scenarios.append(_within_limits(lay_out(own, settings, places, known[name])))
    if not scenarios:
        raise refusals[0][1]
    if refusals:
        names = "; ".join(name for name, _ in refusals[:3]) + ("; and others" if len(refusals) > 3 else "")
        message = (
            f"{len(refusals)} of {len(every)} layouts do not fit on the ground and are left out ({names})."
        )
        findings.append(Finding("warning", message, code="no_room"))
    _check_detection(scenarios)
    findings += _cautions(design, scenarios)
    return Plan(
        design, places, (*scenarios, *filter(None, [pilot_scenario(design)])), tuple(dict.fromkeys(findings))
    )


def preview(design: Design, progress: Progress = silent) -> Plan:
    """The design, or its first case, with nothing varied: quick enough to follow every change of a setting."""
    alone = applied(design, {CASE: design.cases[0].name} if design.cases else {})
    if design.question == "tags" and not alone.layout.traps:
        alone = alone.with_settings(traps=(question_axes(alone) | design.vary)["traps"][-1])
    return make_plan(alone.model_copy(update={"question": "compare", "pilot": None}), progress)


def _fitted_to_the_ground(design: Design, every: list[Settings], places: Places) -> list[Settings]:
    """Spacings that we chose are drawn closer, all in proportion, until the widest fits."""
    typed = {*design.vary, *(key for case in design.cases for key in case.settings)}
    if "spacing_m" in typed or places.usable is None:
        return every
    most = max((float(settings.get("spacing_m", 0)) for settings in every), default=0)
    scales: dict[str, float] = {}
    fitted = []
    for settings in every:
        if "spacing_m" in settings:
            if (others := repr(settings | {"spacing_m": 0})) not in scales:
                scales[others] = widest_spacing(applied(design, settings), places, most) / most
            settings = settings | {"spacing_m": round_length(float(settings["spacing_m"]) * scales[others])}
        fitted.append(settings)
    return fitted


def _is_regular(design: Design) -> bool:
    return design.layout.arrangement not in ("given", "proposed")


def _with_room(design: Design, places: Places, findings: list[Finding]) -> Design:
    """A spacing that was left to us is made to fit."""
    if design.layout.spacing_m or not _is_regular(design):
        return design
    if (spacing := widest_spacing(design, places, design.spacing)) == design.spacing:
        return design
    message = f"To fit on the ground, {design.layout.detectors:,} detectors were put {spacing:,g} m apart."
    findings.append(Finding("note", message, code="fitted_to_ground"))
    return design.with_settings(spacing_m=spacing)


def _check_spacing(design: Design, settings: Settings, places: Places) -> None:
    sigma, what = min(design.species.sigmas), f"The detectors are {design.spacing:,g} m apart"
    if design.layout.arrangement == "given" and places.given is not None and len(places.given) > 1:
        spacing = float(np.hypot(*np.ptp(places.given, axis=0)))
        what = f"The whole layout is {spacing:,.3g} m across"
    elif _is_regular(design) and design.layout.arrangement != "clusters":
        spacing = design.spacing
    else:
        return
    scale = f"{what}, but the animals range over about {5 * sigma:,.0f} m."
    if spacing < CLOSEST * sigma:
        remedy = (
            f"Is that in kilometres or degrees? Give it in metres, such as {round_length(1.5 * sigma):,g}."
        )
        raise _refusal(settings, scale, remedy)
    if _is_regular(design) and spacing > WIDEST * max(design.species.sigmas):
        raise _refusal(
            settings, scale, "Check that the spacing and σ are in metres, and the home range in km²."
        )


def _refusal(settings: Settings, message: str, remedy: str) -> InputError:
    return InputError.of(f"With {described(settings)}: {message}" if settings else message, remedy)


def most_alive(design: Design) -> float:
    """An upper bound on the animals expected to take part, as a multiple of those at the start."""
    species, timing = design.species, design.survey
    if timing.years > 1:
        return max(1.0, (1 - species.decline) ** (timing.years - 1))
    return 1 + species.breeding_share * species.litter_size * math.ceil(timing.duration_days / YEAR_DAYS)


def _check_population(design: Design, settings: Settings) -> None:
    species, years = design.species, design.survey.years
    if (growth := most_alive(design)) > MOST_GROWTH:
        remedy = "Check the decline, which is a share a year." if years > 1 else "Check the litter size."
        raise _refusal(settings, f"The population explodes, to {growth:,.3g} times its size.", remedy)
    if design.question == "years" and years < 2:
        raise _refusal(settings, "A trend needs at least two years.", "Try 2 or more.")
    if years > 1 and 1 - species.decline < species.survival - 1e-12:
        message = (
            f"A population with survival {species.survival:g} cannot lose {100 * species.decline:g}% a year."
        )
        raise _refusal(settings, message, "Lower the survival or the decline.")
    if years > 1 and design.survey.duration_days > YEAR_DAYS:
        raise _refusal(settings, "A yearly survey cannot last more than a year.", "Shorten it.")
    _check_records(design, settings)
    for estimator in design.estimators_to_fit:
        if estimator.period_days and (years > 1 or design.survey.occasion > estimator.period_days):
            message = f"The estimator “{estimator.name}” cuts one season into periods of whole occasions."
            raise _refusal(settings, message, "Plan one year, with occasions no longer than a period.")
        if years == 1 and not estimator.period_days and estimator.kind != "closed":
            message = f"The estimator “{estimator.name}” needs several years."
            raise _refusal(settings, message, "Plan two years or more, or use a closed model.")


def _check_records(design: Design, settings: Settings) -> None:
    layout, estimators = design.layout, design.estimators_to_fit
    flanks, unmarked = bool(layout.cameras), design.species.marked_share < 1 or bool(layout.traps)
    several_sessions = design.survey.years > 1 or any(own.period_days for own in estimators)
    if several_sessions and (
        flanks or unmarked or design.survey.collars or any(own.groups for own in estimators)
    ):
        message = (
            "Flanks, unmarked animals, collars and known groups are simulated for one closed season only."
        )
        raise _refusal(settings, message, "Plan one year without periods, or leave those out.")
    if flanks and unmarked:
        raise _refusal(
            settings, "Two flanks cannot be fitted together with unmarked animals.", "Keep one of them."
        )
    if layout.traps and design.species.marked_share < 1:
        message = "Tags cannot be fitted together with natural marks on some of the animals."
        raise _refusal(
            settings, message, "Take away the live traps, or leave the share with natural marks at 100%."
        )
    if design.question == "tags" and not layout.traps:
        raise _refusal(settings, "Animals are tagged when they are caught.", "Try at least one live trap.")
    if any(own.unidentified == "use" for own in estimators) and (
        several_sessions or flanks or unmarked or layout.detector_type not in ("proximity", "count")
    ):
        message = (
            "Unidentified records are simulated for one season of cameras or snags, with no flanks or marks."
        )
        raise _refusal(settings, message, "Leave out the analysis that uses them.")
    if (flanks or unmarked) and layout.detector_type not in ("proximity", "count"):
        raise _refusal(
            settings, "Flanks and unmarked animals are recorded by cameras.", "Choose cameras or counts."
        )


def _within_limits(scenario: Scenario) -> Scenario:
    expected, growth = scenario.expected, most_alive(scenario.design)
    detections = expected.detections * scenario.design.survey.years
    if expected.population * growth > MOST_ANIMALS or detections * growth > MOST_DETECTIONS:
        raise _refusal(
            scenario.settings,
            f"Each replicate would hold {expected.population:,.0f} animals and {detections:,.0f} detections, "
            "too many to simulate.",
            "Check that the density is per 100 km² and the trap rate per 100 days.",
        )
    return scenario


def _check_detection(scenarios: list[Scenario]) -> None:
    animals = max(scenario.expected.animals for scenario in scenarios)
    recaptures = max(scenario.expected.spatial_recaptures for scenario in scenarios)
    spatial = all(estimator.spatial for estimator in scenarios[0].design.estimators_to_fit)
    if animals < 1:
        raise InputError.of(
            f"Almost nothing would be detected: {animals:.2g} animals are expected at best.",
            "Check the density and the detection rate, or plan more detectors or days.",
        )
    if spatial and recaptures < 0.2:
        raise InputError.of(
            "Almost no animal would be seen at two detectors, so density could not be estimated.",
            f"{spacing_advice(scenarios)}, or run them for longer.",
        )


def spacing_advice(scenarios: Sequence[Scenario]) -> str:
    """Detectors must be close enough to share animals, and yet span more than one home range."""
    if all(np.hypot(*np.ptp(own.sites, axis=0)) < 2 * min(own.design.species.sigmas) for own in scenarios):
        return "Spread the detectors further apart"
    if all(spacing_of(own.sites) > 2 * min(own.design.species.sigmas) for own in scenarios):
        return "Put the detectors closer together"
    return "Use more detectors"


def _cautions(design: Design, scenarios: list[Scenario]) -> Iterator[Finding]:
    designs = [scenario.design for scenario in scenarios]
    if thin := sum(scenario.expected.spatial_recaptures < FEW_RECAPTURES for scenario in scenarios):
        which = f"In {thin} of {len(scenarios)} scenarios, fewer" if len(scenarios) > 1 else "Fewer"
        message = f"{which} than {FEW_RECAPTURES} spatial recaptures are expected, so many fits will fail."
        yield Finding("warning", message, code="thin")
    if any(each.survey.years > 1 and each.species.group_size > 1 for each in designs):
        message = "Surveys of several years are simulated with solitary animals, so groups would do worse."
        yield Finding("warning", message, code="groups_ignored")
    given = [scenario.settings for scenario in scenarios if scenario.design.layout.arrangement == "given"]
    if idle := [key for key in SHAPE_A_LAYOUT if any(key in settings for settings in given)]:
        message = f"The sites are given, so varying {' and '.join(idle)} does not change them."
        yield Finding("warning", message, "Choose another arrangement.", code="sites_given")
    if design.question == "years" and all(each.species.decline <= 0 for each in designs):
        message = "No decline is set, so the power shown is the chance of a false alarm."
        yield Finding("warning", message, code="no_decline")
    if design.question in ("how_long", "when") and not any(
        each.species.survival < 1 or each.species.breeding_share for each in designs
    ):
        message = "No animal is born or dies in this design, so longer is always better and any date will do."
        yield Finding("warning", message, "Set survival and breeding.", code="closed")
    elif design.question == "when" and not any(
        d.species.breeding_peak or d.species.mortality_peak for d in designs
    ):
        message = "No breeding or mortality season is set, so one start date is as good as another."
        yield Finding("warning", message, code="no_season")
