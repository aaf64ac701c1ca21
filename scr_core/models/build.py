"""From a [[model]] table and its data to a likelihood, or to the reason why there can be none."""

import numpy as np

from scr_core.base.errors import EstimationError
from scr_core.kernels.shapes import SHAPES
from scr_core.kernels.warm import load_kernels
from scr_core.models.closed import ClosedModel
from scr_core.models.likelihood import Likelihood
from scr_core.models.nonspatial import without_space
from scr_core.models.observing.detection import rough_sigma
from scr_core.models.open.model import OpenModel
from scr_core.models.terms.formula import names_in
from scr_core.study import Model
from scr_core.survey import Habitat, Survey

WIDEST_CELL = 5
"""In σ. With wider cells a fit would say more about the lattice than about the animals."""


def parameters_of(model: Model) -> set[str]:
    """The parameters that this model has, by the names under which they can be fixed."""
    names = {"p"}
    if model.spatial:
        shape = SHAPES[model.detection]
        names = {shape.baseline, "sigma"} | ({"z"} if shape.has_z else set())
        names |= {"density"} if model.kind != "cjs" else set()
        names |= {"movement_sigma"} if model.kind != "closed" and model.movement == "walk" else set()
    names |= {"closed": set(), "cjs": {"survival"}, "jolly_seber": {"survival", "recruitment"}}[model.kind]
    terms = names_in(model.baseline, model.sigma, model.survival, model.recruitment)
    return names | ({"proportion"} if {"sex", "h2"} & set(terms) else set())


def _check_settings(survey: Survey, model: Model) -> None:
    """A setting that would have no effect is refused, since its author expects one."""
    mine = parameters_of(model)
    for name in model.fixed.model_fields_set - mine:
        if getattr(model.fixed, name) is not None:
            raise EstimationError(f"This model has no {name} to fix. It has: {', '.join(sorted(mine))}.")
    idle = {"closed": ("survival", "recruitment"), "cjs": ("density", "recruitment"), "jolly_seber": ()}
    for name in idle[model.kind]:
        if names_in(getattr(model, name)):
            raise EstimationError(
                f"A {model.kind} model has no {name}. Remove that formula, or change the kind."
            )
    if model.kind == "closed" and model.movement != "constant":
        raise EstimationError(
            "Centres cannot move in a closed model. Remove “movement”, or choose an open kind."
        )
    if model.kind != "closed" and model.distribution == "binomial":
        raise EstimationError(
            "The binomial distribution is for closed models. Use “poisson” for an open one."
        )
    if model.spatial and survey.detector_type == "area":
        if SHAPES[model.detection].baseline != "lambda0":
            raise EstimationError(
                "An area search needs the shape “hazard_half_normal” or “hazard_exponential”."
            )
        if "bk" in names_in(model.baseline, model.sigma):
            raise EstimationError("An area search has no detectors to return to. Use “b” in place of “bk”.")


def _check_recaptures(survey: Survey, model: Model) -> None:
    seen = [session.detections.animal for session in survey.sessions]
    if not any(map(len, seen)):
        raise EstimationError("No animal was detected, so there is nothing to estimate from.")
    groups = seen if model.kind == "closed" else [np.concatenate(seen)]
    known = model.fixed.g0 or model.fixed.lambda0 or model.fixed.p
    if not known and all(np.bincount(animals).max(initial=0) < 2 for animals in groups):
        raise EstimationError(
            "There are no recaptures: no animal was detected twice, so the chance of detection and σ cannot be "
            "estimated, and nor can abundance. Check that an animal has the same name in all its records, or "
            "survey for longer."
        )


def build_model(survey: Survey, habitat: Habitat | None, model: Model) -> Likelihood:
    """`habitat` may be None for a non-spatial model."""
    _check_settings(survey, model)
    if not model.spatial:
        survey, habitat, model = without_space(survey, model)
    _check_recaptures(survey, model)
    if habitat is None:
        rough_sigma(survey, model)  # The usual reason why no mask could be chosen.
        raise EstimationError("A spatial model needs a habitat mask. Give the study a buffer.")
    if model.spatial and (sigma := model.fixed.sigma) and sigma < habitat.mask.spacing / WIDEST_CELL:
        raise EstimationError(
            f"σ is fixed at {sigma:g} m, far less than the mask's cells of {habitat.mask.spacing:,.0f} m. "
            "Check that σ is in metres, or use smaller cells."
        )
    load_kernels()
    return (
        ClosedModel(survey, habitat, model) if model.kind == "closed" else OpenModel(survey, habitat, model)
    )
