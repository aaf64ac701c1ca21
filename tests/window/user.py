"""What a person does at the window, and small surveys to do it with."""

import csv
import threading
from collections import deque
from importlib.resources import files

from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QLabel, QMenu

from benchmarks.desk import settle, wait_until
from scr_core.examples import copy_example
from scr_core.study import Model
from scr_core.study.file import load_study, save_study
from scrdesk.window.state import engine


class User:
    def __init__(self):
        self.answers, self.told, self.asked = deque(), [], []

    def will_answer(self, *answers):
        self.answers.extend(answers)

    def answerer(self, name):
        def answer(parent, title, text="", *more):
            if name == "tell":
                return self.told.append(f"{title}: {text}")
            self.asked.append(f"{title}: {text}")
            return self.answers.popleft()

        return answer

    def message(self):
        return self.told.pop(0)


def find_button(within, text):
    buttons = [b for b in within.findChildren(QAbstractButton) if b.isVisible()]
    return next(b for b in buttons if text in (b.text(), b.accessibleName()))


def click(within, text):
    button = find_button(within, text)
    assert button.isEnabled()
    QTest.mouseClick(button, Qt.MouseButton.LeftButton, pos=QPoint(8, button.height() // 2))


def type_in(box, text):
    box.selectAll()
    box.del_()
    box.insert(text)
    QTest.keyClick(box, Qt.Key.Key_Tab)
    box.editingFinished.emit()


def pick(choice, text):
    index = choice.findText(text, Qt.MatchFlag.MatchContains | Qt.MatchFlag.MatchCaseSensitive)
    assert index >= 0, [choice.itemText(n) for n in range(choice.count())]
    choice.setCurrentIndex(index)
    choice.activated.emit(index)


def menu(window, text):
    actions = (
        a for a in window.findChildren(type(window.menus.undo)) if a.text().replace("&", "").startswith(text)
    )
    action = next(actions)
    assert action.isEnabled()
    action.trigger()


def add_term(card, label):
    """By its box, or else from the card's menu."""
    if box := next((box for box in card.boxes.values() if label in box.text()), None):
        return click(card, box.text())
    groups = [own for own in card.menu.findChildren(QMenu) if own.menuAction() in card.menu.actions()]
    return next(action for group in groups for action in group.actions() if label in action.text()).trigger()


def pixel_of(canvas, x, y):
    """Where a point of the figure's data lies on the screen."""
    box, (left, bottom, right, top) = canvas.picture.box, canvas.picture.limits
    across, up = (x - left) / (right - left), (y - bottom) / (top - bottom)
    return QPointF(box.left() + across * box.width(), box.bottom() - up * box.height()).toPoint()


def words(widget):
    return "\n".join(label.text() for label in widget.findChildren(QLabel) if label.isVisible())


def drop(window, paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    how = (Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(window, QDragEnterEvent(window.rect().center(), *how))
    QApplication.sendEvent(window, QDropEvent(QPointF(window.rect().center()), *how))
    QApplication.processEvents()
    settle(window)


def in_dialog(window, start, act):
    """Call `start`, which opens a real modal dialog, and `act` on that dialog once it has read its files."""
    faults = []

    def step():
        dialog = QApplication.activeModalWidget()
        try:
            settle(window, figures=False)
            act(dialog)
            assert not dialog.isVisible(), dialog.fault.text()
        except BaseException as fault:
            faults.append(fault)
            dialog.reject()

    timer = QTimer(singleShot=True, interval=0)
    timer.timeout.connect(step)
    timer.start()
    start()
    assert not timer.isActive(), "no dialog opened"
    if faults:
        raise faults[0]
    settle(window, figures=False)


def visit(window, tab):
    window.go_to(tab)
    settle(window, figures=False)


def fit(window):
    QTest.mouseClick(window.fit_button, Qt.MouseButton.LeftButton)
    settle(window, figures=False)


def open_study(window, path):
    window.study_files.open(path)
    settle(window, figures=False)


def valley(folder, *models):
    """The one-season example on a coarse mask, with the basic model unless others are given."""
    path = copy_example("valley", folder)
    study = load_study(path)
    habitat = study.habitat.but(buffer_m=8000, spacing_m=1200)
    save_study(study.but(habitat=habitat, models=models or (Model(name="basic"),)), path)
    return path


def example_rows(example, file):
    return list(
        csv.reader(
            (files("scr_core.resources") / "examples" / example / file).read_text("utf-8").splitlines()
        )
    )


def write_rows(path, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def hold_fits(monkeypatch):
    """Make each fit report progress until it is cancelled or released, as a long one would."""
    started, release, analyse = threading.Event(), threading.Event(), engine.analyse

    def slow(prepared, model, progress):
        started.set()
        while not release.wait(0.01):
            progress("Searching", 0.5)
        return analyse(prepared, model, progress)

    monkeypatch.setattr(engine, "analyse", slow)
    return lambda: wait_until(started.is_set), release
