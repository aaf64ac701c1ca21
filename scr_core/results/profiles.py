"""Profile-likelihood intervals beside the Wald ones."""

from dataclasses import replace
from math import inf, isnan

from scr_core.base.arrays import Floats
from scr_core.base.progress import Progress
from scr_core.base.threads import spread
from scr_core.inference.profile import profile_limit
from scr_core.models.likelihood import Likelihood
from scr_core.models.quantities import Z95, from_link
from scr_core.results.intervals import at_least_seen, numbers_seen
from scr_core.results.records import ModelResult
from scr_core.results.wald import linearise, noted
from scr_core.results.wording import is_of_one_occasion


def with_profiles(likelihood: Likelihood, result: ModelResult, progress: Progress) -> ModelResult:
    """For every estimate that has a Wald interval, but those of single occasions.

    Unidentified records have no likelihood, so a fit that uses them has no profile.
    """
    fit, quantities = result.fit, likelihood.quantities()
    if fit is None or not fit.converged or result.model.unidentified == "use":
        return result
    found, rows = linearise(quantities.derive, fit), {row.key: row for row in result.estimates}
    # Functions with the same derivatives, such as density and abundance, differ by a constant and share a profile.
    alike: dict[bytes, list[int]] = {}
    for index, label in enumerate(quantities.labels):
        row = rows[label.parameter, label.session, label.group]
        if not isnan(row.lower) and not is_of_one_occasion(label.group):
            alike.setdefault((found.jacobian[:, index].round(7) + 0.0).tobytes(), []).append(index)
    for done, indices in enumerate(alike.values()):

        def objective(theta: Floats, share: float = done / len(alike)) -> tuple[float, Floats]:
            progress("Profiling the likelihood", share)
            return likelihood.evaluate(theta)

        def limit(root: float, first: int = indices[0]) -> float:
            value = profile_limit(objective, fit, lambda thetas: quantities.derive(thetas)[:, first], root)
            return value - found.value[first]

        below, above = spread(limit, (-Z95, Z95))
        for index in indices:
            label, centre = quantities.labels[index], found.value[index]
            key = (label.parameter, label.session, label.group)
            lower, upper = (float(from_link(label.link, centre + offset)) for offset in (below, above))
            row = replace(rows[key], lower_profile=lower, upper_profile=upper)
            if isnan(below + above) and inf not in (-below, above):
                row = noted(row, "a profile limit was not found")
            if above == inf and label.link != "logit":
                row = noted(replace(row, upper_profile=float("nan")), "the profile has no upper limit")
            if lower == -inf:
                row = noted(replace(row, lower_profile=float("nan")), "the profile has no lower limit")
            rows[key] = row
    seen = {} if result.model.spatial else numbers_seen(likelihood.survey)
    return replace(result, estimates=at_least_seen(rows.values(), seen))
