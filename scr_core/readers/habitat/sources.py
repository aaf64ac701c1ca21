"""The layers of a study, read once, from which masks are then built quickly."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from scr_core.base.arrays import Bools, Floats, Ints, Values
from scr_core.base.errors import InputError
from scr_core.base.findings import Finding
from scr_core.readers.habitat.covers import Cover, Pixels, Polygons, marked
from scr_core.readers.habitat.lattice import Reach, lay_cells
from scr_core.readers.habitat.regions import Outline
from scr_core.readers.values.points import from_middle
from scr_core.survey import Habitat, Mask, Survey


@dataclass(frozen=True, eq=False)
class HabitatSources:
    survey: Survey
    centres: Mask | None = None
    keep: Polygons | Pixels | None = None
    classes: tuple[float | str, ...] = ()
    exclude: tuple[Polygons | Pixels, ...] = ()
    covariates: dict[str, Cover] = field(default_factory=dict)
    categorical: frozenset[str] = frozenset()
    outlines: tuple[Outline, ...] = ()
    bounded: bool = False
    """Whether a layer gives the habitat real edges."""
    findings: tuple[Finding, ...] = ()
    checksums: dict[str, str] = field(default_factory=dict)

    @property
    def fixed_cells(self) -> bool:
        """Whether the user gave the cells, so that the spacing is not ours to choose."""
        return self.centres is not None

    @cached_property
    def _reaches(self) -> list[Reach]:
        """Of all the detectors that ran, and then of each session's if they differ."""
        running = [(session.detectors, session.effort.per_detector() > 0) for session in self.survey.sessions]
        places = {(np.unique(own.xy[ran], axis=0).tobytes(), own.areas) for own, ran in running}
        return [Reach.of(running), *(Reach.of([own]) for own in running if len(places) > 1)]

    def build(self, buffer_m: float | None, spacing_m: float | None) -> Habitat:
        """With no buffer, the whole of the layer. A table of centres ignores `spacing_m`."""
        mask = self._cells(buffer_m, spacing_m)
        mask = mask.where(self.is_habitat(mask.xy))
        session_cells: tuple[Ints, ...] = ()
        if buffer_m is not None:
            session_cells = tuple(
                np.flatnonzero(reach.within(mask.xy, buffer_m)) for reach in self._reaches[1:]
            )
        if not len(mask) or not all(map(len, session_cells)):
            remedy = "Check the layers' coordinate systems, and that buffer_m is larger than spacing_m."
            raise InputError.of("No habitat is left near the detectors.", remedy, code="no_habitat")
        covariates = {name: self._covariate(name, mask.xy) for name in self.covariates}
        mask = replace(mask, covariates=mask.covariates | covariates)
        return Habitat(mask, session_cells, buffer_m, tuple(outline.over(mask) for outline in self.outlines))

    def _cells(self, buffer_m: float | None, spacing_m: float | None) -> Mask:
        reach = self._reaches[0]
        if self.centres is not None:
            return (
                self.centres
                if buffer_m is None
                else self.centres.where(reach.within(self.centres.xy, buffer_m))
            )
        if spacing_m is None or (buffer_m is None and self.keep is None):
            raise ValueError("A mask needs a spacing, and a buffer or a layer")
        if buffer_m is not None:
            bounds = reach.bounds + np.array([-1, -1, 1, 1]) * buffer_m
        elif self.keep is not None:
            bounds = self.keep.bounds
        return lay_cells(reach, bounds, buffer_m, spacing_m, self._why_large())

    def _why_large(self) -> str:
        detectors = [session.detectors for session in self.survey.sessions]
        xy, ids = np.concatenate([d.xy for d in detectors]), [name for d in detectors for name in d.ids]
        out = from_middle(xy)
        if out.max() > 5 * np.quantile(out, 0.75, method="lower") > 0:
            return f"“{ids[out.argmax()]}” lies {out.max() / 1000:,.0f} km from the middle: is a coordinate mistyped?"
        return "Check that buffer_m and spacing_m are in metres; raise the spacing or lower the buffer."

    def is_habitat(self, xy: Floats) -> Bools:
        inside = np.ones(len(xy), bool) if self.keep is None else marked(self.keep.values(xy), self.classes)
        for layer in self.exclude:
            inside[inside] = ~marked(layer.values(xy[inside]), ())
        return inside

    def _covariate(self, name: str, xy: Floats) -> Values:
        values = self.covariates[name].values(xy)
        if name not in self.categorical or values.dtype.kind != "f":
            return values
        codes, back = np.unique(values, return_inverse=True)
        return np.array(["" if np.isnan(code) else f"{code:.10g}" for code in codes])[back]


def plain_habitat(survey: Survey) -> HabitatSources:
    """Everywhere is habitat."""
    return HabitatSources(survey)
