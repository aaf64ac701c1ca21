"""The fits made so far, and which of them still answer the study as it now stands."""

from dataclasses import dataclass, field, replace

from scr_core.analysis.run import recollect
from scr_core.results.records import ModelResult, Results
from scr_core.results.stale import (
    changed_inputs,
    changed_request,
    extras_in,
    extras_of,
    same_settings,
    with_extras,
)
from scr_core.study import Model, Study

FITS_KEPT = 100
BASES_KEPT = 3


@dataclass(frozen=True, eq=False)
class Kept:
    result: ModelResult
    extras: frozenset[str]
    """Those that were asked for when it was fitted."""

    def change(self, model: Model, extras: frozenset[str]) -> str:
        return changed_request(self.result, model, extras - self.extras)


@dataclass(frozen=True, eq=False)
class Basis:
    """One survey and mask, with the fits made on them, newest first. The models of `source` are ignored."""

    source: Results
    fits: tuple[Kept, ...] = ()

    def find(self, model: Model) -> Kept | None:
        """A fit of this model, under any name."""
        return next((kept for kept in self.fits if same_settings(kept.result.model, model)), None)


@dataclass(frozen=True, eq=False)
class Review:
    """The best fit at hand for each of a study's models. `results.study` is what they truly answer."""

    study: Study
    shelf: "Shelf"
    results: Results | None = None
    stale: dict[str, str] = field(default_factory=dict)
    """Why a model's fit is out of date."""
    fits: dict[str, Kept] = field(default_factory=dict)

    def is_fresh(self, name: str) -> bool:
        return name in self.fits and name not in self.stale


@dataclass(frozen=True, eq=False)
class Shelf:
    """Earlier fits stay for a while, so that Undo brings them back without refitting."""

    bases: tuple[Basis, ...] = ()
    """Newest first."""

    @classmethod
    def of(cls, results: Results) -> "Shelf":
        asked = extras_of(results.study)
        fits = tuple(Kept(result, asked | extras_in(result)) for result in results.models)
        return cls((Basis(results, fits),))

    def basis_for(self, source: Results) -> Basis:
        holding = (basis for basis in self.bases if not changed_inputs(basis.source, source.study, source))
        return next(holding, Basis(source))

    def plus(self, source: Results, new: Kept) -> "Shelf":
        old = self.basis_for(source)
        basis = Basis(source, (new, *old.fits)[:FITS_KEPT])
        return Shelf((basis, *(other for other in self.bases if other is not old))[:BASES_KEPT])

    def review(self, study: Study, current: Results | None = None) -> Review:
        changes = {basis: changed_inputs(basis.source, study, current) for basis in self.bases}
        if (basis := min(changes, key=lambda each: bool(changes[each]), default=None)) is None:
            return Review(study, self)
        fits, stale = {}, {}
        for model in study.models_to_fit:
            namesake = next((kept for kept in basis.fits if kept.result.model.name == model.name), None)
            if kept := basis.find(model) or namesake:
                fits[model.name] = kept
                stale[model.name] = changes[basis] or kept.change(model, extras_of(study))
        stale = {name: reason for name, reason in stale.items() if reason}
        return Review(study, self, _ranked(basis.source, study, fits) if fits else None, stale, fits)


def _ranked(source: Results, study: Study, fits: dict[str, Kept]) -> Results:
    named = [replace(kept.result, model=kept.result.model.but(name=name)) for name, kept in fits.items()]
    fitted = source.study.but(title=study.title, report=study.report, models=[r.model for r in named])
    fitted = with_extras(fitted, frozenset.intersection(*(kept.extras for kept in fits.values())))
    return recollect(replace(source, study=fitted), named)
