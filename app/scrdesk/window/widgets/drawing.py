"""Turns a matplotlib figure into pixels. Everything here runs off the Qt thread."""

from dataclasses import dataclass

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QImage

from scr_core.figures.catalogue import Draw


def dots_per_inch(width: int) -> float:
    """A narrow figure is drawn smaller, so that its title and legend still fit."""
    return min(max(width / 5.6, 70), 92)


@dataclass(frozen=True)
class View:
    """The part of a map in sight: its centre, and the map's units in one pixel."""

    x: float
    y: float
    scale: float


@dataclass(frozen=True)
class Rendering:
    image: QImage
    box: QRectF
    """Where the first axes lie, in the widget's pixels."""
    limits: tuple[float, float, float, float]
    """The data at the box's left, bottom, right and top."""

    @property
    def view(self) -> View:
        left, bottom, right, top = self.limits
        return View((left + right) / 2, (bottom + top) / 2, (right - left) / self.box.width())

    def data_at(self, pixel: QPointF) -> tuple[float, float]:
        left, bottom, right, top = self.limits
        across = (pixel.x() - self.box.left()) / self.box.width()
        up = (self.box.bottom() - pixel.y()) / self.box.height()
        return left + across * (right - left), bottom + up * (top - bottom)


class Drawing:
    """One figure, built when first wanted and kept, so that panning only draws it again."""

    def __init__(self, draw: Draw, dark: bool, is_map: bool) -> None:
        self.draw, self.dark, self.is_map = draw, dark, is_map
        self._figure: Figure | None = None
        self._whole = (0.0, 1.0, 0.0, 1.0)

    def figure(self, width: int, height: int, view: View | None) -> Figure:
        if self._figure is None:
            self._figure = self.draw(self.dark)
            FigureCanvasAgg(self._figure)
            if self.is_map:
                self._whole = (*self._figure.axes[0].get_xlim(), *self._figure.axes[0].get_ylim())
        self._figure.set_size_inches(width / dots_per_inch(width), height / dots_per_inch(width))
        if self.is_map:
            self._frame(self._figure, width, height, view)
        return self._figure

    def _frame(self, figure: Figure, width: int, height: int, view: View | None) -> None:
        """Choose limits that fill the room for the map, at one scale in both directions."""
        axes = figure.axes[0]
        axes.set_aspect("auto", adjustable="box")
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        room = axes.get_position(original=True)
        across, up = room.width * width, room.height * height
        left, right, bottom, top = self._whole
        scale = max((right - left) / across, (top - bottom) / up)
        view = view or View((left + right) / 2, (bottom + top) / 2, scale)
        axes.set_xlim(view.x - view.scale * across / 2, view.x + view.scale * across / 2)
        axes.set_ylim(view.y - view.scale * up / 2, view.y + view.scale * up / 2)
        axes.set_aspect("equal", adjustable="box")

    def picture(
        self, width: int, height: int, ratio: float, view: View | None, clear: bool = True
    ) -> Rendering:
        figure = self.figure(width, height, view)
        figure.set_dpi(dots_per_inch(width) * ratio)
        if clear:
            figure.patch.set_alpha(0)
        figure.canvas.draw()
        pixels = figure.canvas.buffer_rgba()  # type: ignore[attr-defined]
        rows, columns = pixels.shape[:2]
        image = QImage(pixels, columns, rows, 4 * columns, QImage.Format.Format_RGBA8888)
        image = image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
        image.setDevicePixelRatio(ratio)
        if not figure.axes:
            return Rendering(image, QRectF(0, 0, width, height), (0, 0, 1, 1))
        axes = figure.axes[0]
        place = axes.get_position()
        box = QRectF(place.x0 * width, (1 - place.y1) * height, place.width * width, place.height * height)
        (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        return Rendering(image, box, (left, bottom, right, top))
