"""The models that a new study gets, and a set to compare that is small enough for the data."""

from collections.abc import Iterator
from itertools import combinations, islice, zip_longest

import numpy as np

from scr_core.models.build import refusals
from scr_core.models.offers import Offer, offered_terms
from scr_core.models.resight.unmarked import has_tags
from scr_core.models.terms.editing import with_term
from scr_core.readers.assembly.occasions import DAY_OF_YEAR
from scr_core.readers.fieldwork.kinds import KIND
from scr_core.readers.layouts.headers import is_group_header
from scr_core.results.animals import ids_carry_over
from scr_core.results.sites import Panel, is_yearly
from scr_core.study import Model
from scr_core.survey import Habitat, Survey
from scr_core.survey.survey import BOTH, FEMALE, MALE

FEWEST_OF_A_SEX = 3
FEWEST_FOR_A_MIXTURE = 40
MOST_COVARIATES = 3
"""Of each kind."""
RECAPTURES_EACH, ANIMALS_EACH = 5, 10
"""What the data must hold for each coefficient of detection, and for each of density."""
ANIMALS_PER_MODEL, FEWEST_EFFECTS, MOST_EFFECTS = 5, 2, 10
"""The more models are compared, the likelier it is that one wins by chance."""


def _can_be_open(panel: Panel) -> bool:
    """Whether animals can be followed from session to session."""
    in_order = all(site in panel.series or len(panel.survey.sessions_at(site)) == 1 for site in panel.sites)
    return in_order and ids_carry_over(panel.survey)


def classical_models() -> tuple[Model, ...]:
    """M0 to Mtbh, the eight non-spatial models of Otis et al. (1978)."""
    subsets = (subset for size in range(4) for subset in combinations(("t", "b", "h2"), size))
    return tuple(
        Model(
            name="M" + ("".join(term[0] for term in terms) or "0"),
            spatial=False,
            baseline=f"~ {' + '.join(terms) or 1}",
        )
        for terms in subsets
    )


def _is_possible(survey: Survey, model: Model) -> bool:
    return not any(refusals(survey, None, model))


def _with_all_records(survey: Survey, model: Model) -> Model:
    """Using both flanks, unmarked animals and collars, as far as the survey has them and the model can."""
    sessions, sides = survey.sessions, survey.by_flank.animals.side if survey.by_flank else None
    wanted = {
        "unmarked": any(s.unmarked for s in sessions) and ("tagged" if has_tags(survey) else "natural"),
        "flanks": sides is not None and bool((sides != BOTH).any()) and "joint",
        "telemetry": any(session.fixes for session in sessions) and "correlated",
    }
    for key, value in wanted.items():
        if value and _is_possible(survey, model.but(**{key: value})):
            model = model.but(**{key: value})
    if model.unmarked == "tagged" and all(KIND in session.detectors.covariates for session in sessions):
        model = model.but(baseline=with_term(model.baseline, KIND, True))
    return model


def starting_models(survey: Survey) -> tuple[Model, ...]:
    """What a new study gets. There are none if the default model suits it."""
    plain = _through_time(survey) if len(survey.sessions) > 1 else (Model(name="basic"),)
    models = [_with_all_records(survey, model) for model in plain]
    for name in filter(is_group_header, survey.animals.covariates):
        if _is_possible(survey, groups := plain[0].but(name="groups", groups=name)):
            return (*models, groups)
    return tuple(models) if len(models) > 1 or models[0] != Model(name="basic") else ()


def _through_time(survey: Survey) -> tuple[Model, ...]:
    """Models for several sessions, the first of which gives each a density of its own."""
    panel = Panel(survey)
    by_year = panel.counts.max() == 1 and is_yearly(survey)
    several, period = len(panel.sites) > 1, "year" if by_year else "session"
    by = (
        period
        if not several
        else "site"
        if len(panel.sites) == len(survey.sessions)
        else f"site and {period}"
    )
    models = [Model(name=f"density by {by}", density="~ session")]
    if any(len(own) > 2 for own in panel.series.values()) and np.isfinite(panel.times).all():
        models.append(Model(name="trend", density="~ site + trend" if several else "~ trend"))
    if _can_be_open(panel):
        models.append(Model(name="open", kind="jolly_seber", density="~ site" if several else "~ 1"))
    return tuple(models)


def _effects(survey: Survey, habitat: Habitat | None, base: Model) -> Iterator[Model]:
    """`base` with one more effect that the data are rich enough to show, the likeliest to matter first."""
    seen = sum(len(session.animals) for session in survey.sessions)
    spare = (sum(len(session.detections) for session in survey.sessions) - seen) // RECAPTURES_EACH - 2
    offered = offered_terms(survey, habitat, base)
    detection = {offer.name: offer for offer in offered["baseline"]}

    def with_offer(name: str, offer: Offer, *formulas: str) -> Model:
        return base.but(
            name=name, **{key: with_term(getattr(base, key), offer.text, True) for key in formulas}
        )

    def covariates(formula: str, source: str, what: str, room: int) -> Iterator[Model]:
        own = [offer for offer in offered[formula] if offer.source == source and not offer.is_built_in]
        own = [offer for offer in own if max(offer.levels - 1, 1) <= room]
        for number, offer in enumerate(own[:MOST_COVARIATES], 1):
            plain = offer.name.isidentifier() and len(offer.name) < 40
            name = "day of the year" if offer.name == DAY_OF_YEAR else offer.name
            yield with_offer(f"{what} by {name if plain else f'{source} covariate {number}'}", offer, formula)

    if spare > 0 and (response := detection.get("bk") or detection.get("b")):
        yield with_offer("trap response", response, "baseline")
    fewest = min((survey.animals.sex == sex).sum() for sex in (FEMALE, MALE))
    if spare > 1 and "sex" in detection and fewest >= FEWEST_OF_A_SEX:
        yield with_offer("sex", detection["sex"], "baseline", "sigma")
    elif spare > 1 and "h2" in detection and len(survey.animals) >= FEWEST_FOR_A_MIXTURE:
        yield with_offer("two classes", detection["h2"], "sigma")
    kinds = (
        covariates("baseline", "detector", "detection", spare),
        covariates("density", "habitat", "density", seen // ANIMALS_EACH - 1),
        covariates("baseline", "occasion", "detection", spare),
    )
    yield from (model for one_of_each in zip_longest(*kinds) for model in one_of_each if model)


def candidate_models(survey: Survey, habitat: Habitat | None) -> tuple[Model, ...]:
    """The simplest model, some with one more effect, and those that follow the sessions through time."""
    base = Model(name="basic", density="~ session" if len(survey.sessions) > 1 else "~ 1")
    base = _with_all_records(survey, base)
    later = _through_time(survey)[1:] if len(survey.sessions) > 1 else ()
    most = min(max(len(survey.animals) // ANIMALS_PER_MODEL, FEWEST_EFFECTS), MOST_EFFECTS)
    models = [
        base,
        *islice(_effects(survey, habitat, base), most),
        *(_with_all_records(survey, model) for model in later),
    ]
    if models[-1].is_open:
        models.append(models[-1].but(name="open with moving centres", movement="walk"))
    if len(survey.sessions) > 1 and not Panel(survey).series:
        models.append(Model(name="same density"))
    if len(survey.sessions) == 1 and survey.sessions[0].occasions > 1:
        models.append(classical_models()[0])
    return tuple({model.name.casefold(): model for model in models}.values())
