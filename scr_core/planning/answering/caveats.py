"""What qualifies the answer to any question: the pilot as a check, bad luck, and values that nobody gave."""

from math import inf, isfinite

from scr_core.planning.answering.advice import Advice, is_biased, is_sound, percent, well_fitted
from scr_core.planning.answering.summary import Performance, Rows
from scr_core.planning.settings.design import LIFE_HISTORY, SEASONS, Design
from scr_core.planning.settings.variants import described
from scr_core.results.wording import listed

PILOT_AGREES = 1.3
"""The factor within which a predicted CV is near the observed one, which is itself a single draw."""
_NAMES = {
    "density_per_100km2": "density",
    **dict.fromkeys(("home_range_km2", "sigma_m"), "home range"),
    **dict.fromkeys(("trap_rate", "lambda0_per_day", "g0"), "detection rate"),
    **dict.fromkeys(LIFE_HISTORY, "life history"),
    **dict.fromkeys(SEASONS, "seasons"),
}


def pilot_check(design: Design, summary: Rows) -> tuple[list[str], bool]:
    """A sentence on the pilot's own design, and whether the simulation promises more than the pilot gave."""
    row = next((row for row in summary if row.scenario.is_pilot and row.parameter == "density"), None)
    if design.pilot is None or row is None or not isfinite(row.advised_cv):
        return [], False
    pilot, ratio = design.pilot, design.pilot.cv / row.advised_cv
    sentence = (
        f"As a check, the pilot's own design gives {row.mean_animals:.0f} animals and a CV of "
        f"{percent(row.advised_cv)} here. The real one gave {pilot.animals:,} and {percent(pilot.cv)}"
        f"{', helped by its other sessions' * (pilot.sessions > 1)}."
    )
    if ratio > PILOT_AGREES:
        sentence += f" So this simulation is too hopeful: expect CVs about {ratio:.1f} times those shown."
    return [sentence], ratio > PILOT_AGREES


def bad_luck(best: Performance | None) -> list[str]:
    if best is None or not best.scenario.design.species.density_cv or not isfinite(best.cv_high):
        return []
    return [
        f"The species' values are uncertain too. In one survey out of five the CV is over {percent(best.cv_high)}."
    ]


def with_assumptions(sentence: str, design: Design, rows: Rows) -> tuple[str, bool]:
    """The answer with any values named that the user did not give, and whether there are any."""
    keys = {key for row in rows for key in row.scenario.design.assumed_keys}
    names = list(dict.fromkeys(name for key, name in _NAMES.items() if key in keys))
    if design.question == "when" and keys.intersection(SEASONS):
        lead = "No dates can be advised until you give your species' own seasons. With those of an example:"
        return f"{lead} {sentence[0].lower()}{sentence[1:]}", True
    if not names:
        return sentence, False
    warning = f"This rests on example values for the {listed(names)}. Give your own before you rely on it."
    return f"{sentence} {warning}", True


def merit(advice: Advice) -> tuple[bool, float]:
    """For sorting, the best first."""
    return (advice.doubtful, advice.best.relative_rmse) if advice.best else (True, inf)


def periods(design: Design, rows: Rows) -> list[str]:
    """Where cutting the survey into periods beats taking the population as closed."""
    cutting = {own.name for own in design.estimators_to_fit if own.period_days}
    fitted = well_fitted(rows)
    closed = {row.scenario: row for row in fitted if row.estimator not in cutting}
    if not cutting:
        changing = design.survey.years == 1 and design.question in ("how_long", "when")
        if changing and any(is_biased(row) and row.scenario.design.species.breeding_share for row in fitted):
            return [
                "If the survey must span the births, also try the analysis that lets animals arrive and leave."
            ]
        return []
    pairs = [
        (row, closed[row.scenario]) for row in fitted if row.estimator in cutting and row.scenario in closed
    ]
    better = [
        pair
        for pair in pairs
        if (not is_sound(pair[0]), pair[0].relative_rmse) < (not is_sound(pair[1]), pair[1].relative_rmse)
    ]
    if not pairs:
        return []
    if not better:
        return ["Take the population as closed: cutting the survey into periods does no better here."]
    cut, whole = max(better, key=lambda pair: pair[1].relative_rmse - pair[0].relative_rmse)
    return [
        f"Cutting the survey into periods does better in {len(better)} of {len(pairs)} scenarios, and the closed model "
        f"in any others. Its largest gain ({described(cut.settings) or 'as planned'}) is a bias of "
        f"{percent(cut.relative_bias, True)} and RMSE {percent(cut.relative_rmse)}, against "
        f"{percent(whole.relative_bias, True)} and {percent(whole.relative_rmse)}."
    ]
