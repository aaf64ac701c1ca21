"""A methods section that describes this very analysis, for the user's paper."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import isfinite

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.words import counted
from scr_core.export.report.citations import REFERENCES
from scr_core.export.withheld import without_coordinates
from scr_core.models.parameters import PARAMETERS, formulas_of
from scr_core.models.sentences import joined, methods_sentences, opening_sentence
from scr_core.models.terms.formula import names_in
from scr_core.results.headline import PER_KM2
from scr_core.results.intervals import is_inflated
from scr_core.results.known import known_animals
from scr_core.results.merit import caveat
from scr_core.results.records import ModelResult, Results
from scr_core.results.sites import Panel
from scr_core.results.wording import number
from scr_core.study.bayes import Prior
from scr_core.study.habitat import SiteSettings

_DETECTORS = {
    "proximity": "binary proximity detectors",
    "count": "detectors that count detections",
    "multi": "multi-catch traps",
    "single": "single-catch traps, analysed with the multi-catch likelihood",
    "area": "searched areas (Efford 2011)",
}
_MEASURES = {
    "distance": "the distance in km to the nearest feature of a map layer",
    "mean": "the mean of a map layer within {radius} m",
    "share": "the share of the land within {radius} m that a map layer covered",
    "slope": "the slope of the ground in degrees",
}
_RANGES = {"likely": "95%", "uniform": "uniform", "uniform_square": "uniform on its square,"}
_OTHER_PRIORS = {"effect_sd": "the SD of each effect", "max_abundance": "the largest possible abundance"}


@dataclass(frozen=True)
class Methods:
    setting: str
    models: dict[str, str]
    """A paragraph for each, by its name."""
    inference: str

    def of(self, result: ModelResult) -> tuple[str, str, str]:
        return self.setting, self.models[result.model.name], self.inference

    @property
    def text(self) -> str:
        return " ".join((self.setting, *self.models.values(), self.inference))

    @property
    def references(self) -> list[str]:
        return [entry for key, entry in REFERENCES.items() if key in self.text]


def methods_text(results: Results, models: Sequence[ModelResult]) -> Methods:
    """Of these models alone."""
    results = replace(results, models=tuple(models))
    parts = [
        [*_survey(results), *_habitat(results), *dict.fromkeys(_covariates(results))],
        *(list(_model(results, result)) for result in models),
        list(_inference(results)),
    ]
    setting, *own, inference = map(" ".join, without_coordinates(results, parts))
    return Methods(setting, dict(zip((result.model.name for result in models), own, strict=True)), inference)


def _span(values: Iterable[float]) -> str:
    ordered = sorted(values)
    ends = (f"{end:,}" if isinstance(end, int) else number(end) for end in (ordered[0], ordered[-1]))
    return " to ".join(dict.fromkeys(ends))


def _survey(results: Results) -> Iterator[str]:
    survey, data, sessions = results.survey, results.study.data, results.survey.sessions
    running = _span(int(np.count_nonzero(session.effort.per_detector())) for session in sessions)
    kinds = joined(
        sorted({_DETECTORS[kind] for s in range(len(sessions)) for kind in survey.detector_types(s)})
    )
    several = any(session.occasions > 1 for session in sessions)
    each = f" in each of {len(sessions)} sessions" if len(sessions) > 1 else ""
    each += f", at {len(survey.sites)} sites" if len(survey.sites) > 1 else ""
    yield (
        f"We analysed {known_animals(survey, results.models[0].model, results.study.report.animal_name)} "
        f"with SCR Desk {results.versions.get('SCR Desk', '')}. "
        f"They came from {running} {kinds}, "
        f"on {_span(session.occasions for session in sessions)} occasion{'s' * several}{each}."
    )
    if (edges := sessions[0].occasion_edges) is not None:
        days = np.diff(edges) / np.timedelta64(1, "D")
        usual = f"{np.median(days):.3g}"
        yield f"An occasion lasted {'a median of ' * bool(np.ptp(days))}{usual} day{'s' * (usual != '1')}."
    if data.independence_minutes:
        yield f"Repeat records within {data.independence_minutes:g} minutes counted as one detection."
    if any(
        np.ptp(s.effort.amount) > 0 or len(s.effort.amount) < np.prod(s.effort.shape)
        for s in sessions
        if len(s.effort.amount)
    ):
        yield "Detection was adjusted for each detector's effort on each occasion."
    if rules := len(data.leave_out) + len(data.merge) + len(data.clock):
        yield f"Rules that left out or corrected records ({rules}) are recorded in the study file."


def _habitat(results: Results) -> Iterator[str]:
    if results.habitat is None or not any(result.model.spatial for result in results.models):
        return
    sites = results.habitat.sites
    buffers = [site.buffer_m for site in sites if site.buffer_m]
    which = "" if len(buffers) == len(sites) else f" at {counted(len(buffers), 'site')}"
    reach = f", within {_span(buffers)} m of a detector{which}" if buffers else ""
    yield (
        f"Activity centres were summed over {'a habitat mask' if len(sites) == 1 else 'one habitat mask per site,'} "
        f"of {_span(len(site.mask) for site in sites)} cells, {_span(site.mask.spacing for site in sites)} m "
        f"apart, that covered {_span(site.mask.area_km2 for site in sites)} km²{reach}."
    )
    groups: dict[str, list[str]] = {}
    for site in sites:
        for sentence in _clipping(results.study.habitat.at(site.site), site.fenced):
            groups.setdefault(sentence, []).append(site.site)
    for sentence, names in groups.items():
        whole = sentence[0].upper() + sentence[1:]
        yield whole if len(names) == len(sites) else f"At {joined(names)}, {sentence}"


def _clipping(settings: SiteSettings, fenced: bool | None) -> Iterator[str]:
    if settings.layer and fenced is not False:
        edge = "which animals cannot cross" if fenced else "and so no animal was assumed to live beyond it"
        yield f"the mask was clipped to the edge of the habitat that we supplied, {edge}."
    if settings.exclude:
        yield "the mask was clipped to leave out land that is not habitat."


def _covariates(results: Results) -> Iterator[str]:
    """Those that we derived from a layer, or that changed between years."""
    used = {
        name
        for result in results.models
        if result.fit
        for key in formulas_of(result.model)
        for name in names_in(getattr(result.model, key))
    }
    for site in results.survey.sites:
        for name, layer in results.study.habitat.at(site).covariate_layers.items():
            if name in used and layer.measure in _MEASURES:
                measure = _MEASURES[layer.measure].format(radius=number(layer.radius_m or 0))
                yield f"The covariate “{name}” was {measure}."
            if name in used and len(layer.files) > 1:
                yield f"The map of “{name}” changed from year to year."


def _model(results: Results, result: ModelResult) -> Iterator[str]:
    model = result.model
    yield opening_sentence(model)
    if result.fit is None:
        yield "It could not be estimated from these data."
        return
    yield from methods_sentences(results.survey, results.habitat, model)
    if fixed := [_fixed(name, value) for name, value in model.fixed if value is not None]:
        yield f"We fixed {joined(fixed)}."
    if result.fit.draws is not None:
        yield from _sampling(result, result.fit.draws)
    if is_inflated(result):
        yield "Its data were overdispersed, so the intervals that we report for it are inflated by ĉ."
    if warning := caveat(result):
        yield f"Its result was {warning} and should not be reported."


def _named(name: str) -> tuple[str, str]:
    """A parameter in words, and its unit as it follows a number."""
    if name == "home_range_95":
        return "the 95% home range", " km²"
    parameter = PARAMETERS[name]
    return parameter.phrase, {"m": " m", PER_KM2: " animals per km²"}.get(parameter.unit, "")


def _fixed(name: str, value: float) -> str:
    words, unit = _named(name)
    return f"{words} at {value:.12g}{unit}"


def _prior(name: str, prior: Prior | float) -> str:
    if not isinstance(prior, Prior):
        return f"{_OTHER_PRIORS[name]} ({prior:.12g})"
    words, unit = _named(name)
    if prior.shape is not None:
        given = f"gamma with shape {prior.shape:.12g} and rate {prior.rate:.12g}" + f", in{unit}" * bool(unit)
    elif prior.mean is not None:
        given = f"a mean of {prior.mean:.12g}{unit} and an SD of {prior.sd:.12g}{unit}"
    else:
        given = f"{_RANGES[prior.distribution]} between {prior.lower:.12g} and {prior.upper:.12g}{unit}"
    return f"{words} ({given})"


def _sampling(result: ModelResult, draws: Floats) -> Iterator[str]:
    priors = result.model.priors
    own = [_prior(name, getattr(priors, name)) for name in priors.model_dump(exclude_defaults=True)]
    yield f"Priors were the program's weak defaults{f', except for {joined(own)}' if own else ''}."
    yield f"We kept {draws.shape[0]} chains of {draws.shape[1]:,} draws."
    if checked := [e for e in result.estimates if isfinite(e.r_hat) and isfinite(e.ess_bulk)]:
        yield (
            f"The largest rank-normalised R-hat was {max(e.r_hat for e in checked):.3f} and the smallest "
            f"bulk effective sample size {min(e.ess_bulk for e in checked):,.0f} (Vehtari et al. 2021)."
        )


def _inference(results: Results) -> Iterator[str]:
    fitted = [result for result in results.models if result.fit]
    estimates = [estimate for result in fitted for estimate in result.estimates]
    if any(result.model.method == "ml" for result in fitted):
        yield "Maximum-likelihood estimates have 95% Wald intervals, computed on the link scale."
    if any(isfinite(estimate.lower_profile) for estimate in estimates):
        yield "We also give profile-likelihood intervals."
    if any(result.model.method == "bayes" for result in fitted):
        yield "Bayesian estimates are posterior means with 95% equal-tailed credible intervals."
    if any(r.model.spatial and e.parameter == "realised_abundance" for r in fitted for e in r.estimates):
        yield "We report both expected and realised abundance (Efford and Fewster 2013)."
    if any(rank.delta_aic > 0 for rank in results.ranking):
        averaged = " and averaged by AIC weight" if results.averages else ""
        yield f"Models of the same data were ranked by AIC{averaged} (Burnham and Anderson 2002)."
    if any(result.overdispersion for result in fitted):
        yield (
            "We measured overdispersion by ĉ (Fletcher 2012) from the number of animals at each detector, "
            "and give intervals inflated by it beside the plain ones (Bischof et al. 2020)."
        )
    yield from _programme({estimate.parameter for estimate in estimates}, results)
    if any(
        v.check in ("closure", "closure_window") and isfinite(v.value) for r in fitted for v in r.verdicts
    ):
        yield "We tested whether the population was closed during each session (see Dupont et al. 2019)."


def _programme(reported: set[str], results: Results) -> Iterator[str]:
    if "total_abundance" in reported:
        yield "Totals add the sites' abundances, with intervals that allow for the parameters that the sites share."
        if (panel := Panel(results.survey)).is_linked and not panel.counts.all():
            yield (
                "A site that was not surveyed in a year was filled in from a log-linear model of site and year, "
                "and the interval includes the error of doing so."
            )
    if "trend" in reported:
        yield (
            "The trend is the slope of a log-linear curve through the estimates for each session. The decline that "
            "the data could have shown is the one with 80% power at the 5% level (Gerrodette 1987)."
        )
    if results.habitat and "abundance" in reported and any(site.outer for site in results.habitat.sites):
        yield "Abundance in a region includes its habitat beyond the mask, where density was extrapolated."
    if any(result.landscapes for result in results.models):
        yield "We mapped potential connectivity (Sutherland et al. 2015), also weighted by density (Morin et al. 2017)."
