# The desktop bundle, for Linux, Windows and macOS: pyinstaller packaging/scrdesk.spec
# It is one folder rather than one file, so that it starts quickly. Its kernels are compiled already.

import gc
import inspect
import shutil
import subprocess
import sys
from pathlib import Path

from PyInstaller.lib.modulegraph.modulegraph import ModuleGraph, Package
from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

ROOT = Path(SPECPATH).parent
sys.path[:0] = [str(ROOT), str(ROOT / "app")]

from scr_core import __version__
from scr_core.base.versions import LIBRARIES
from scr_core.kernels.cache import BUNDLED

ICON = str(ROOT / "resources" / "icons" / "scrdesk.png")
KERNELS = Path(workpath, "kernels")
COMPILE = "import pathlib, sys, scr_core.kernels.warm as w; w.compile_for_bundle(pathlib.Path(sys.argv[1]))"
NOT_AT_RUN_TIME = ["numba", "scr_core.kernels.compiling", "setuptools", "tkinter"]
# The libraries would use these if they found them, so PyInstaller would search and carry all that they import.
OPTIONAL = ["IPython", "dask", "distributed", "fsspec", "hypothesis", "mypy", "openpyxl", "pytest", "tornado", "yaml"]


def own_modules(folder: Path) -> list[str]:
    """Commands, readers and kernels are imported by name, which PyInstaller cannot follow."""
    paths = (path.relative_to(folder.parent).with_suffix("") for path in folder.rglob("*.py"))
    return [".".join(path.parts).removesuffix(".__init__") for path in paths]


def as_package(folder: Path, name: str) -> list[tuple[str, str]]:
    """A folder outside scr_core that is installed as a package inside it."""
    files = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return [(str(path), str(Path("scr_core", name) / path.parent.relative_to(folder))) for path in files]


def scan_top_level(graph, module, code, is_scanning_imports, scan=ModuleGraph._scan_bytecode):
    """PyInstaller disassembles every function just to list a module's global names, which is half of its search.

    It finds the imports in the source, and needs the complete list of names only for packages.
    """
    if not is_scanning_imports and not isinstance(module, Package):
        code = code.replace(co_consts=tuple(None if inspect.iscode(each) else each for each in code.co_consts))
    scan(graph, module, code, is_scanning_imports)


ModuleGraph._scan_bytecode = scan_top_level
gc.set_threshold(200_000)  # The graph of modules is large, and none of it is garbage.
shutil.rmtree(KERNELS, ignore_errors=True)
compiler = subprocess.Popen([sys.executable, "-c", COMPILE, KERNELS], cwd=ROOT)  # on another core, meanwhile
analysis = Analysis(
    [str(ROOT / "app" / "scrdesk" / "__main__.py")],
    pathex=sys.path[:2],
    hiddenimports=[
        *(name for name in own_modules(ROOT / "scr_core") if not name.startswith(tuple(NOT_AT_RUN_TIME))),
        *own_modules(ROOT / "app" / "scrdesk"),
        *collect_submodules("rasterio", lambda name: ".rio" not in name),
        *collect_submodules("pyogrio", lambda name: ".tests" not in name),
        "PySide6.QtSvg",
    ],
    datas=[
        *as_package(ROOT / "resources", "resources"),
        *as_package(ROOT / "docs", "manual"),
        *collect_data_files("rasterio", includes=["gdal_data/**", "proj_data/**"]),
        *collect_data_files("pyogrio", includes=["gdal_data/**", "proj_data/**", "**/naturalearth_lowres/*"]),
        *collect_data_files("docx", include_py_files=True),  # It finds its templates by way of its own folders.
        *(entry for name in LIBRARIES for entry in copy_metadata(name)),
    ],
    excludes=NOT_AT_RUN_TIME + OPTIONAL,
    hooksconfig={"matplotlib": {"backends": ["Agg", "pdf", "svg"]}},
)
modules = PYZ(analysis.pure)


def program(name: str, console: bool) -> EXE:
    icon = None if sys.platform == "linux" else ICON
    return EXE(modules, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon, upx=False)


# On Windows and macOS a program has either a terminal or none, so the window gets a program of its own.
programs = [program("scrdesk", True)] + ([] if sys.platform == "linux" else [program("SCR Desk", False)])
if compiler.wait():
    raise SystemExit("The kernels could not be compiled.")
kernels = Tree(str(KERNELS), prefix=str(BUNDLED.relative_to(ROOT)))
folder = COLLECT(*programs, analysis.binaries, analysis.datas, kernels, name="scrdesk", upx=False)

beside = [ROOT / "LICENSE", *((ROOT / "packaging" / "linux").iterdir() if sys.platform == "linux" else ())]
for path in beside:
    shutil.copy(path, Path(DISTPATH, "scrdesk"))

if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="SCR Desk.app",
        icon=ICON,
        bundle_identifier="scrdesk",
        version=__version__,
        info_plist={
            "CFBundleExecutable": "SCR Desk",
            "LSBackgroundOnly": False,
            "NSHighResolutionCapable": True,
            "CFBundleDocumentTypes": [
                {
                    "CFBundleTypeName": "SCR Desk study",
                    "CFBundleTypeExtensions": ["toml"],
                    "CFBundleTypeRole": "Editor",
                    "LSHandlerRank": "Alternate",
                }
            ],
        },
    )
