"""What one line of a simulation's summary says, in sentences. Each function answers one question."""

from dataclasses import dataclass
from math import hypot, isfinite

from scr_core.base.words import counted
from scr_core.models.quantities import Z95
from scr_core.planning.answering.summary import Performance, Rows
from scr_core.planning.scenarios.plan import spacing_advice
from scr_core.planning.settings.dates import day_of_year, days, spoken
from scr_core.planning.settings.design import Design
from scr_core.planning.settings.variants import described

MOST_FAILED = 0.1
MOST_BIAS = 0.1
LEAST_COVERAGE = 0.9
POWER_WANTED = 0.8


@dataclass(frozen=True)
class Advice:
    sentence: str
    details: tuple[str, ...] = ()
    best: Performance | None = None
    doubtful: bool = False


def percent(share: float, signed: bool = False) -> str:
    if not isfinite(share):
        return "unknown"
    whole = round(100 * share)
    return f"{whole:+,}%".replace("-", "−") if signed and whole else f"{whole:,}%"


def as_given(share: float, signed: bool = False) -> str:
    """In per cent, with the decimals that the user typed. A decline of 2.5% is not one of 2%."""
    return f"{100 * share + 0.0:{'+' * bool(signed and share)},.6g}%".replace("-", "−")


def money(amount: float, design: Design) -> str:
    return f"{amount:,.0f} {design.costs.currency}".strip()


def well_fitted(rows: Rows) -> list[Performance]:
    """Those in which few enough fits failed for the rest to speak for the design."""
    return [row for row in rows if row.failed_share <= MOST_FAILED and isfinite(row.relative_rmse)]


def is_biased(row: Performance) -> bool:
    return abs(row.relative_bias) > MOST_BIAS and not abs(row.relative_bias) < Z95 * row.relative_bias_se


def _covers(coverage: float, se: float) -> bool:
    return coverage + se >= LEAST_COVERAGE


def is_sound(row: Performance) -> bool:
    return not is_biased(row) and _covers(*row.advised_coverage)


def _as_good(row: Performance, best: Performance) -> bool:
    return not row.relative_rmse - best.relative_rmse > Z95 * hypot(
        row.relative_rmse_se, best.relative_rmse_se
    )


def figures_of(row: Performance) -> str:
    return (
        f"CV {percent(row.advised_cv)}{' once widened by ĉ' * row.widened}, bias {percent(row.relative_bias, True)}, "
        f"RMSE {percent(row.relative_rmse)}, "
        f"and the 95% interval holds the truth in {percent(row.advised_coverage[0])} of surveys"
    )


def _doubts(row: Performance) -> tuple[str, ...]:
    return (
        () if is_sound(row) else ("Even so, the estimate is biased or its interval is too narrow to trust.",)
    )


def _mostly_failed(rows: Rows) -> Advice:
    fewest = percent(min(row.failed_share for row in rows))
    sentence = f"None of these would give an estimate reliably: at best {fewest} of fits fail."
    return Advice(
        sentence,
        (f"{spacing_advice([row.scenario for row in rows])}, or plan a longer survey.",),
        doubtful=True,
    )


def _days(row: Performance) -> float:
    return row.scenario.design.survey.duration_days


def _least_error(rows: Rows) -> Performance:
    """Among the sound ones, if there are any."""
    return min([row for row in rows if is_sound(row)] or rows, key=lambda row: row.relative_rmse)


def how_long(rows: Rows, design: Design) -> Advice:
    if not (fitted := sorted(well_fitted(rows), key=_days)):
        return _mostly_failed(rows)
    least = _least_error(fitted)
    ties = [row for row in fitted if _as_good(row, least) and is_sound(row)] or [least]
    best = ties[0]
    lead = "Run for about" if is_sound(best) else "No length tried gives a sound estimate. The least bad is"
    details = []
    if len(ties) > 1:
        details.append(f"Running on to {days(_days(ties[-1]))} does no better, within Monte Carlo error.")
    if enough := next((row for row in fitted if row.advised_cv <= design.target_cv), None):
        details.append(
            f"The target CV of {as_given(design.target_cv)} is first met at {days(_days(enough))}."
        )
    else:
        details.append(f"No length meets the target CV of {as_given(design.target_cv)}: try more detectors.")
    if late := next((row for row in fitted if _days(row) > _days(best) and is_biased(row)), None):
        details.append(f"At {days(_days(late))} the bias reaches {percent(late.relative_bias, True)}.")
    return Advice(
        f"{lead} {days(_days(best))}: {figures_of(best)}.", tuple(details), best, not is_sound(best)
    )


def _window(row: Performance) -> str:
    first = day_of_year(row.scenario.design.survey.start)
    return f"{spoken(first)} to {spoken(first + max(_days(row) - 1, 0))} ({days(_days(row))})"


def when(rows: Rows, design: Design) -> Advice:
    if not (fitted := well_fitted(rows)):
        return _mostly_failed(rows)
    best = _least_error(fitted)
    lead = (
        "The best window is" if is_sound(best) else "No window tried gives a sound estimate. The least bad is"
    )
    details = []
    ties = [row for row in fitted if row is not best and _days(row) == _days(best) and _as_good(row, best)]
    if starts := [
        spoken(day_of_year(row.scenario.design.survey.start), True) for row in ties if is_sound(row)
    ]:
        details.append(f"Starting on {', '.join(starts)} is as good, within Monte Carlo error.")
    if is_biased(worst := max(fitted, key=lambda row: abs(row.relative_bias))):
        details.append(f"Avoid {_window(worst)}, where the bias is {percent(worst.relative_bias, True)}.")
    return Advice(f"{lead} {_window(best)}: {figures_of(best)}.", tuple(details), best, not is_sound(best))


def _layout_words(row: Performance) -> str:
    scenario = row.scenario
    count, spacing = len(scenario.sites), scenario.settings.get("spacing_m")
    apart = f", {spacing:,g} m apart" if spacing else ""
    kind = scenario.design.layout.arrangement
    how = {"proposed": "as proposed", "given": "as given", "clusters": "in clusters"}.get(
        kind, f"on a {kind}"
    )
    return f"{count} detectors {how}{apart}"


def layout(rows: Rows, design: Design) -> Advice:
    if not (fitted := well_fitted(rows)):
        return _mostly_failed(rows)
    priced, target = any(row.scenario.expected.cost for row in rows), as_given(design.target_cv)
    if meeting := [row for row in fitted if row.advised_cv <= design.target_cv and is_sound(row)]:
        best = min(
            meeting, key=lambda row: (row.scenario.expected.cost, len(row.scenario.sites), row.advised_cv)
        )
        lead = f"The {'cheapest' if priced else 'smallest'} design that meets the target CV of {target} is"
    else:
        best = _least_error(fitted)
        lead = f"No design here meets the target CV of {target} with a sound interval. The best is"
    details = list(_doubts(best))
    as_many = [row for row in fitted if len(row.scenario.sites) == len(best.scenario.sites)]
    proposed = [row for row in as_many if row.scenario.design.layout.arrangement == "proposed"]
    if proposed and (others := [row for row in as_many if "spacing_m" in row.scenario.settings]):
        ours, theirs = proposed[0], min(others, key=lambda row: row.advised_cv)
        details.append(
            f"The proposed layout gives a CV of {ours.advised_cv:.1%} and an RMSE of {percent(ours.relative_rmse)}, "
            f"against {theirs.advised_cv:.1%} and {percent(theirs.relative_rmse)} for {_layout_words(theirs)}."
        )
    return Advice(
        f"{lead} {_layout_words(best)}{_cost(best)}: {figures_of(best)}.", tuple(details), best, not meeting
    )


def groups(rows: Rows, design: Design) -> Advice:
    def grouping(row: Performance) -> tuple[int, float]:
        return row.scenario.design.species.group_size, row.scenario.design.species.cohesion

    def words(row: Performance) -> str:
        return "groups of {} and cohesion {:g}".format(*grouping(row))

    if not (fitted := well_fitted(rows)):
        return _mostly_failed(rows)
    own = (design.species.group_size, design.species.cohesion)
    row = next((row for row in rows if grouping(row) == own and own[0] > 1), max(fitted, key=grouping))
    if row not in fitted:
        return Advice(f"Yes. With {words(row)}, {percent(row.failed_share)} of fits fail.", (), row, True)
    if any(own.groups and own.name == row.estimator for own in design.estimators_to_fit):
        return Advice(
            f"With {words(row)}, the model of groups gives {figures_of(row)}.", (), row, not is_sound(row)
        )
    matter = not _covers(row.coverage, row.coverage_se)
    sentence = (
        f"{'Yes' if matter else 'Little'}. With {words(row)}, the usual 95% interval holds the truth in "
        f"{percent(row.coverage)} of surveys"
    )
    details = [f"The bias there is {percent(row.relative_bias, True)}."]
    if not isfinite(row.coverage_inflated):
        return Advice(f"{sentence}. This estimator has no ĉ to widen it.", tuple(details), row, matter)
    sentence += (
        f", and the interval widened by ĉ (about {row.mean_c_hat:.1f}) in {percent(row.coverage_inflated)}."
    )
    worst = min(fitted, key=lambda each: each.coverage_inflated)
    if not _covers(worst.coverage_inflated, worst.coverage_inflated_se):
        details.append(
            f"ĉ does not always suffice: with {words(worst)} the widened interval covers only "
            f"{percent(worst.coverage_inflated)}."
        )
    return Advice(sentence, tuple(details), row, matter)


def years(rows: Rows, design: Design, survival: Rows = ()) -> Advice:
    def count(row: Performance) -> int:
        return row.scenario.design.survey.years

    rows = sorted(rows, key=count)
    enough = next((row for row in rows if row.power >= POWER_WANTED), None)
    row = enough or rows[-1]
    decline = row.scenario.design.species.decline
    power = f"{percent(row.power)} of programmes"
    detect = f"detect a decline of {as_given(decline)} a year"
    if not isfinite(row.power):
        return compare(rows, design)
    if decline <= 0:
        sentence = f"With no decline, {power} of {count(row)} years would report one all the same."
    elif enough:
        sentence = f"Plan for {count(row)} years: {power} then {detect}."
    else:
        sentence = f"Even {count(row)} years are too few: only {power} {detect}."
    details = [
        f"Survival is then known to about ±{Z95 * each.mean_se:.2f} (CV {percent(each.cv)})."
        for each in survival
        if each.scenario is row.scenario and each.estimator == row.estimator and isfinite(each.cv)
    ]
    details.append("Rates are taken as steady: good and bad years would make a decline harder to show.")
    return Advice(sentence, tuple(details), row, not enough)


def _cost(row: Performance) -> str:
    cost = row.scenario.expected.cost
    return f", costing {money(cost, row.scenario.design)}" if cost else ""


def cameras(rows: Rows, design: Design) -> Advice:
    """Designs that need the same number of cameras are compared, if there are any, and else the same sites."""

    def words(row: Performance) -> str:
        each = "two cameras" if row.scenario.design.layout.cameras == 2 else "one camera"
        return f"{each} at each of {len(row.scenario.sites):,} sites{_cost(row)}"

    if not (fitted := well_fitted(rows)):
        return _mostly_failed(rows)
    one, two = ([row for row in rows if row.scenario.design.layout.cameras == n] for n in (1, 2))
    pairs = [(a, b) for a in one for b in two if a in fitted or b in fitted]
    equal = [
        (a, b)
        for a, b in pairs
        if a.scenario.expected.detectors_needed == b.scenario.expected.detectors_needed
    ]
    if not (pair := next(reversed(equal or pairs), None)):
        return compare(rows, design)
    best = _least_error([row for row in pair if row in fitted])
    other = pair[best is pair[0]]
    lead = (
        f"With {best.scenario.expected.detectors_needed:,} cameras, put"
        if equal
        else "The smaller error comes from"
    )
    figures = (
        figures_of(other) if other in fitted else f"no estimate in {percent(other.failed_share)} of surveys"
    )
    details = [f"The alternative, {words(other)}, gives {figures}."]
    if other in fitted and is_sound(other) and _as_good(other, best):
        details.append(
            "The two differ by no more than Monte Carlo error, so choose the one that is easier to run."
        )
    return Advice(
        f"{lead} {words(best)}: {figures_of(best)}.", (*details, *_doubts(best)), best, not is_sound(best)
    )


def collars(rows: Rows, design: Design) -> Advice:
    def count(row: Performance) -> int:
        return row.scenario.design.survey.collars

    def words(row: Performance) -> str:
        return (counted(count(row), "collar") if count(row) else "no collars") + _cost(row)

    if not (fitted := sorted(well_fitted(rows), key=count)):
        return _mostly_failed(rows)
    target, most = as_given(design.target_cv), fitted[-1]
    best = next((row for row in fitted if row.advised_cv <= design.target_cv and is_sound(row)), None)
    lead = f"The target CV of {target} is met with"
    if not (met := best):
        best = next(row for row in fitted if row.advised_cv <= 1.05 * most.advised_cv)
        lead = (
            f"No number of collars meets the target CV of {target} with a sound interval. "
            "Nearly all that they can give comes with"
        )
    details = (
        f"The CV is {percent(fitted[0].advised_cv)} with {words(fitted[0])}, and {percent(most.advised_cv)} with "
        f"{words(most)}. Collars measure the range, but find no more animals.",
        f"Each collar is taken to be worth {design.survey.fixes_per_collar} independent fixes, on a typical animal.",
    )
    assert best
    return Advice(f"{lead} {words(best)}: {figures_of(best)}.", (*_doubts(best), *details), best, not met)


def tags(rows: Rows, design: Design) -> Advice:
    def effort(row: Performance) -> tuple[float, int]:
        own = row.scenario.design
        return row.scenario.expected.cost, own.layout.traps * own.survey.trapping_nights

    def words(row: Performance) -> str:
        own = row.scenario.design
        traps, nights = counted(own.layout.traps, "live trap"), counted(own.survey.trapping_nights, "night")
        return f"{traps} for {nights}{_cost(row)}, which tags about {row.mean_animals:.0f} animals"

    if not (fitted := sorted(well_fitted(rows), key=effort)):
        return _mostly_failed(rows)
    target = as_given(design.target_cv)
    met = next((row for row in fitted if row.advised_cv <= design.target_cv and is_sound(row)), None)
    best = met or _least_error(fitted)
    lead = (
        f"The least trapping that meets the target CV of {target} is"
        if met
        else f"No trapping that was tried meets the target CV of {target} with a sound interval. The best is"
    )
    assumed = "No tag is lost, every tag is read, and being caught does not change how an animal behaves."
    return Advice(f"{lead} {words(best)}: {figures_of(best)}.", (*_doubts(best), assumed), best, not met)


def compare(rows: Rows, design: Design) -> Advice:
    if not (fitted := well_fitted(rows)):
        return _mostly_failed(rows)
    if len(rows) == 1:
        return Advice(f"This design gives {figures_of(rows[0])}.", (), rows[0], not is_sound(rows[0]))
    best = _least_error(fitted)
    biases, coverages = [row.relative_bias for row in fitted], [row.coverage for row in fitted]
    sentence = (
        f"Bias runs from {percent(min(biases), True)} to {percent(max(biases), True)} and coverage from "
        f"{percent(min(coverages))} to {percent(max(coverages))}. The smallest error with "
        f"{'a sound' if is_sound(best) else 'any'} interval comes from {described(best.scenario.settings)} "
        f"(RMSE {percent(best.relative_rmse)})."
    )
    return Advice(sentence, (), best, not all(map(is_sound, fitted)))
