"""An X display has one keyboard focus, so tests that run side by side must not share one."""

import os
import shutil
import subprocess
import sys

from PySide6.QtWidgets import QApplication


def use_own_display():
    """Start Qt on an X server that is this worker's alone, or offscreen if there is no Xvfb."""
    if "PYTEST_XDIST_WORKER" not in os.environ or "QT_QPA_PLATFORM" in os.environ:
        return
    if sys.platform != "linux" or not shutil.which("Xvfb"):
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        if sys.platform == "win32":  # Off the screen, Qt would find no font there.
            os.environ.setdefault("QT_QPA_FONTDIR", os.path.expandvars(r"%WINDIR%\Fonts"))
        return
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1920x1080x24", "-nolisten", "tcp", "-terminate"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    number = server.stdout.readline().strip()  # Xvfb prints it once it accepts clients.
    assert number, "Xvfb did not start"
    os.environ.update(DISPLAY=f":{number}", QT_QPA_PLATFORM="xcb")
    # The server ends when its last client leaves, so it lasts exactly as long as this process.
    QApplication([])
