"""The models and figures that the documents show. Figures are slow to draw, so only some are chosen."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from scr_core.base.progress import Progress, silent
from scr_core.export.documents.content import Element, Illustration, Publication
from scr_core.export.figures import Illustrator
from scr_core.export.names import file_stem
from scr_core.export.withheld import for_sharing
from scr_core.figures.catalogue import Picture, result_figures, survey_figures
from scr_core.models.parameters import formulas_of
from scr_core.models.terms.formula import names_in
from scr_core.results.merit import in_order_of_merit
from scr_core.results.records import ModelResult, Results


class Selection:
    def __init__(self, results: Results, progress: Progress = silent) -> None:
        self.results, self.settings = for_sharing(results), results.study.report
        self.illustrator, survey = Illustrator(results.study, progress), results.survey
        ordered = sorted(in_order_of_merit(self.results), key=lambda r: r.model.name != self.settings.model)
        self.models = [r for r in ordered if r.model.name not in self.settings.leave_out_models] or ordered
        self.leading = self.models[0]
        self.by_site = len(survey.sites) > 1
        self._latest = {"", *(survey.sessions[survey.sessions_at(site)[-1]].label for site in survey.sites)}
        self._pictures: dict[ModelResult, list[Picture]] = {}

    def pictures(self, result: ModelResult, every_session: bool = False) -> list[Picture]:
        """Maps are of each site's last session."""
        if result not in self._pictures:
            self._pictures[result] = result_figures(self.results, result) if result.fit else []
        withheld = self.settings.withhold_locations
        allowed = (picture for picture in self._pictures[result] if not (withheld and picture.shows_places))
        return [picture for picture in allowed if every_session or picture.session in self._latest]

    @cached_property
    def survey_pictures(self) -> list[Picture]:
        """A layer of the habitat is mapped only if one of the models uses it."""
        if self.settings.withhold_locations:
            return []
        used = names_in(*(getattr(r.model, key) for r in self.models for key in formulas_of(r.model)))
        pictures = survey_figures(self.results.survey, self.results.habitat, used)
        return [picture for picture in pictures if picture.session in self._latest]

    def drawn(self, pictures: Iterable[Picture], result: ModelResult | None = None) -> list[Illustration]:
        return self.illustrator(pictures, result.model.name if result else "")

    def save_figures(self, folder: Path) -> None:
        """Those of the survey and of every session of the leading model, at the width that the study sets."""
        assert self.settings.figure_width_mm
        captions = []
        for picture in (*self.survey_pictures, *self.pictures(self.leading, every_session=not self.by_site)):
            path = folder / f"{file_stem(picture.name)}.{self.settings.figure_format}"
            self.illustrator.save(picture, path, self.settings.figure_width_mm)
            captions.append(f"{path.name}: {picture.title}. {picture.note}".rstrip() + "\n")
        (folder / "captions.txt").write_text("".join(captions), "utf-8", "replace")

    def publication(self, subtitle: str, elements: Iterable[Element], brief: bool = False) -> Publication:
        title = self.results.study.title or "Spatial capture-recapture analysis"
        return Publication(
            title, subtitle, list(elements), self.settings.authors, self.illustrator.logo, brief
        )
