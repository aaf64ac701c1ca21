"""Starting the application."""

import gc
import logging
import sys
from importlib import import_module
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QEvent, QMargins, QObject, QSize, Qt
from PySide6.QtGui import QFileOpenEvent, QIcon
from PySide6.QtWidgets import QApplication, QSplashScreen

from scrdesk.support import icon_path
from scrdesk.window.appearance import follow_theme
from scrdesk.window.widgets import dialogs
from scrdesk.window.widgets.figure import painter_thread
from scrdesk.window.widgets.jobs import explain

if TYPE_CHECKING:
    from scrdesk.window.main_window import MainWindow
    from scrdesk.window.study_files import UserFolders

log = logging.getLogger(__name__)
SWITCH_INTERVAL_S = 0.0005
"""How long the Qt thread waits for Python while a job runs. The usual 5 ms adds up to visible stalls."""
LIBRARIES = (
    "llvmlite.binding",
    "pyogrio.raw",
    "pyproj",
    "rasterio",
    "scipy.optimize",
)
"""Loading one holds up every thread, so they are loaded before the window appears."""


class _FileOpener(QObject):
    """macOS sends a double-clicked study as an event, not as an argument."""

    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window)
        self._window = window

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent):
            self._window.study_files.take([Path(event.file())])
        return False


def make_window(folders: "UserFolders | None" = None) -> "MainWindow":
    """The window as the user gets it, with the calculations loading behind it."""
    from scr_core.kernels.loading import MESSAGE, stay_responsive
    from scr_core.kernels.warm import is_compiled
    from scrdesk.window.main_window import MainWindow

    for name in LIBRARIES:
        import_module(name)
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    stay_responsive.set()
    follow_theme()
    window = MainWindow(folders)
    geometry = dialogs.settings().value("geometry")
    if not (isinstance(geometry, QByteArray) and window.restoreGeometry(geometry)):
        window.resize(
            window.screen().availableSize().shrunkBy(QMargins(0, 32, 0, 0)).boundedTo(QSize(1440, 900))
        )
    workspace = window.workspace
    workspace.fitter.submit(workspace.engine.warm_up, title="" if is_compiled() else MESSAGE)
    return window


def forestall_pauses(window: "MainWindow") -> None:
    """Do now what would stall the window later. Unfrozen, every library's objects are walked at each collection."""
    for tab in window.tabs:
        tab.build_ahead()
    gc.freeze()
    window.workspace.fitter.submit(lambda _: gc.freeze())


def open_window(path: Path | None) -> int:
    app = QApplication(sys.argv[:1])
    app.setApplicationName("SCR Desk")
    app.setDesktopFileName("scrdesk")
    app.setWindowIcon(QIcon(str(icon_path())))
    splash = QSplashScreen(app.windowIcon().pixmap(160), Qt.WindowType.SplashScreen)
    splash.show()
    app.processEvents()
    window = make_window()
    app.styleHints().colorSchemeChanged.connect(lambda: follow_theme())
    if sys.platform == "darwin":
        app.installEventFilter(_FileOpener(window))

    def unexpected(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if isinstance(error, KeyboardInterrupt):
            app.exit(130)
            return
        log.error("Unexpected fault", exc_info=error)
        window.status.say(explain(error))

    sys.excepthook = unexpected
    forestall_pauses(window)
    window.show()
    splash.finish(window)
    if path:
        window.study_files.take([path])
    status = app.exec()
    window.workspace.shutdown()
    painter_thread().shutdown()
    return status
