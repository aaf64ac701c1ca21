"""The call that fits one model in R, or one that says why there is none."""

import numpy as np

from scr_core.base.errors import EstimationError
from scr_core.export.r.formulas import SecrFormulas, Untranslated
from scr_core.export.r.syntax import Columns, call, long_call, string
from scr_core.kernels.shapes import SHAPES
from scr_core.models.parameters import formulas_of
from scr_core.models.secr_k import has_secr_k
from scr_core.models.terms.formula import atoms_in, parse
from scr_core.models.terms.variables import session_times
from scr_core.study import Model
from scr_core.survey import Habitat, Lattice, Survey
from scr_core.survey.spread import pooled_spread
from scr_core.survey.survey import ALIVE

_OPEN_TYPES = {"jolly_seber": ("JSSAf", "JSSAsecrf"), "cjs": ("CJS", "CJSsecr")}
"""Without space, and with it."""
_OPEN_PARAMETERS = {"survival": "phi", "recruitment": "f", "lambda0": "lambda0", "p": "p", "sigma": "sigma"}
_OPEN_TERMS = {"session": "session", "b": "bsession", "bk": "bksession"}
_TRANSLATED = {
    *("name", "kind", "spatial", "method", "distribution", "detection", "movement", "counts"),
    *("density", "baseline", "sigma", "survival", "recruitment", "resistance", "binomial_size"),
    *("fixed", "priors", "sampling", "exact_k"),
}
"""A model with any other setting is left out, since R would fit another model under its name."""
_MOVEMENTS = {"constant": "static", "independent": "IND", "walk": "BVN"}


def fit_call(model: Model, survey: Survey, habitat: Habitat, columns: Columns) -> str:
    name, notes = string(model.name), list[str]()
    try:
        _require_plain_detection(model, survey, habitat)
        if model.is_open:
            keep, fit = "keep_open", _open(model, survey, habitat, notes)
        else:
            keep, fit = "keep_closed", _closed(model, survey, habitat, columns, notes)
    except (Untranslated, EstimationError) as error:
        why = error if isinstance(error, Untranslated) else "it cannot be estimated as it stands"
        return f'if (wanted({name})) left_out({name},\n    "{why}"\n)\n'
    if model.method == "bayes":
        notes.append("By maximum likelihood, where the study asks for Bayes.")
    if ((survey.animals.death_session != ALIVE) & ~survey.animals.removed).any():
        notes.append("Expect a difference: these files can hold only a death at a detector.")
    return "".join(f"# {note}\n" for note in notes) + f"if (wanted({name})) {keep}({name}, {fit})\n"


def _require_plain_detection(model: Model, survey: Survey, habitat: Habitat) -> None:
    for key, field in Model.model_fields.items():
        if key not in _TRANSLATED and getattr(model, key) != field.get_default(call_default_factory=True):
            raise Untranslated(f"its setting for {key.replace('_', ' ')} is not translated")
    if not model.spatial:
        return
    if len({kind for index in range(len(survey.sessions)) for kind in survey.detector_types(index)}) > 1:
        raise Untranslated("secr cannot mix kinds of detector on one occasion")
    if parse(model.resistance):
        raise Untranslated("secr has no least-cost distance of its own")
    if any(site.barriers for site in habitat.sites):
        raise Untranslated("secr would measure distance straight across the barriers")
    if model.counts == "negative_binomial":
        raise Untranslated("secr has no negative-binomial counts")


def _formulas(sides: dict[str, str]) -> str:
    return call("list", *(f"{parameter} ~ {side}" for parameter, side in sides.items()))


def _closed(model: Model, survey: Survey, habitat: Habitat, columns: Columns, notes: list[str]) -> str:
    if not model.spatial:
        raise Untranslated("secr.fit has no model without space")
    if model.fixed.proportion:
        raise Untranslated("a fixed share of a class is not translated")
    shape, fixed = SHAPES[model.detection], model.fixed
    formulas = SecrFormulas(model, survey, habitat, columns)
    held = {
        "D": fixed.density and fixed.density / 100,
        shape.baseline: fixed.g0 or fixed.lambda0,
        "sigma": fixed.sigma,
        "z": fixed.z,
    }
    keys = {"D": "density", shape.baseline: "baseline", "sigma": "sigma"}
    if formulas.arguments["CL"]:
        del keys["D"]
        notes.append("A number that describes animals needs the conditional likelihood.")
        notes += ["secr then gives each session its own density."] * (len(survey.sessions) > 1)
    differing = set() if has_secr_k(survey, model) else {"k"}
    if formulas.built_in & (differing if survey.detector_type in ("multi", "single") else differing | {"K"}):
        notes.append(
            "Expect a difference: secr takes this term to be 0 for the animals that were never detected."
        )
    if formulas.has_smooth:
        notes.append("Expect a difference: secr does not penalise a smooth, so it is given few knots.")
    values = {name: f"{value:.12g}" for name, value in held.items() if value}
    binomial = model.counts == "binomial"
    return long_call(
        "secr.fit",
        f"with_trials({model.binomial_size})" if binomial else "captures",
        mask="mask",
        detectfn=string(shape.secr),
        model=_formulas({name: formulas.side(key) for name, key in keys.items() if not held[name]}),
        **formulas.arguments,
        binomN="1" * binomial,
        fixed=call("list", **values) * bool(values),
        start=_start(survey, habitat, shape.baseline) * (survey.detector_type == "area"),
        sessioncov="session_covariates" * (len(survey.sessions) > 1),
        details=call("list", distribution=string(model.distribution), fastproximity="FALSE"),
        biasLimit="NA",
        verify="FALSE",
        trace="FALSE",
    )


def _start(survey: Survey, habitat: Habitat, baseline: str) -> str:
    """secr finds none of its own for an area search."""
    mask = habitat.mask_of(0)
    density = 2 * len(survey.animals) / len(survey.sessions) / (mask.area_km2 * 100)
    values = {"D": density, baseline: 0.2, "sigma": pooled_spread(survey) or mask.spacing}
    return call("list", **{name: f"{value:.4g}" for name, value in values.items()})


def _open(model: Model, survey: Survey, habitat: Habitat, notes: list[str]) -> str:
    if len(survey.sites) > 1:
        raise Untranslated("an open model of several sites is not translated")
    gaps = np.diff(session_times(survey, "An open model"))
    if not len(gaps) or gaps.min() <= 0:
        raise Untranslated("it needs sessions that follow one another")
    if model.fixed.model_dump(exclude_none=True) or parse(model.density) or model.counts != "poisson":
        raise Untranslated(
            "the known values, density formula and binomial counts of an open model are not translated"
        )
    sides = {
        _OPEN_PARAMETERS.get(parameter.name, ""): _open_side(getattr(model, key))
        for key, parameter in formulas_of(model).items()
        if key not in ("density", "resistance")
    }
    return long_call(
        "openCR::openCR.fit",
        "`intervals<-`(captures, diff(times))",
        type=string(_OPEN_TYPES[model.kind][model.spatial]),
        model=_formulas(sides),
        **(_open_space(model, habitat.mask.lattice, gaps, notes) if model.spatial else {}),
    )


def _open_side(formula: str) -> str:
    if any(atom.label not in _OPEN_TERMS for atom in atoms_in(formula)):
        raise Untranslated("of the terms of an open model, only session, b and bk are translated")
    return " + ".join(":".join(_OPEN_TERMS[atom.label] for atom in term) for term in parse(formula)) or "1"


def _open_space(model: Model, lattice: Lattice, gaps: np.ndarray, notes: list[str]) -> dict[str, str]:
    shape, details = SHAPES[model.detection], {}
    if shape.baseline != "lambda0":
        raise Untranslated("openCR has only the hazard shapes of detection")
    arguments = {
        "mask": "whole_mask()",
        "detectfn": string(shape.secr),
        "movementmodel": string(_MOVEMENTS[model.movement]),
    }
    if model.movement == "walk":
        if np.ptp(gaps) > 0.05 * gaps.mean():
            raise Untranslated("the step of openCR's walk does not grow with the gap between sessions")
        sides = np.sort(np.abs([lattice.across, lattice.down]), axis=1) / lattice.steps[0]
        if not np.allclose(sides, (0, 1), atol=1e-6):
            raise Untranslated("openCR's walk needs square cells in rows that run east")
        arguments |= {"kernelradius": "20", "sparsekernel": "FALSE"}
        details["r0"] = "0"  # Else staying in the same cell is weighed otherwise than the other steps.
    if not model.estimates_abundance:
        details["CJSp1"] = "TRUE"  # Use the recaptures of an animal's first session, as we do.
        notes.append("Expect a difference: openCR conditions on first detection in another way.")
    return arguments | {"details": call("list", **details) * bool(details)}
