"""Figures as they are published: at a page's or a journal's width, and maps with the user's own layers."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, partial
from io import BytesIO
from pathlib import Path, PureWindowsPath

import numpy as np
import shapely
from matplotlib.figure import Figure
from PIL import Image

from scr_core.base.errors import InputError
from scr_core.base.progress import Progress, silent
from scr_core.export.documents.content import Drawing, Illustration
from scr_core.figures.catalogue import SITES_MAP, Picture
from scr_core.figures.publishing import Overlay, dress_map, stations_of
from scr_core.figures.save import save_figure
from scr_core.figures.style import Page, on_page
from scr_core.readers.crs import LON_LAT, transform, usable_crs
from scr_core.readers.files import Files
from scr_core.readers.formats.dispatch import read_tables
from scr_core.study import Study
from scr_core.study.report import ReportSettings

IN_DOCUMENTS = Page(4.4, titles=False, notes=False)
"""Shown at half a page's width, the lettering is then about 7 points."""
ACROSS_DOCUMENTS = replace(IN_DOCUMENTS, inches=8.6, height=0.62)
LOW_IN_DOCUMENTS = replace(IN_DOCUMENTS, height=0.84)
"""For charts, and for the maps of many sites, of which three rows then fit on a page."""
_MOST_TICKS_IN_HALF = 14
_MOST_LOGO_PIXELS = 40_000_000


class Illustrator:
    """Draws for one study. The documents that share it share their figures."""

    def __init__(self, study: Study | None, progress: Progress = silent) -> None:
        self.settings = study.report if study else ReportSettings()
        self.files, self.progress = Files(study.folder if study else Path()), progress
        self._drawn: dict[tuple[str, str], Illustration] = {}
        self._overlays: dict[str | None, list[Overlay]] = {}

    def __call__(self, pictures: Iterable[Picture], model: str = "") -> list[Illustration]:
        return [self._drawn.setdefault((model, p.name), self._illustration(p)) for p in pictures]

    def _illustration(self, picture: Picture) -> Illustration:
        """A chart of many sites or sessions takes the whole width."""
        wide = picture.chart is not None and len(picture.chart.x_ticks) > _MOST_TICKS_IN_HALF
        page = (
            ACROSS_DOCUMENTS if wide else LOW_IN_DOCUMENTS if picture.chart or picture.site else IN_DOCUMENTS
        )
        drawing = Drawing(partial(self.draw, picture, page))
        return Illustration(picture.title, drawing, picture.note, "wide" if wide else "half")

    def draw(self, picture: Picture, page: Page) -> Figure:
        self.progress("Drawing the figures", None)
        with on_page(page):
            figure = picture.draw(False)
            if (scope := picture.scope) is None:
                return figure
            crs = scope.survey.crs_of(scope.indices[0])
            if picture.name == SITES_MAP:
                return dress_map(figure, bool(crs), self._overlays_in(LON_LAT) if crs else ())
            stations = stations_of(scope) if self.settings.station_labels else ()
            return dress_map(figure, bool(crs), self._overlays_in(crs), stations)

    def _overlays_in(self, crs: str | None) -> list[Overlay]:
        if crs not in self._overlays:
            self._overlays[crs] = [
                Overlay(name, shapely.transform(shapes, partial(transform, source=own, target=crs)))
                for name, shapes, own in self._layers
            ]
        return self._overlays[crs]

    @cached_property
    def _layers(self) -> list[tuple[str, np.ndarray, str | None]]:
        """One that states no coordinate system is in degrees if its numbers could be, and else in the detectors'."""
        found = []
        for name in self.settings.map_layers:
            tables = [t for t in read_tables(self.files.open(name), bool) if t.shapes is not None]
            if not tables:
                remedy = "Choose a GIS layer of lines, polygons or points, or take it off the maps."
                raise InputError.of("It holds no shapes to draw on a map.", remedy, file=name, code="shapes")
            for table in tables:
                shapes = np.asarray(table.shapes)[~shapely.is_missing(table.shapes)]
                degrees = (np.abs(shapely.get_coordinates(shapes)) <= (360, 90)).all()
                title = table.sheet if len(tables) > 1 else PureWindowsPath(name).stem
                found.append(
                    (title.replace("_", " "), shapes, usable_crs(table.crs) or (LON_LAT if degrees else None))
                )
        return found

    @cached_property
    def logo(self) -> bytes:
        """As a small PNG, without the place and time that a photograph may carry."""
        if not (name := self.settings.logo):
            return b""
        content, data = self.files.open(name).content, BytesIO()
        try:
            with Image.open(BytesIO(content), formats=("PNG", "JPEG")) as image:
                if image.width * image.height > _MOST_LOGO_PIXELS:
                    raise ValueError("too large")
                small = image.convert("RGBA")
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
            remedy = "Choose a PNG or JPEG picture of at most 40 megapixels."
            raise InputError.of("The logo cannot be read.", remedy, file=name, code="unreadable") from error
        small.thumbnail((600, 240))
        small.info.clear()
        small.save(data, "png")
        return data.getvalue()

    def save(self, picture: Picture, path: Path | str, width_mm: float) -> None:
        """For a journal: at exactly this width, as PNG, SVG or PDF, and with no title unless it warns."""
        save_figure(
            self.draw(picture, Page(width_mm / 25.4, titles=False, notes=picture.scope is None)), path
        )
