"""A figure on screen. It is drawn off the Qt thread; a map pans and zooms."""

from functools import cache
from pathlib import Path

from PySide6.QtCore import QCoreApplication, QEvent, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QApplication, QSizePolicy, QWidget
from shiboken6 import isValid

from scr_core.base.progress import Progress
from scr_core.export.figures import Illustrator
from scr_core.figures.catalogue import Draw, Picture
from scr_core.figures.save import save_figure
from scr_core.figures.scope import Scope
from scr_core.study import Study
from scr_core.study.report import ReportSettings
from scrdesk.window.widgets import dialogs, theme
from scrdesk.window.widgets.drawing import Drawing, Rendering, View
from scrdesk.window.widgets.figure_width import FigureWidthDialog
from scrdesk.window.widgets.jobs import Runner, explain
from scrdesk.window.widgets.labels import Line
from scrdesk.window.widgets.layout import button, column, row

FORMATS = "PNG image (*.png);;SVG drawing (*.svg);;PDF (*.pdf)"
PAUSE_MS = 60
STEP = 1.4
CLICK_PIXELS = 4
Key = Qt.Key
ARROWS = {Key.Key_Left: (1, 0), Key.Key_Right: (-1, 0), Key.Key_Up: (0, 1), Key.Key_Down: (0, -1)}


@cache
def painter_thread() -> Runner:
    """Every figure on screen is drawn on this one runner, so that no two threads ever hold the same one."""
    return Runner(QCoreApplication.instance())


class Canvas(QWidget):
    """The picture itself. While a new one is drawn, the old one is shifted and stretched to stand in."""

    clicked = Signal(float, float, float)
    """Where, in the figure's data, and how much of its x is one pixel."""

    def __init__(self, placeholder: str) -> None:
        super().__init__()
        self.message = placeholder
        self.drawing: Drawing | None = None
        self.picture: Rendering | None = None
        self.view: View | None = None
        self._wanted = self._drawn = 0
        self._drawing_now = False
        self._pressed: QPointF | None = None
        self._dragged = False
        self._timer = QTimer(self, singleShot=True, interval=PAUSE_MS)
        self._timer.timeout.connect(self._render)
        self.setMinimumSize(160, 110)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    @property
    def settled(self) -> bool:
        return self.drawing is None or self._drawn == self._wanted

    @property
    def _movable(self) -> bool:
        return bool(self.drawing and self.drawing.is_map and self.picture)

    def redraw(self) -> None:
        self._wanted += 1
        if not self._timer.isActive():
            self._timer.start()
        self.update()

    def _render(self) -> None:
        if self.drawing is None or self.settled or self._drawing_now or not self.isVisible():
            return
        drawing, turn = self.drawing, self._wanted
        settings = (self.width(), self.height(), self.devicePixelRatioF(), self.view)
        self._drawing_now = True

        def finish(outcome: Rendering | Exception) -> None:
            if isValid(self):
                self._show(outcome, turn)

        painter_thread().submit(lambda progress: drawing.picture(*settings), finish, finish)

    def _show(self, outcome: Rendering | Exception, turn: int) -> None:
        self._drawing_now, self._drawn = False, turn
        if self.drawing is not None:
            self.picture = outcome if isinstance(outcome, Rendering) else None
            self.message = "" if isinstance(outcome, Rendering) else explain(outcome)
        self.update()
        self._render()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.DevicePixelRatioChange):
            self.redraw()
        elif event.type() == QEvent.Type.Show:
            self._timer.start()
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if (picture := self.picture) is None:
                painter.setPen(theme.colours().muted)
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(24, 0, -24, 0), flags, self.message)
                return
            painter.drawImage(0, 0, picture.image)
            if self.view and not self.settled:
                self._paint_moved(painter, picture, self.view)

    def _paint_moved(self, painter: QPainter, picture: Rendering, view: View) -> None:
        box, old, ratio = picture.box, picture.view, picture.image.devicePixelRatio()
        target = QRectF(QPointF(), box.size() * (old.scale / view.scale))
        target.moveCenter(box.center() + QPointF(old.x - view.x, view.y - old.y) / view.scale)
        painter.setClipRect(box)
        painter.fillRect(box, QColor(theme.colours().card))
        painter.drawImage(target, picture.image, QRectF(box.topLeft() * ratio, box.size() * ratio))

    def look(self, view: View | None) -> None:
        self.view = view
        self.redraw()

    def pan(self, shift: QPointF) -> None:
        if self.picture and self._movable:
            view = self.view or self.picture.view
            self.look(View(view.x - shift.x() * view.scale, view.y + shift.y() * view.scale, view.scale))

    def zoom(self, factor: float, about: QPointF | None = None) -> None:
        if self.picture and self._movable:
            view = self.view or self.picture.view
            scale = min(max(view.scale / factor, 1e-3), 1e5)
            shift = (QPointF() if about is None else about - self.picture.box.center()) * (view.scale - scale)
            self.look(View(view.x + shift.x(), view.y - shift.y(), scale))

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(STEP ** (event.angleDelta().y() / 160), event.position())
        event.setAccepted(self._movable)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed, self._dragged = event.position(), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is not None:
            shift = event.position() - self._pressed
            if self._dragged or shift.manhattanLength() > CLICK_PIXELS:
                self._pressed, self._dragged = event.position(), True
                self.pan(shift)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        picture, clicked = self.picture, self._pressed is not None and not self._dragged
        self._pressed = None
        if clicked and picture and picture.box.contains(event.position()):
            self.clicked.emit(*picture.data_at(event.position()), picture.view.scale)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Key(event.key())
        if key in ARROWS:
            self.pan(QPointF(*ARROWS[key]) * 60)
        elif key in (Key.Key_Plus, Key.Key_Equal, Key.Key_Minus):
            self.zoom(1 / STEP if key == Key.Key_Minus else STEP)
        elif key == Key.Key_Home:
            self.look(None)
        else:
            super().keyPressEvent(event)


class FigureView(QWidget):
    """A canvas with its tools."""

    def __init__(self, placeholder: str = "") -> None:
        super().__init__()
        self.canvas = canvas = Canvas(placeholder)
        self._name = "figure"
        self._scope: Scope | None = None
        self.study: Study | None = None
        """Whose layers and names of stations go on a map that is saved for a journal."""
        self.caption = Line(role="hint")
        self._map_tools = (
            button("−", lambda: canvas.zoom(1 / STEP), quiet=True),
            button("+", lambda: canvas.zoom(STEP), quiet=True),
            button("Whole map", lambda: canvas.look(None), quiet=True),
        )
        self._map_tools[0].setAccessibleName("Zoom out")
        self._map_tools[1].setAccessibleName("Zoom in")
        self._tools = (button("Copy", self.copy, quiet=True), button("Save…", self._save_as, quiet=True))
        tools = row((self.caption, 1), *self._map_tools, *self._tools, gap=0)
        self.setLayout(column((canvas, 1), tools, gap=0))
        theme.current().changed.connect(self._retheme)
        self.clear(placeholder)

    @property
    def settled(self) -> bool:
        return self.canvas.settled

    def show_figure(
        self, draw: Draw, name: str = "figure", movable: bool = False, scope: Scope | None = None
    ) -> None:
        """A map shown again under the same name stays where the user has moved it."""
        canvas = self.canvas
        if name != self._name:
            canvas.view = None
        self._name, self._scope = name, scope
        canvas.drawing, canvas.message = Drawing(draw, theme.is_dark(), movable), "Drawing…"
        canvas.setAccessibleName(name.replace("_", " "))
        canvas.setFocusPolicy(Qt.FocusPolicy.StrongFocus if movable else Qt.FocusPolicy.NoFocus)
        canvas.redraw()
        self._show_tools(True, movable)

    def clear(self, text: str = "") -> None:
        canvas = self.canvas
        canvas.drawing, canvas.picture, canvas.view, canvas.message = None, None, None, text
        canvas.update()
        self._show_tools(False, False)

    def _show_tools(self, drawn: bool, movable: bool) -> None:
        for tool in self._tools:
            tool.setVisible(drawn)
        for tool in self._map_tools:
            tool.setVisible(movable)

    def _retheme(self) -> None:
        if drawing := self.canvas.drawing:
            self.show_figure(drawing.draw, self._name, drawing.is_map, self._scope)

    def _for_paper(self) -> tuple[Drawing, int, int]:
        """What is in sight, on white whatever the theme."""
        canvas = self.canvas
        assert canvas.drawing
        return Drawing(canvas.drawing.draw, False, canvas.drawing.is_map), canvas.width(), canvas.height()

    def copy(self) -> None:
        (drawing, width, height), view = self._for_paper(), self.canvas.view
        painter_thread().submit(
            lambda progress: drawing.picture(width, height, 2, view, clear=False).image,
            QApplication.clipboard().setImage,
        )

    def _save_as(self) -> None:
        chosen = FigureWidthDialog(self, self.study.report if self.study else ReportSettings()).edited()
        if chosen and (path := dialogs.save_file(self, "Save figure", f"{self._name}.png", FORMATS)):
            self.save(path, chosen.figure_width_mm)

    def save(self, path: Path, width_mm: float | None = None) -> None:
        """Without a width, as it is on the screen."""
        (drawing, width, height), view = self._for_paper(), self.canvas.view
        picture, study = Picture(self._name, "", drawing.draw, scope=self._scope), self.study

        def write(progress: Progress) -> None:
            if width_mm:
                Illustrator(study).save(picture, path, width_mm)
            else:
                save_figure(drawing.figure(width, height, view), path)

        def refused(error: Exception) -> None:
            dialogs.tell(self, "The figure was not saved", explain(error))

        painter_thread().submit(write, None, refused)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy) and self.canvas.drawing:
            self.copy()
        else:
            super().keyPressEvent(event)
