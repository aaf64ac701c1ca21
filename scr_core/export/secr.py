"""A survey in secr's text formats, with an R script, so that a colleague can check our answer."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import shapely

from scr_core.analysis.run import prepare
from scr_core.base.arrays import Values
from scr_core.base.atomic import whole_set
from scr_core.base.errors import InputError
from scr_core.base.progress import Progress, silent
from scr_core.export.secr_script import SCRIPT, r_names, r_script
from scr_core.study import Study
from scr_core.study.paths import is_remote, locate, named_paths
from scr_core.survey import Habitat, Session, Survey
from scr_core.survey.survey import SEXES


def export_secr(study: Study, out_dir: Path | str, progress: Progress = silent) -> list[Path]:
    """Read the study's data and write them for secr. Returns the files written."""
    prepared = prepare(study, progress)
    return write_secr(study, prepared.imported.survey, prepared.habitat, Path(out_dir))


def write_secr(study: Study, survey: Survey, habitat: Habitat | None, out_dir: Path) -> list[Path]:
    """Write captures.txt, a file of traps and one of mask cells per session, and the script."""
    names = r_names(survey, habitat)
    files = {"captures.txt": _captures(survey)}
    for number, session in enumerate(survey.sessions):
        files[f"traps{number + 1}.txt"] = _traps(session, names)
        if habitat is not None:
            mask = habitat.mask.where(habitat.cells(number))
            columns = {names[name]: _cells(values) for name, values in mask.covariates.items()}
            files[f"mask{number + 1}.txt"] = _lines(
                ["x", "y", *columns], zip(*map(_cells, mask.xy.T), *columns.values(), strict=True)
            )
    files[SCRIPT] = r_script(study, survey, habitat)
    inputs = [locate(study.folder, name) for name in named_paths(study) if not is_remote(name)]
    with whole_set(out_dir, "secr", inputs) as folder:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="ascii", newline="\n")
    return [Path(out_dir) / name for name in files]


def _lines(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    return "".join(" ".join(map(str, row)) + "\n" for row in (header, *rows))


def _tokens(names: Sequence[str]) -> list[str]:
    """Distinct words that R reads as they stand: no spaces, quotes, # or /."""
    tokens: dict[str, None] = {}
    for name in names:
        token = re.sub(r"[^A-Za-z0-9_.-]|^-", "_", name)
        while token in tokens or token in ("", "NA", "NONE"):
            token += "_"
        tokens[token] = None
    return list(tokens)


def _cells(values: Values) -> list[str]:
    if values.dtype.kind == "f":
        return ["NA" if np.isnan(value) else f"{value:.12g}" for value in values.tolist()]
    levels = sorted(set(values.tolist()) - {""})
    # The letter keeps a class that is coded by number from being read as a number.
    lettered = [level if re.match("[A-Za-z]", level) else f"c{level}" for level in levels]
    spelled = dict(zip(levels, _tokens(lettered), strict=True))
    return [spelled.get(value, "NA") for value in values.tolist()]


def _captures(survey: Survey) -> str:
    """Sessions are numbered, since secr would sort their labels. A negative occasion marks a removal."""
    animals, rows = survey.animals, list[list[object]]()
    ids, sexes, area = _tokens(animals.ids), (*SEXES, "NA"), survey.detector_type == "area"
    for number, session in enumerate(survey.sessions):
        seen, label = session.detections, f"{number + 1:0{len(str(len(survey.sessions)))}}"
        traps = _tokens(session.detectors.ids)
        places = (
            zip(*map(_cells, session.places().T), strict=True)
            if area
            else ([traps[n]] for n in seen.detector)
        )
        last = animals.removed & (animals.death_session == number)
        for animal, occasion, place in zip(seen.animal, seen.occasion, places, strict=True):
            sign = -1 if last[animal] and occasion == animals.death_occasion[animal] else 1
            rows.append([label, ids[animal], sign * (occasion + 1), *place, sexes[animals.sex[animal]]])
        if not len(seen):
            rows.append([label, "NONE", session.occasions, *([0, 0] if area else [0]), "NA"])
    return _lines(["# Session", "ID", "Occasion", *(["x", "y"] if area else ["Detector"]), "Sex"], rows)


def _traps(session: Session, names: dict[str, str]) -> str:
    """Usage is a number per occasion. A covariate that changes has a column per occasion."""
    detectors, columns = session.detectors, dict[str, Values]()
    for name, values in detectors.covariates.items():
        cells = np.reshape(_cells(values.ravel()), (len(detectors), -1))
        columns |= {
            f"{names[name]}_{n + 1}" if values.ndim > 1 else names[name]: own for n, own in enumerate(cells.T)
        }
    rows, slash = [], ["/"] if columns else []
    for n, (name, usage) in enumerate(zip(_tokens(detectors.ids), session.effort.table(), strict=True)):
        rest = [*_cells(usage), *slash, *(column[n] for column in columns.values())]
        corners = _corners(detectors.areas[n]) if detectors.areas else [detectors.xy[n]]
        rows += [[name, *_cells(xy), *rest] for xy in corners]
    return _lines(["# Detector", "x", "y", "Usage", *slash, *columns], rows)


def _corners(area: bytes) -> list[Values]:
    parts = shapely.get_parts(shapely.from_wkb(area))
    if len(parts) > 1 or parts[0].interiors:
        message = "secr's text format cannot hold a searched polygon with holes or in several parts."
        raise InputError.of(message, "Split it into simple polygons.", code="shapes")
    return list(shapely.get_coordinates(parts[0].exterior))
