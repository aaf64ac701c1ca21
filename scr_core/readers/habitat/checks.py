"""Trying the layers on the detectors and their surroundings, to find those that miss or have gaps."""

from contextlib import suppress

import numpy as np
import shapely

from scr_core.base.arrays import Floats
from scr_core.base.errors import InputError
from scr_core.base.words import counted
from scr_core.readers.habitat.covers import Pixels, marked, present
from scr_core.readers.habitat.lattice import Reach
from scr_core.readers.habitat.sources import HabitatSources
from scr_core.readers.notes import Notes, quoted
from scr_core.readers.values.points import spacing_of
from scr_core.study.study import Study
from scr_core.survey.mask import Habitat, Mask
from scr_core.survey.spread import pooled_spread


def check_placement(sources: HabitatSources, study: Study, notes: Notes) -> None:
    survey, settings = sources.survey, study.habitat
    places = {
        (n, *xy)
        for s in survey.sessions
        for n, xy in zip(s.detectors.ids, s.detectors.xy.tolist(), strict=True)
    }
    ids, xy = [place[0] for place in sorted(places)], np.array([place[1:] for place in sorted(places)])
    inside = sources.is_habitat(xy)
    if sources.centres is not None:
        inside &= Reach(sources.centres.xy).within(xy, sources.centres.spacing)
    file = settings.layer or next(iter(settings.exclude), "")
    if not inside.any():
        message = "No detector lies in the habitat, so the layer misses the survey or marks the wrong land."
        remedy = "Check its coordinate system and classes, the study's crs, and that x and y are not swapped."
        notes.add("error", "habitat_misses", message, remedy, file)
        return
    if not inside.all():
        outside = [name for name, own in zip(ids, inside, strict=True) if not own]
        message = f"{counted(len(outside), 'detector')} outside the habitat: {quoted(outside)}."
        notes.add(
            "warning" if inside.mean() < 0.8 else "note",
            "outside_habitat",
            message,
            "Check them on the map.",
            file,
        )
    if not (sources.bounded or sources.covariates or sources.outlines or sources.fixed_cells):
        return
    reach = settings.buffer_m or 4 * (pooled_spread(survey) or min(spacing_of(xy), 1000))
    _check_exclusions(sources, xy, 3 * reach, notes)
    if sources.covariates or sources.outlines or sources.fixed_cells:
        spacing = max(reach / 6, float(np.ptp(xy, axis=0).max()) / 3000)
        with suppress(InputError):  # The real mask will meet any such fault, and report it in its own terms.
            _check_gaps(
                sources,
                sources.build(settings.buffer_m if sources.fixed_cells else reach, spacing),
                study,
                notes,
            )
    if isinstance(sources.keep, Pixels) and not sources.classes:
        _check_classes(sources.keep, xy, notes)


def _check_exclusions(sources: HabitatSources, xy: Floats, distance: float, notes: Notes) -> None:
    surroundings = shapely.box(*xy.min(axis=0) - distance, *xy.max(axis=0) + distance)
    for layer in sources.exclude:
        if not surroundings.intersects(shapely.box(*layer.bounds)):
            message = "This layer lies far from the detectors, so it takes nothing out of the habitat."
            notes.add("warning", "exclude_misses", message, "Check its coordinate system.", layer.file)


def _check_gaps(sources: HabitatSources, habitat: Habitat, study: Study, notes: Notes) -> None:
    for name, values in habitat.mask.covariates.items():
        given = study.habitat.covariates.get(name, study.habitat.layer or "")
        if share := 1 - present(values).mean():
            message = (
                f"The covariate “{name}” has no value in about {max(share, 0.001):.1%} of the habitat, "
                "so no model can use it."
            )
            remedy = "Extend or fill the layer, check its coordinate system, or leave that land out of the habitat."
            notes.add(
                "warning", "covariate_gaps", message, remedy, given if isinstance(given, str) else given.layer
            )
    for outline, region in zip(sources.outlines, habitat.regions, strict=True):
        if not region.share.any():
            message = f"The region “{region.name}” lies wholly outside the habitat around the detectors."
            notes.add("warning", "region", message, "Check its coordinate system.", outline.file)


def _check_classes(layer: Pixels, xy: Floats, notes: Notes) -> None:
    west, south, east, north = np.append(xy.min(axis=0), xy.max(axis=0))
    values = layer.values(
        Mask.rectangle(west - 1, south - 1, east + 1, north + 1, max(east - west, north - south, 1) / 50).xy
    )
    if len(classes := np.unique(values[marked(values, ())])) > 1:
        message = (
            "Every value but 0 counts as habitat, "
            f"and the raster has several: {quoted(f'{c:g}' for c in classes)}."
        )
        notes.add(
            "warning",
            "raster_classes",
            message,
            "To keep only some, list them as classes under [habitat].",
            layer.file,
        )
