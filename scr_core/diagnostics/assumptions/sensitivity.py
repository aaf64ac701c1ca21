"""An open model refitted across buffers and movements, as Gardner et al. (2018) urge."""

from contextlib import suppress
from dataclasses import dataclass, replace
from math import isnan, nan

import numpy as np

from scr_core.base.charts import Chart, Series
from scr_core.base.errors import EstimationError, InputError
from scr_core.diagnostics.inquiry import Inquiry, Judgement, SiteUnderReview
from scr_core.diagnostics.words import WITHOUT_PRIORS
from scr_core.inference.fit import Fit
from scr_core.inference.ml import maximise
from scr_core.masks.refit import aligned, coefficient_map, mean_of, with_known_values
from scr_core.models.build import build_model
from scr_core.models.likelihood import Likelihood
from scr_core.models.quantities import Label
from scr_core.results.records import Estimate, Remedy, ResultTable
from scr_core.results.wald import CONFOUNDED, wald, wald_estimates
from scr_core.results.wording import MOVEMENT_WORDS, capital, length, listed, percent
from scr_core.study import Model
from scr_core.survey import Habitat

MOVEMENTS: dict[str, dict[str, str]] = {
    "constant": {"movement": "constant", "step": "normal"},
    "independent": {"movement": "independent", "step": "normal"},
    "walk": {"movement": "walk", "step": "normal"},
    "long-tailed walk": {"movement": "walk", "step": "laplace"},
    "stay or move": {"movement": "walk", "step": "stay_or_move"},
}
"""The last two are slow, so unless the model has that step they are fitted only on the mask in use."""
FACTORS = (0.75, 1.25)
"""Of the buffer in use. At 4σ they give the paper's 3σ and 5σ."""
TRIMS = (1.25, 1.65)
"""For a table of cells with no buffer, in home-range radii: about 3σ and 4σ."""
SURVIVAL_BY_BUFFER, DENSITY_BY_BUFFER = 0.02, 0.05
SURVIVAL_BY_MOVEMENT, DENSITY_BY_MOVEMENT = 0.05, 0.1
PLAUSIBLE = 2.0
"""Another movement is plausible unless its AIC exceeds this model's by more."""
_NONE = Estimate("")


@dataclass(frozen=True)
class _Refit:
    movement: str
    buffer: float
    """The widest of any site. NaN for all the habitat."""
    survival: Estimate = _NONE
    density: Estimate = _NONE
    aic: float = nan
    note: str = ""


def _other_mask(site: SiteUnderReview, factor: float, trim: float) -> Habitat:
    """A fenced reserve that is used whole has no buffer to doubt."""
    used = site.habitat.buffer_m
    if used is None and site.sources.fenced:
        return site.habitat
    buffer = aligned(factor * used, used, site.spacing) if used else trim * site.radius
    return site.sources.build(max(buffer, site.spacing), site.spacing)


def _habitats(inquiry: Inquiry) -> list[Habitat]:
    join, sites = inquiry.case.sources.join, inquiry.sites
    habitats = [join([replace(site.habitat, regions=(), outer=()) for site in sites])]
    for factor, trim in zip(FACTORS, TRIMS, strict=True):
        with suppress(InputError):
            others = [_other_mask(site, factor, trim) for site in sites]
            if any(other is not site.habitat for other, site in zip(others, sites, strict=True)):
                habitats.append(with_known_values(join(others), habitats[0]))
    return habitats


def _mean(model: Likelihood, fit: Fit, label: Label) -> Estimate:
    """Of a parameter over its sessions and groups, leaving out any that are confounded."""
    quantities = model.quantities()
    rows = wald_estimates(quantities, fit)
    kept = [
        index
        for index, row in enumerate(rows)
        if row.parameter == label.parameter
        and CONFOUNDED not in row.note
        and not (row.group and row.parameter == "density")
    ]
    if not kept:
        return _NONE
    if all(isnan(rows[index].se) for index in kept):
        return Estimate(label.parameter, estimate=float(np.mean([rows[index].estimate for index in kept])))
    found = mean_of(quantities, kept, fit)
    return wald(label, float(found.value[0]), float(found.variance[0]) ** 0.5)


def _with_movement(spec: Model, movement: str) -> Model:
    keys = MOVEMENTS[movement]
    if keys["movement"] == "walk":
        return spec.but(**keys)
    return spec.but(**keys, step_size="~ 1", fixed=spec.fixed.but(movement_sigma=None))


def _refits(inquiry: Inquiry, movement: str, habitats: list[Habitat]) -> list[_Refit]:
    """Densities are all for the mask in use, so that a covariate's wider range does not pass for a change."""
    spec, found, base, start = _with_movement(inquiry.spec, movement), [], None, None
    for place, habitat in enumerate(habitats):
        inquiry.tick((list(MOVEMENTS).index(movement) + place / len(habitats)) / len(MOVEMENTS))
        buffer = max((site.buffer_m for site in habitat.sites if site.buffer_m), default=nan)
        try:
            model = build_model(inquiry.case.survey, habitat, spec, like=inquiry.case.model)
            base = base or model
            fit = maximise(
                model,
                lambda *_: inquiry.tick(),
                None if start is None else coefficient_map(base, model) @ start,
            )
        except EstimationError as error:
            found.append(_Refit(movement, buffer, note=str(error)))
            continue
        if not fit.converged:
            found.append(_Refit(movement, buffer, note="not converged"))
            continue
        back = coefficient_map(model, base)
        flat = None if fit.flat is None else fit.flat @ back.T
        fit = replace(
            fit, coefficients=back @ fit.coefficients, covariance=back @ fit.covariance @ back.T, flat=flat
        )
        start = fit.coefficients if fit.flat is None else None
        survival = _mean(base, fit, Label("survival", link="logit"))
        density = _mean(base, fit, Label("density"))
        found.append(_Refit(movement, buffer, survival, density, 2 * (fit.parameters - fit.log_likelihood)))
    return found


def _table(refits: dict[str, list[_Refit]]) -> ResultTable:
    rows: list[tuple[str | float, ...]] = []
    for own in refits.values():
        for place, refit in sorted(
            enumerate(own), key=lambda pair: np.nan_to_num(pair[1].buffer, nan=np.inf)
        ):
            aics = [other[place].aic for other in refits.values() if place < len(other)]
            least = min((aic for aic in aics if not isnan(aic)), default=nan)
            figures = (v for e in (refit.survival, refit.density) for v in (e.estimate, e.lower, e.upper))
            rows.append((refit.movement, refit.buffer, *figures, refit.aic - least, refit.note))
    columns = (
        *("movement", "buffer_m", "survival", "survival_lower", "survival_upper"),
        *("density_per_km2", "density_lower", "density_upper", "delta_aic", "note"),
    )
    return ResultTable(
        "sensitivity", "Mean survival and density by movement and buffer", columns, tuple(rows)
    )


def _chart(refits: dict[str, list[_Refit]], parameter: str) -> Chart:
    buffers = np.array([refit.buffer for refit in refits["constant"]])
    order, series = np.argsort(buffers), []
    for movement, own in refits.items():
        x = np.flatnonzero(order < len(own))
        rows = [getattr(own[index], parameter) for index in order[x]]
        y, lower, upper = np.array([(row.estimate, row.lower, row.upper) for row in rows]).T
        series.append(Series("points", x.astype(float), y, capital(MOVEMENT_WORDS[movement]), lower, upper))
    ticks = tuple("All the habitat" if isnan(buffer) else length(buffer) for buffer in buffers[order])
    title, y_label = f"{parameter.capitalize()} by buffer and movement", f"Mean {parameter}"
    return Chart(
        f"sensitivity_{parameter}", title, "Buffer", y_label, tuple(series), ticks, parameter == "density"
    )


def _spread(refits: list[_Refit]) -> tuple[float, float]:
    """The range of survival, and that of density as a share of the least."""
    survival = [r.survival.estimate for r in refits if not isnan(r.survival.estimate)] or [0.0]
    density = [r.density.estimate for r in refits if r.density.estimate > 0] or [1.0]
    return max(survival) - min(survival), max(density) / min(density) - 1


def _mask_name(buffer: float) -> str:
    return "all the habitat" if isnan(buffer) else f"a buffer of {length(buffer)}"


def _varies(spread: tuple[float, float], with_density: bool) -> str:
    return f"survival varies by {spread[0]:.3f}" + f" and density by {percent(spread[1])}" * with_density


def sensitivity(inquiry: Inquiry) -> Judgement:
    """The narrowest buffer is shown but not judged, since it says nothing against the one in use."""
    spec, habitats, counts = inquiry.spec, _habitats(inquiry), inquiry.spec.estimates_abundance
    chosen = next(
        name for name, keys in MOVEMENTS.items() if keys == {"movement": spec.movement, "step": spec.step}
    )
    refits = {
        name: _refits(inquiry, name, habitats if name == chosen or keys["step"] == "normal" else habitats[:1])
        for name, keys in MOVEMENTS.items()
    }
    own = refits[chosen][0]
    if isnan(own.aic):
        raise EstimationError("The model itself could not be fitted by maximum likelihood.")
    alternatives = [
        other[0]
        for movement, other in refits.items()
        if movement != chosen and other[0].aic <= own.aic + PLAUSIBLE
    ]
    others = [refit for refit in refits[chosen][1:] if not refit.note]
    if len(habitats) > 1 and not others:
        raise EstimationError("The model could not be refitted with any other buffer.")
    by_buffer, by_movement = _spread([own, *others[-1:]]), _spread([own, *alternatives])
    sentence = ""
    if others:
        masks = " and ".join(_mask_name(refit.buffer) for refit in (own, others[-1]))
        sentence = (
            f"If centres {MOVEMENT_WORDS[chosen]}, then between {masks}, {_varies(by_buffer, counts)}. "
        )
    if alternatives:
        names = listed([MOVEMENT_WORDS[other.movement] for other in alternatives])
        sentence += f"Centres that {names} fit the data as well or better. With those, {_varies(by_movement, counts)}."
    else:
        sentence += "No other movement fits as well."
    if failed := sum(bool(refit.note) for each in refits.values() for refit in each):
        sentence += f" {failed} of the refits failed; the table says why."
    advice = [WITHOUT_PRIORS] * inquiry.bayesian
    warnings, remedies = [], []
    if by_buffer[0] > SURVIVAL_BY_BUFFER or by_buffer[1] > DENSITY_BY_BUFFER:
        warnings.append(
            "The answer depends on the buffer. Widen it until it does not, and do not let centres move anywhere."
        )
    if by_movement[0] > SURVIVAL_BY_MOVEMENT or by_movement[1] > DENSITY_BY_MOVEMENT:
        best = min([own, *alternatives], key=lambda refit: refit.aic).movement
        warnings.append(
            f"The answer depends on the movement. AIC favours centres that {MOVEMENT_WORDS[best]}. "
            "Report the others beside it."
        )
        other = _with_movement(spec, best).but(name=f"{spec.name[:40]} ({best})")
        remedies += [Remedy(f"Let centres {MOVEMENT_WORDS[best]}", other)] * (best != chosen)
    charts = tuple(_chart(refits, parameter) for parameter in ("survival", "density")[: 1 + counts])
    return Judgement(
        "caution" if warnings else "ok",
        sentence,
        " ".join(warnings + advice),
        max(by_buffer[0], by_movement[0]),
        charts,
        tables=(_table(refits),),
        remedies=tuple(remedies),
    )
