"""From a design to the settings of each of its scenarios."""

import math
from itertools import product

from scr_core.base.errors import InputError
from scr_core.planning.settings.design import Design, Settings, Value, round_length

MOST_SCENARIOS = 2000
MOST_REPLICATES = 2_000_000
CASE = "case"
_PHRASES = {
    "duration_days": "{} days",
    "start": "from {}",
    "detectors": "{} detectors",
    "spacing_m": "{} m apart",
    "group_size": "groups of {}",
    "years": "{} years",
    "cameras": "{} at a site",
    "collars": "{} collared",
    "traps": "{} live traps",
    "trapping_nights": "{} nights",
}


def question_axes(design: Design) -> dict[str, tuple[Value, ...]]:
    """The settings that the question varies, with the values tried unless [vary] gives others."""
    sigma, count = min(design.species.sigmas), design.layout.detectors
    match design.question:
        case "how_long":
            return {"duration_days": (15, 30, 45, 60, 90, 120, 180, 270, 365)}
        case "when":
            return {"start": tuple(f"{m:02}-01" for m in range(1, 13)), "duration_days": (30, 60, 90, 150)}
        case "layout":
            return {
                "spacing_m": tuple(round_length(sigma * times) for times in (1, 1.5, 2, 2.5, 3)),
                "detectors": tuple(sorted({max(2, round(count * times)) for times in (0.5, 1, 1.5)})),
            }
        case "groups":
            sizes, cohesions = {1, 2, 4, 8, design.species.group_size}, {0, 0.5, 1, design.species.cohesion}
            return {"group_size": tuple(sorted(sizes)), "cohesion": tuple(sorted(cohesions))}
        case "years":
            return {"years": (3, 4, 5, 6, 8)}
        case "cameras" if design.layout.arrangement == "given":
            return {"cameras": (1, 2)}
        case "cameras":
            return {"cameras": (1, 2), "detectors": tuple(sorted({max(2, count // 2), count}))}
        case "collars":
            return {"collars": (0, 1, 2, 4, 8, 16)}
        case "tags":
            sites = len(design.layout.points) or count
            traps = {design.layout.traps} - {0} or {max(2, sites // 4), max(2, sites // 2)}
            return {"trapping_nights": (10, 20, 40), "traps": tuple(sorted(traps))}
    return {}


def variants(design: Design) -> list[Settings]:
    """Every combination of the cases and of the values that vary."""
    in_cases = {key for case in design.cases for key in case.settings}
    axes = {key: values for key, values in question_axes(design).items() if key not in in_cases} | design.vary
    if design.cases:
        axes = {CASE: tuple(case.name for case in design.cases)} | axes
    count = math.prod(map(len, axes.values()))
    if count > MOST_SCENARIOS or count * design.replicates > MOST_REPLICATES:
        raise InputError.of(
            f"This design has {count:,} scenarios of {design.replicates:,} replicates. The most that one run "
            f"takes is {MOST_SCENARIOS:,} scenarios and {MOST_REPLICATES:,} replicates in all.",
            "Try fewer values or fewer replicates.",
        )
    combinations = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    if design.question == "layout" and "arrangement" not in axes.keys() | in_cases:
        return _with_other_layouts(design, combinations)
    return combinations


def _with_other_layouts(design: Design, combinations: list[Settings]) -> list[Settings]:
    """The regular layouts, then a proposal for each number of detectors, then any given layout."""
    own = design.layout.arrangement
    layouts: list[tuple[str, tuple[str, ...]]] = [
        ("grid" if own in ("given", "proposed") else own, ()),
        ("proposed", ("spacing_m",)),
    ]
    if own == "given":
        layouts.append(("given", ("spacing_m", "detectors")))
    distinct = {
        (("arrangement", arrangement), *(item for item in settings.items() if item[0] not in unused)): None
        for arrangement, unused in layouts
        for settings in combinations
    }
    return [dict(items) for items in distinct]


def applied(design: Design, settings: Settings) -> Design:
    """The design of one scenario, in which nothing varies. A key that is named overrides a preset."""
    case = next((case.settings for case in design.cases if case.name == settings.get(CASE)), {})
    own = {key: value for key, value in settings.items() if key != CASE}
    return design.with_settings(**case | own).model_copy(update={"vary": {}, "cases": ()})


def described(settings: Settings) -> str:
    """Such as "slow, 30 days, cohesion 0.5"."""
    return ", ".join(
        _PHRASES.get(key, "{}" if isinstance(value, str) else key + " {}").format(_written(value))
        for key, value in settings.items()
    )


def _written(value: Value) -> str:
    if isinstance(value, str | bool):
        return value if isinstance(value, str) else str(value).lower()
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
