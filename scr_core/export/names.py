"""The names of the files and folders that we write, and of those that we must not."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from scr_core.results.records import Results
from scr_core.study import Study
from scr_core.study.model import WINDOWS_DEVICE
from scr_core.study.paths import is_remote, locate, named_paths


def input_files(results: Results) -> list[Path]:
    return files_of(results.study, results.checksums)


def files_of(study: Study, read: Iterable[str] = ()) -> list[Path]:
    """Those that the study names, and any others that were `read`. A stranger's network share is never among them."""
    return [locate(study.folder, name) for name in (*read, *named_paths(study)) if not is_remote(name)]


def file_stem(name: str) -> str:
    """A name may come from stored fits, which may come from anyone."""
    return re.sub(r"[^\w-]", "_", name)


def own_folder(name: str, results: Results) -> str:
    """A folder of ours, which gives way to a model of the same name."""
    return _portable(name, {result.model.name.casefold() for result in results.models})


def site_folders(results: Results) -> dict[str, PurePosixPath]:
    """Where each site's maps go within the results. Those of a survey of one site go at the top."""
    sites = results.survey.sites
    if len(sites) == 1:
        return {sites[0]: PurePosixPath()}
    parent, taken = own_folder("sites", results), set[str]()
    return {site: PurePosixPath(parent, _portable(site, taken)) for site in sites}


def _portable(text: str, taken: set[str]) -> str:
    """A name that every computer allows and that is not in `taken`, to which it is added."""
    letters = (c if unicodedata.category(c)[0] in "LMN" or c in " -" else "_" for c in text[:40])
    name = unicodedata.normalize("NFC", "".join(letters)).strip() or "site"
    while name.casefold() in taken or WINDOWS_DEVICE.fullmatch(name):
        name += "_"
    taken.add(name.casefold())
    return name
