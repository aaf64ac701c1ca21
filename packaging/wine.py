"""A stand-in for a Windows computer: Debian 13's Wine, with a Windows Python from conda-forge.

Debian 12's Wine is too old for pydantic and Qt, so Debian 13 is unpacked into a folder, and bubblewrap runs Wine
from there. It has no network and none of root's powers, and it can write only to the work folder.
"""

import re
import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from using import ROOT, call

TOOLS = {
    "bwrap": "bubblewrap",
    "mmdebstrap": "mmdebstrap",
    "ld": "binutils",
    "Xvfb": "xvfb",
    "xdotool": "xdotool",
}
"""Programs needed on this computer, and their Debian packages."""
DEBIAN = "wine,wine64,nsis,fonts-liberation,fonts-dejavu-core"
PYTHON = "3.11"
COARSE_CLOCK = """import functools, time
time.time = functools.partial(lambda exact: exact() * 64 // 1 / 64, time.time)
"""
"""Windows' clock ticks 64 times a second. Dask waits for five equal readings, which Wine's finer clock never gives."""


def windows_path(path: Path) -> str:
    """Wine shows the whole file system as the drive Z:."""
    return f"Z:{path}".replace("/", "\\")


def _made(folder: Path, make: Callable[[Path], object], recipe: str = "") -> None:
    """Keep what an earlier run finished from the same recipe."""
    finished = folder.with_suffix(".finished")
    if not (finished.exists() and finished.read_text() == recipe):
        print(f"Setting up {folder}", flush=True)
        finished.unlink(missing_ok=True)
        shutil.rmtree(folder, ignore_errors=True)
        make(folder)
        finished.write_text(recipe)


def set_up(work: Path) -> None:
    if missing := [package for program, package in TOOLS.items() if not shutil.which(program)]:
        call("apt-get", "update")
        call("apt-get", "install", "-y", "--no-install-recommends", "debian-archive-keyring", *missing)
    options = ("--variant=essential", f"--include={DEBIAN}", "--dpkgopt=force-unsafe-io")
    _made(work / "debian", lambda folder: call("mmdebstrap", *options, "trixie", folder), DEBIAN)
    _made(work / "python", _python, PYTHON)
    target = ("--python-platform", "x86_64-pc-windows-msvc", "--python-version", PYTHON)
    packages = work / "python" / "Lib" / "site-packages"
    call("uv", "pip", "install", *target, "--target", packages, "-r", ROOT / "requirements.lock", "pip")
    (packages / "sitecustomize.py").write_text(COARSE_CLOCK)
    _made(work / "icu", _icu)


def _from_conda_forge(folder: Path, *packages: str) -> None:
    channel = ("--override-channels", "--channel", "conda-forge", "--platform", "win-64")
    call("micromamba", "create", "--yes", "--prefix", folder, *channel, *packages)


def _python(folder: Path) -> None:
    _from_conda_forge(folder, f"python={PYTHON}", "ucrt", "vc14_runtime")
    shutil.rmtree(folder / "lib", ignore_errors=True)  # laid out for Linux, and Wine would take it for Lib
    shutil.rmtree(folder / "conda-meta")  # PyInstaller would look for conda's libraries, and not the wheels'.


def _icu(folder: Path) -> None:
    """Qt uses the icuuc.dll that is part of Windows 10. Wine has none, so ours forwards to conda-forge's ICU."""
    _from_conda_forge(folder, "--no-deps", "icu")
    (folder / "system32").mkdir()
    for library in (folder / "Library" / "bin").glob("icu[ud][ct][0-9]*.dll"):
        shutil.copy(library, folder / "system32")
    (real,) = (folder / "system32").glob("icuuc*.dll")
    numbered = set(re.findall(r"\] ((ucnv_\w+)_\d+)$", call("objdump", "-p", real), re.I | re.M))
    exports = "".join(f"{plain} = {real.stem}.{name}\n" for name, plain in sorted(numbered))
    (folder / "icuuc.def").write_text(f"LIBRARY icuuc.dll\nEXPORTS\n{exports}")
    call("ld", "-m", "i386pep", "--shared", "-e", "0", "-o", "system32/icuuc.dll", "icuuc.def", cwd=folder)


@dataclass(frozen=True)
class Computer:
    """One Wine prefix: a drive C:, a registry and a user."""

    work: Path
    name: str
    display: str

    @property
    def drive_c(self) -> Path:
        return self.work / self.name / "drive_c"

    def debian(self, *command: object, folder: Path | None = None, **variables: str) -> list[str]:
        """The command line that runs a program of Debian 13."""
        root, work = self.work / "debian", self.work
        words: list[object] = ["bwrap", "--unshare-net", "--cap-drop", "ALL", "--clearenv"]
        for name in ("usr", "etc", "var", "bin", "lib", "lib64"):
            words += ["--ro-bind", root / name, f"/{name}"]
        words += ["--dev", "/dev", "--proc", "/proc", "--ro-bind", "/sys", "/sys"]
        words += ["--bind", work / "tmp", "/tmp", "--ro-bind", "/tmp/.X11-unix", "/tmp/.X11-unix"]
        words += ["--bind", work, work, "--ro-bind-try", ROOT.parent / "shared", work / "shared"]
        settings = {
            "PATH": "/usr/bin",
            "HOME": "/tmp",
            "LANG": "C.UTF-8",
            "DISPLAY": self.display,
            "WINEPREFIX": str(work / self.name),
            "WINEDEBUG": "-all",
            # numpy needs Microsoft's C library. The others would open dialogs that wait for a person.
            "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml,winemenubuilder.exe,winedbg.exe=",
        }
        for name, value in (settings | variables).items():
            words += ["--setenv", name, value]
        return list(map(str, [*words, "--chdir", folder or work, *command]))

    def run(self, *command: object, **options: Any) -> str:
        """What a Windows program printed. It must succeed."""
        return call(*self.debian("wine", *command, **options))

    def python(self, *arguments: object) -> None:
        """Run Windows' Python in the copy of the source, and pass on what it prints, since it needs a pipe."""
        home = self.work / "python"
        path = ";".join(windows_path(home / name) for name in ("", "Library/bin", "Scripts"))
        variables = {
            "WINEPATH": path,
            "WINEQT_QPA_PLATFORM": "windows",  # Wine passes on Qt's variables only under such names.
            "PYTHONUNBUFFERED": "1",
            "OPENBLAS_NUM_THREADS": "1",
        }
        command = self.debian(
            "wine", home / "python.exe", *arguments, folder=self.work / "source", **variables
        )
        # Wine's desktop inherits the pipe and keeps it open, so we wait for Python and not for the pipe.
        printer = subprocess.Popen(["cat"], stdin=subprocess.PIPE)
        assert printer.stdin
        with printer.stdin as pipe:
            status = subprocess.run(command, input=b"", stdout=pipe, stderr=pipe, check=False).returncode
        assert status == 0, f"python {arguments} ended with {status}"


@contextmanager
def _screen() -> Iterator[str]:
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1920x1080x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


@contextmanager
def switched_on(work: Path, name: str) -> Iterator[Computer]:
    """A computer with a screen of its own. Whatever still runs on it is ended afterwards."""
    for folder in ("tmp", name):
        (work / folder).mkdir(exist_ok=True)
    pipes: dict[str, Any] = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.DEVNULL,
    }
    with _screen() as display:
        computer = Computer(work, name, display)
        # Wine's services last as long as this idle program. Started by a later one, they would hold its pipes open.
        with subprocess.Popen(computer.debian("wine", "cmd"), **pipes) as idle:
            try:
                assert idle.stdout and idle.stdout.read(1), "Wine did not start"
                _complete(computer)
                yield computer
            finally:
                subprocess.run(computer.debian("wineserver", "--kill"), check=False)


def _complete(computer: Computer) -> None:
    """Make up for what Wine lacks."""
    work, system = computer.work, computer.drive_c / "windows" / "system32"
    for library in (*(work / "icu" / "system32").iterdir(), work / "python" / "ucrtbase.dll"):
        (system / library.name).unlink(
            missing_ok=True
        )  # Writing over it would crash the programs that use it.
        shutil.copy(library, system)
    for profile in system.glob("spool/drivers/color/*.icm"):
        profile.unlink()  # Qt would convert it with WcsCreateIccProfile, which Wine lacks.
    share = work / computer.name / "dosdevices" / "unc" / "localhost" / "c$"  # as Windows shares each drive
    if not share.exists():
        share.parent.mkdir(parents=True, exist_ok=True)
        share.symlink_to(computer.drive_c)
