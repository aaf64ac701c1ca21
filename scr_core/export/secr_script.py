"""The R script that reads the exported files and fits a study's models in secr, or in openCR if open."""

import re
from collections.abc import Iterable

from scr_core.base.errors import EstimationError
from scr_core.kernels.shapes import SHAPES
from scr_core.models.terms.formula import names_in, parse
from scr_core.study import Model, Study
from scr_core.survey import Habitat, Survey
from scr_core.survey.spread import pooled_spread

SCRIPT = "fit.R"
_DETECTORS = {"single": "multi", "area": "polygon"}
_MOVEMENTS = {"constant": "static", "independent": "IND", "walk": "BVN"}
_TERMS = {"t": "t", "b": "b", "bk": "bk", "h2": "h2", "sex": "h2", "session": "session", "trend": "trend"}
_OPEN_TERMS = {"session": "session", "b": "bsession", "bk": "bksession"}

_READ = """\
# Fits the study's models to the same detections, effort and mask cells. Run it in this folder:
#     Rscript fit.R              every model
#     Rscript fit.R NAME ...     only these
# Estimates are printed and saved in estimates_from_r.csv. Density is per km2, and sigma in metres.
library(secr)

labels <- {labels}
times <- {times}
files <- function(stem) paste0(stem, seq_along(labels), ".txt")
trap_covariates <- {trap_covariates}
captures <- read.capthist(
    "captures.txt", files("traps"), detector = "{detector}", fmt = "{format}", noccasions = {occasions},
    covnames = "sex", trapcovnames = trap_covariates, binary.usage = FALSE, verify = FALSE
)
prepare <- function(session, number) {{
    if (nrow(session) > 0) covariates(session)$sex <- factor(covariates(session)$sex, c("F", "M"))
    changing <- {changing}[[number]]
    if (length(changing) > 0) timevaryingcov(traps(session)) <- changing
    session
}}
if (ms(captures)) captures[] <- Map(prepare, captures, seq_along(labels)) else captures <- prepare(captures, 1)
session_covariates <- data.frame({session_covariates})

read_cells <- function(file) {{
    cells <- read.mask(data = read.table(file, header = TRUE, stringsAsFactors = TRUE), spacing = {spacing})
    attr(cells, "area") <- {hectares}  # of one cell, in hectares
    cells
}}
masks <- lapply(files("mask"), read_cells)
mask <- if (ms(captures)) structure(masks, class = c("mask", "list")) else masks[[1]]

wanted <- function(name) length(commandArgs(TRUE)) == 0 || name %in% commandArgs(TRUE)
estimates <- NULL
keep <- function(name, session, parameter, estimate, lower, upper) {{
    rows <- data.frame(model = name, session, parameter, estimate, lower, upper)
    print(rows, row.names = FALSE)
    estimates <<- rbind(estimates, rows)
    write.csv(estimates, "estimates_from_r.csv", row.names = FALSE)
}}
keep_closed <- function(name, fit) {{
    if (length(fit$parindx$D) == 1) {{
        density <- 100 * exp(unlist(coef(fit)["D", c("beta", "lcl", "ucl")]))
        keep(name, labels, "density", density[[1]], density[[2]], density[[3]])
    }}
    if (length(fit$parindx$D) > 1) for (number in seq_along(labels)) {{
        total <- region.N(fit, session = if (ms(captures)) session(captures)[number])
        total <- (if (is.data.frame(total)) total else total[[1]])["E.N", ]
        km2 <- maskarea(masks[[number]]) / 100
        keep(name, labels[number], "density", total$estimate / km2, total$lcl / km2, total$ucl / km2)
    }}
    # Detection is given for the first level of each class, and with each other covariate at 0.
    for (parameter in intersect(c("g0", "lambda0", "sigma", "z"), rownames(coef(fit)))) {{
        beta <- unlist(coef(fit)[parameter, c("beta", "lcl", "ucl")])
        real <- if (parameter == "g0") plogis(beta) else exp(beta)
        keep(name, labels[1], parameter, real[[1]], real[[2]], real[[3]])
    }}
}}
keep_open <- function(name, fit) {{
    real <- predict(fit)
    for (parameter in intersect(c("phi", "f", "lambda0", "sigma", "move.a", "p"), names(real))) {{
        keep(name, labels, parameter, real[[parameter]]$estimate, real[[parameter]]$lcl, real[[parameter]]$ucl)
    }}
}}
"""


def _text(text: str) -> str:
    """An R string in which nothing but letters, digits and a few marks stands unescaped."""
    return '"' + re.sub(r"[^A-Za-z0-9 _.()+-]", lambda mark: f"\\U{{{ord(mark[0]) or 32:x}}}", text) + '"'


def _vector(values: Iterable[float | str | None]) -> str:
    cells = ("NA" if v is None else _text(v) if isinstance(v, str) else f"{v:.12g}" for v in values)
    return f"c({', '.join(cells)})"


def r_names(survey: Survey, habitat: Habitat | None) -> dict[str, str]:
    """For each covariate, a name that R allows and that secr has not taken for a term of its own."""
    names = [name for s in survey.sessions for name in (*s.detectors.covariates, *s.covariates)]
    found: dict[str, str] = {}
    for name in dict.fromkeys([*names, *(habitat.mask.covariates if habitat else ())]):
        found[name] = "v_" + re.sub(r"[^A-Za-z0-9_]", "_", name)
        while list(found.values()).count(found[name]) > 1:
            found[name] += "_"
    return found


def r_script(study: Study, survey: Survey, habitat: Habitat | None) -> str:
    if habitat is None:
        return "# These data are too few to choose a mask, so there is no model to fit.\n"
    names, sessions, mask = r_names(survey, habitat), survey.sessions, habitat.mask
    times = [(session.time or 0) - (sessions[0].time or 0) for session in sessions]
    columns = {names[n]: [s.covariates.get(n) for s in sessions] for s in sessions for n in s.covariates}
    columns = {"trend": list(times), **columns}
    traps, changing = zip(*(_trap_covariates(survey, n, names) for n in range(len(sessions))), strict=True)
    head = _READ.format(
        labels=_vector(session.label for session in sessions),
        times=_vector(times),
        trap_covariates=_vector(traps[0]) if traps[0] and len(set(traps)) == 1 else "NULL",
        detector=_DETECTORS.get(survey.detector_type, survey.detector_type),
        format="XY" if survey.detector_type == "area" else "trapID",
        occasions=_vector(session.occasions for session in sessions),
        changing=f"list({', '.join(changing) if len(set(traps)) == 1 else ', '.join(['NULL'] * len(traps))})",
        session_covariates=", ".join(f"{name} = {_vector(values)}" for name, values in columns.items()),
        spacing=f"{mask.spacing:.12g}",
        hectares=f"{mask.cell_area / 1e4:.12g}",
    )
    return head + "".join(_fit(model, survey, habitat, names) for model in study.models_to_fit)


def _trap_covariates(survey: Survey, number: int, names: dict[str, str]) -> tuple[tuple[str, ...], str]:
    """The columns after the slash, and an R list of those that make up each changing covariate."""
    columns, changing = list[str](), []
    for name, values in survey.sessions[number].detectors.covariates.items():
        if values.ndim > 1:
            changing.append(f"{names[name]} = {len(columns) + 1}:{len(columns) + values.shape[1]}")
        columns += (
            [f"{names[name]}_{n + 1}" for n in range(values.shape[1])] if values.ndim > 1 else [names[name]]
        )
    return tuple(columns), f"list({', '.join(changing)})"


def _fit(model: Model, survey: Survey, habitat: Habitat, names: dict[str, str]) -> str:
    name = _text(model.name)
    try:
        call = _closed(model, survey, habitat, names) if model.kind == "closed" else _open(model)
    except EstimationError:
        return f"\n# {name} has no counterpart in secr or openCR, and is not fitted.\n"
    note = "# By maximum likelihood, where the study asks for Bayes.\n" * (model.method == "bayes")
    keep = "keep_closed" if model.kind == "closed" else "keep_open"
    return f"\n{note}if (wanted({name})) {keep}({name}, {call})\n"


def _formulas(formulas: dict[str, str], terms: dict[str, str]) -> str:
    """Rebuilt from known names, so that nothing in a study can become R code."""
    if set(names_in(*formulas.values())) - set(terms):
        raise EstimationError("unknown term")
    sides = {
        key: " + ".join(":".join(map(terms.__getitem__, term)) for term in parse(f))
        for key, f in formulas.items()
    }
    return f"list({', '.join(f'{key} ~ {side or 1}' for key, side in sides.items())})"


def _call(function: str, **arguments: str) -> str:
    return (
        f"{function}(\n    captures,\n"
        + ",\n".join(f"    {k} = {v}" for k, v in arguments.items() if v)
        + "\n)"
    )


def _closed(model: Model, survey: Survey, habitat: Habitat, names: dict[str, str]) -> str:
    shape, baseline = SHAPES[model.detection].secr, SHAPES[model.detection].baseline
    used, fixed = names_in(model.baseline, model.sigma), model.fixed
    if (
        not model.spatial
        or {"sex", "h2"} <= set(used)
        or "sex" in names_in(model.density)
        or fixed.proportion
    ):
        raise EstimationError("no counterpart")
    held = {
        "D": fixed.density and fixed.density / 100,
        baseline: fixed.g0 or fixed.lambda0,
        "sigma": fixed.sigma,
        "z": fixed.z,
    }
    formulas = {"D": model.density, baseline: model.baseline, "sigma": model.sigma}
    start = ""
    if survey.detector_type == "area":
        density = len(survey.animals) / len(survey.sessions) / (habitat.mask.area_km2 * 100) * 2
        start = (
            f"list(D = {density:.4g}, {baseline} = 0.2, "
            f"sigma = {pooled_spread(survey) or habitat.mask.spacing:.4g})"
        )
    values = ", ".join(f"{key} = {value:.12g}" for key, value in held.items() if value)
    return _call(
        "secr.fit",
        mask="mask",
        detectfn=f'"{shape}"',
        model=_formulas({key: formula for key, formula in formulas.items() if not held[key]}, _TERMS | names),
        hcov='"sex"' * ("sex" in used),
        fixed=values and f"list({values})",
        start=start,
        sessioncov="session_covariates" * (len(survey.sessions) > 1),
        details=f'list(distribution = "{model.distribution}", fastproximity = FALSE)',
        biasLimit="NA",
        verify="FALSE",
        trace="FALSE",
    )


def _open(model: Model) -> str:
    shape, baseline = SHAPES[model.detection].secr, SHAPES[model.detection].baseline
    if (
        (model.spatial and baseline != "lambda0")
        or model.fixed.model_dump(exclude_none=True)
        or parse(model.density)
    ):
        raise EstimationError("no counterpart")
    formulas = {"phi": model.survival} | ({"f": model.recruitment} if model.kind == "jolly_seber" else {})
    formulas |= {"lambda0": model.baseline, "sigma": model.sigma} if model.spatial else {"p": model.baseline}
    kinds = {"jolly_seber": ("JSSAf", "JSSAsecrf"), "cjs": ("CJS", "CJSsecr")}
    spatial = {
        "mask": "masks[[1]]",
        "detectfn": f'"{shape}"',
        "movementmodel": f'"{_MOVEMENTS[model.movement]}"',
    }
    if model.movement == "walk":
        spatial |= {"kernelradius": "20", "sparsekernel": "FALSE"}
    call = _call(
        "openCR::openCR.fit",
        type=f'"{kinds[model.kind][model.spatial]}"',
        model=_formulas(formulas, _OPEN_TERMS),
        **(spatial if model.spatial else {}),
    )
    return call.replace("    captures,", "    `intervals<-`(captures, diff(times)),")
