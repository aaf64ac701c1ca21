"""Days of the year: a control for one, and a strip that shows the survey among the seasons."""

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from scr_core.planning.settings.dates import MONTHS, YEAR_DAYS, day_of_year, month_day
from scr_core.planning.settings.design import Design
from scrdesk.window.widgets import theme
from scrdesk.window.widgets.forms import Choice, Number
from scrdesk.window.widgets.labels import tip
from scrdesk.window.widgets.layout import row

_ROWS = (
    ("Survey", "start", "#0072b2"),
    ("Births", "breeding_peak", "#009e73"),
    ("Deaths", "mortality_peak", "#d55e00"),
)


class Day(QWidget):
    """A day and a month, as "MM-DD". With `no_day`, that is the label of None."""

    edited = Signal(object)

    def __init__(self, no_day: str = "") -> None:
        super().__init__()
        self.day = Number(whole=True)
        self.day.setFixedWidth(44)
        self.day.setAccessibleName("Day of the month")
        self.month = Choice(
            ({None: no_day} if no_day else {}) | {n + 1: name[:3] for n, name in enumerate(MONTHS)}
        )
        self.month.setMinimumContentsLength(4)
        self.month.setAccessibleName("Month")
        for control in (self.day, self.month):
            control.edited.connect(lambda _: self.edited.emit(self.value()))
        self.setLayout(row(self.day, (self.month, 1), gap=4))

    def value(self) -> str | None:
        return self.month.value() and f"{self.month.value():02}-{self.day.value() or 15:02}"

    def set_value(self, value: str | None) -> None:
        month, day = map(int, value.split("-")) if value else (None, None)
        self.month.set_value(month)
        self.day.set_value(day)
        self.day.setVisible(value is not None)


class YearStrip(QWidget):
    """A bar each for the survey, births and deaths. Dragging a bar moves it."""

    moved = Signal(str, object)
    """The setting, and its new day."""

    def __init__(self) -> None:
        super().__init__()
        self._bars: list[tuple[float, float] | None] = [None] * len(_ROWS)
        self._held: int | None = None
        self._line = self.fontMetrics().height() + 2
        self._left = self.fontMetrics().horizontalAdvance("Deaths") + 10
        self.setFixedHeight(4 * self._line)
        self.setCursor(Qt.CursorShape.SizeHorCursor)
        self.setAccessibleName("Calendar of the survey, births and deaths")
        tip(self, "Drag a bar to move the survey or a season.")

    def show_design(self, design: Design) -> None:
        def season(peak: str | None, days: float, happens: bool) -> tuple[float, float] | None:
            if not happens:
                return None
            return (day_of_year(peak) - days / 2, days) if peak else (0, YEAR_DAYS)

        species = design.species
        self._bars = [
            (day_of_year(design.survey.start), design.survey.duration_days),
            season(species.breeding_peak, species.breeding_days, species.breeding_share > 0),
            season(species.mortality_peak, species.mortality_days, species.survival < 1),
        ]
        self.update()

    @property
    def _day_width(self) -> float:
        return (self.width() - self._left - 1) / YEAR_DAYS

    def paintEvent(self, event: QPaintEvent) -> None:
        line, left, month = self._line, self._left, self._day_width * YEAR_DAYS / 12
        with QPainter(self) as painter:
            painter.setPen(QColor(theme.colours().muted))
            for index, name in enumerate(MONTHS):
                painter.drawText(
                    QRectF(left + index * month, 0, month, line), Qt.AlignmentFlag.AlignCenter, name[0]
                )
                if index % 2 == 0:
                    painter.fillRect(
                        QRectF(left + index * month, 0, month, 4 * line), QColor(128, 128, 128, 28)
                    )
            for index, (name, _, _) in enumerate(_ROWS, 1):
                painter.drawText(QRectF(0, index * line, left, line), Qt.AlignmentFlag.AlignVCenter, name)
            painter.setClipRect(QRectF(left, 0, 12 * month, 4 * line))
            for index, (bar, (_, _, colour)) in enumerate(zip(self._bars, _ROWS, strict=True), 1):
                if bar is None:
                    continue
                for year in (-YEAR_DAYS, 0, YEAR_DAYS):
                    x, width = left + (bar[0] + year) * self._day_width, bar[1] * self._day_width
                    painter.fillRect(QRectF(x, index * line + 4, width, line - 8), QColor(colour))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        index = int(event.position().y() // self._line) - 1
        self._held = index if 0 <= index < len(_ROWS) and self._bars[index] else None
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is not None and (bar := self._bars[self._held]):
            middle = (event.position().x() - self._left) / self._day_width
            self.moved.emit(_ROWS[self._held][1], month_day(middle if self._held else middle - bar[1] / 2))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._held = None
