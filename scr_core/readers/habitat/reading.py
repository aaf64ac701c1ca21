"""Reading the layers that [habitat] and [[region]] name."""

from dataclasses import replace

from scr_core.base.errors import InputError
from scr_core.readers.fieldwork.covariates import term_name
from scr_core.readers.files import Files
from scr_core.readers.formats.table import Table
from scr_core.readers.habitat.centres import CellValues, habitat_cells, read_centres
from scr_core.readers.habitat.checks import check_placement
from scr_core.readers.habitat.covers import (
    Cover,
    Layers,
    Pixels,
    Polygons,
    field_column,
    warn_of_absent_classes,
)
from scr_core.readers.habitat.regions import check_names, read_outlines
from scr_core.readers.habitat.sources import HabitatSources
from scr_core.readers.importing import Imported
from scr_core.readers.notes import Notes, quoted
from scr_core.readers.values.numbers import covariate
from scr_core.study.habitat import CovariateLayer
from scr_core.study.study import Study


def read_habitat(study: Study, imported: Imported) -> HabitatSources:
    """Raises InputError, which holds every finding, if a layer cannot be used."""
    settings, notes = study.habitat, Notes()
    layers = Layers(Files(study.folder), imported.frame, notes)
    sources = HabitatSources(imported.survey, classes=settings.classes, checksums=layers.files.checksums)
    with notes.collecting():
        sources = _with_layer(sources, study, layers)
    for name in settings.exclude:
        with notes.collecting():
            opened = layers.open(name)
            layer = layers.polygons(opened) if isinstance(opened, Table) else opened
            sources = replace(sources, exclude=(*sources.exclude, layer), bounded=True)
    for name, given in settings.covariates.items():
        with notes.collecting():
            given = CovariateLayer(layer=given) if isinstance(given, str) else given
            covariates = sources.covariates | {name: _covariate_cover(name, given, layers, study)}
            categorical = sources.categorical | {name} if given.categorical else sources.categorical
            sources = replace(sources, covariates=covariates, categorical=categorical)
    for region in study.regions:
        with notes.collecting():
            sources = replace(sources, outlines=(*sources.outlines, *read_outlines(region, layers)))
            check_names(list(sources.outlines))
    notes.stop_if_refused()
    with notes.collecting():
        check_placement(sources, study, notes)
    notes.stop_if_refused()
    return replace(sources, findings=tuple(notes.findings))


def _with_layer(sources: HabitatSources, study: Study, layers: Layers) -> HabitatSources:
    settings = study.habitat
    layer = layers.open(settings.layer, settings.sheet) if settings.layer else None
    if isinstance(layer, Table) and layer.dimension <= 0:
        centres, bounded = habitat_cells(layer, layers, study.data, settings)
        if settings.spacing_m:
            message = "spacing_m was ignored, since this table gives the cells."
            layers.notes.add("note", "ignored", message, "", layer.file)
        return replace(sources, centres=centres, bounded=bounded, classes=())
    if settings.cell_area_km2:
        message = "cell_area_km2 was ignored, since it applies only to a table of cell centres."
        layers.notes.add("warning", "ignored", message, "Use spacing_m.")
    if isinstance(layer, Table) and bool(settings.field) != bool(settings.classes):
        message = "For polygons, field and classes go together."
        raise InputError.of(
            message, "Give both under [habitat], or neither.", file=layer.file, code="habitat"
        )
    keep = layers.polygons(layer, settings.field) if isinstance(layer, Table) else layer
    if isinstance(keep, Polygons):
        warn_of_absent_classes(keep.field, settings.classes, keep.file, layers.notes)
    return replace(sources, keep=keep, bounded=keep is not None)


def _covariate_cover(name: str, given: CovariateLayer, layers: Layers, study: Study) -> Cover:
    if term_name(name) != name or not name:
        message = f"A formula could not name the covariate “{name}”."
        raise InputError.of(message, f"Call it “{term_name(name) or 'cover'}”.", code="habitat")
    layer = layers.open(given.layer, given.sheet)
    if isinstance(layer, Pixels):
        return layer
    if layer.dimension > 0:
        if given.field is None and not layer.has(name):
            message = f"Which of its fields is the covariate “{name}”? It has {quoted(layer.titles, 12)}."
            remedy = f'Write {name} = {{ layer = "{given.layer}", field = "its name" }}.'
            raise InputError.of(message, remedy, file=layer.file, code="missing_column")
        return layers.polygons(layer, given.field or name)
    column = field_column(layer, given.field or name)
    source, mask = read_centres(layer, layers, study.data)
    return CellValues(mask, covariate(source.with_points(column, study.data, "warning"), "."))
