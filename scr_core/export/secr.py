"""A survey in secr's text formats, with an R script, so that a colleague can check our answer."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import shapely

from scr_core.analysis.run import prepare
from scr_core.base.arrays import Values
from scr_core.base.atomic import whole_set
from scr_core.base.errors import InputError
from scr_core.base.progress import Progress, silent
from scr_core.export.names import files_of
from scr_core.export.r.script import SCRIPT, r_script
from scr_core.export.r.syntax import Columns, numbers, tokens
from scr_core.study import Study
from scr_core.survey import Habitat, Session, Survey
from scr_core.survey.survey import SEXES


def export_secr(study: Study, out_dir: Path | str, progress: Progress = silent) -> list[Path]:
    """Read the study's data and write them for secr. Returns the files written."""
    prepared = prepare(study, progress)
    return write_secr(study, prepared.imported.survey, prepared.habitat, Path(out_dir))


def write_secr(study: Study, survey: Survey, habitat: Habitat | None, out_dir: Path) -> list[Path]:
    """Write captures.txt, a file of traps and one of mask cells per session, and the script."""
    columns = Columns(survey, habitat)
    files = {"captures.txt": _captures(survey, columns)}
    for number, session in enumerate(survey.sessions):
        files[f"traps{number + 1}.txt"] = _traps(session, columns)
        if habitat is not None:
            mask = habitat.mask_of(number).where(habitat.cells(number))
            own = {
                columns.names[name]: columns.cells(name, values) for name, values in mask.covariates.items()
            }
            rows = zip(*map(numbers, mask.xy.T), *own.values(), strict=True)
            files[f"mask{number + 1}.txt"] = _lines(["x", "y", *own], rows)
    files[SCRIPT] = r_script(study, survey, habitat, columns)
    with whole_set(out_dir, "secr", files_of(study)) as folder:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="ascii", newline="\n")
    return [Path(out_dir) / name for name in files]


def _lines(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    return "".join(" ".join(map(str, row)) + "\n" for row in (header, *rows))


def _captures(survey: Survey, columns: Columns) -> str:
    """Sessions are numbered, since secr would sort their labels. A negative occasion marks a removal."""
    animals, rows = survey.animals, list[list[object]]()
    ids, sexes, area = tokens(animals.ids), (*SEXES, "NA"), survey.detector_type == "area"
    for number, session in enumerate(survey.sessions):
        seen, label = session.detections, f"{number + 1:0{len(str(len(survey.sessions)))}}"
        traps = tokens(session.detectors.ids)
        places = (
            zip(*map(numbers, session.places().T), strict=True)
            if area
            else ([traps[n]] for n in seen.detector)
        )
        last = animals.removed & (animals.death_session == number)
        known = [
            columns.cells(name, values[seen.animal, number]) for name, values in animals.covariates.items()
        ]
        for animal, occasion, place, *more in zip(seen.animal, seen.occasion, places, *known, strict=True):
            sign = -1 if last[animal] and occasion == animals.death_occasion[animal] else 1
            rows.append(
                [label, ids[animal], sign * (occasion + 1), *place, sexes[animals.sex[animal]], *more]
            )
        if not len(seen):
            rows.append([label, "NONE", session.occasions, *[0] * (1 + area), *["NA"] * (1 + len(known))])
    header = ["# Session", "ID", "Occasion", *(["x", "y"] if area else ["Detector"]), "Sex"]
    return _lines([*header, *map(columns.names.__getitem__, animals.covariates)], rows)


def _traps(session: Session, columns: Columns) -> str:
    """Usage is a number per occasion. The covariates follow a slash."""
    detectors, known = session.detectors, dict[str, Values]()
    for name, values in detectors.covariates.items():
        cells = np.reshape(columns.cells(name, values.ravel()), (len(detectors), -1))
        known |= dict(zip(columns.of_traps(name, values), cells.T, strict=True))
    rows, slash = [], ["/"] if known else []
    for n, (name, usage) in enumerate(zip(tokens(detectors.ids), session.effort.table(), strict=True)):
        rest = [*numbers(usage), *slash, *(column[n] for column in known.values())]
        corners = _corners(detectors.areas[n]) if detectors.areas else [detectors.xy[n]]
        rows += [[name, *numbers(xy), *rest] for xy in corners]
    return _lines(["# Detector", "x", "y", "Usage", *slash, *known], rows)


def _corners(area: bytes) -> list[Values]:
    parts = shapely.get_parts(shapely.from_wkb(area))
    if len(parts) > 1 or parts[0].interiors:
        message = "secr's text format cannot hold a searched polygon with holes or in several parts."
        raise InputError.of(message, "Split it into simple polygons.", code="shapes")
    return list(shapely.get_coordinates(parts[0].exterior))
