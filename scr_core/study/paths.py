"""The paths that a study names, and moving them."""

import os
import posixpath
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from platformdirs import user_config_path

from scr_core.base.atomic import explained, write_text
from scr_core.study.data_files import KINDS
from scr_core.study.study import Study

_LAYER_KEYS = ("layer", "exclude", "barriers", "covariates")
_REMOTE = re.compile(r"\s*([a-z][a-z0-9+._-]+:|//|/+vsi|/\?\?/|/net/)", re.IGNORECASE)
_SHARE = re.compile(r"(//[^/?.][^/]*|/net/[^/]+)/[^/]+", re.IGNORECASE)


def is_remote(name: str) -> bool:
    """Whether this is a URL, one of GDAL's virtual paths, or a network share that this user has never chosen.

    Such a name must not be opened, nor even looked for. This function does not reach the network.
    """
    name = name.replace("\\", "/")
    remote = _REMOTE.match(name) or (name.startswith("/") and _REMOTE.match(posixpath.normpath(name)))
    return bool(remote) and _share_of(name) not in _chosen_shares()


def trust_shares(paths: Iterable[Path]) -> None:
    """Remember the network shares of files that the user chose, so that a study saved elsewhere may name them."""
    known = _chosen_shares()
    if new := {_share_of(str(path)) for path in paths} - known - {""}:
        with explained(shares_file()):
            shares_file().parent.mkdir(parents=True, exist_ok=True)
        write_text(shares_file(), "".join(f"{share}\n" for share in sorted(known | new)))


def shares_file() -> Path:
    """It is the user's own, and so never travels with a study."""
    return user_config_path("scrdesk", False) / "network-shares.txt"


def _share_of(name: str) -> str:
    """//server/share, or "" if the name is not plainly on one."""
    name = name.replace("\\", "/")
    match = _SHARE.match(name)
    return match[0].casefold() if match and ".." not in name.split("/") and name.isprintable() else ""


def _chosen_shares() -> set[str]:
    try:
        return set(shares_file().read_text("utf-8").splitlines()) - {""}
    except (OSError, ValueError):
        return set()


def locate(folder: Path, name: str) -> Path:
    """Where a name in a study points. Either slash works on every system."""
    return Path(os.path.normpath(folder.absolute() / name.replace("\\", "/")))


def relative_name(path: Path, folder: Path) -> str:
    """How a study in `folder` should name `path`: relatively, unless it is on another drive."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return path.as_posix()


def named_paths(study: Study) -> tuple[str, ...]:
    """Every file that the study names, as written, once each."""
    names: list[str] = []

    def note(name: str) -> str:
        names.append(name)
        return name

    with_paths(study, note)
    return tuple(dict.fromkeys(names))


def missing_paths(study: Study) -> tuple[str, ...]:
    names = named_paths(study)
    return tuple(name for name in names if is_remote(name) or not _exists(locate(study.folder, name)))


def _exists(path: Path) -> bool:
    """A file inside a zip is taken to be there if the zip is."""
    return path.exists() or any(own.suffix.lower() == ".zip" and own.is_file() for own in path.parents)


def relocate(study: Study, name: str, path: Path) -> Study:
    """Point `name` at `path`. Other missing files follow if they are found in the same place."""
    moves = {name: path}
    trust_shares([path])
    for other in missing_paths(study):
        beside = path.parent / other.replace("\\", "/").rpartition("/")[2]
        if other != name and beside.is_file():
            moves[other] = beside
    return with_paths(study, lambda old: relative_name(moves[old], study.folder) if old in moves else old)


def rebase(study: Study, folder: Path) -> Study:
    """The same study, with its relative paths starting from another folder."""
    folder = folder.absolute()

    def rename(name: str) -> str:
        fixed = is_remote(name) or Path(name).is_absolute() or folder == study.folder.absolute()
        return name if fixed else relative_name(locate(study.folder, name), folder)

    return with_paths(study, rename, packaged=True).but(folder=folder)


def with_paths(study: Study, rename: Callable[[str], str], *, packaged: bool = False) -> Study:
    """A copy in which every path has been through `rename`.

    Settings may mention a file that is not used, or that only a package names. Those mentions are renamed
    if `packaged`.
    """

    def renamed(value: Any) -> Any:
        if isinstance(value, str):
            return rename(value)
        if isinstance(value, tuple):
            return tuple(map(renamed, value))
        if isinstance(value, dict):
            return {key: renamed(item) for key, item in value.items()}
        return changed(value, "layer")

    def changed(section: Any, *keys: str) -> Any:
        return section.but(**{key: renamed(getattr(section, key)) for key in keys if getattr(section, key)})

    data = changed(study.data, *KINDS)
    own = {file for kind in KINDS for file, _ in study.data.files_of(kind)}
    own |= {table.file for table in data.tables if table.role not in (*KINDS, "unused")}
    if packaged:
        own |= {table.file for table in data.tables}
        own |= {rule.file for rule in data.leave_out if rule.file}
        own |= set(data.date_order if isinstance(data.date_order, dict) else ())
        own |= set(data.occasions_from_zero)
    if data.tables:
        data = data.but(tables=[changed(t, "file") if t.file in own else t for t in data.tables])
    if data.leave_out:
        data = data.but(leave_out=[changed(r, "file") if r.file in own else r for r in data.leave_out])
    if data.occasions_from_zero:
        data = data.but(occasions_from_zero=[rename(f) if f in own else f for f in data.occasions_from_zero])
    for key in ("date_order", "detector_types"):
        if (by_file := getattr(data, key)) and isinstance(by_file, dict):
            data = data.but(**{key: {rename(f) if f in own else f: value for f, value in by_file.items()}})
    habitat = changed(study.habitat, *_LAYER_KEYS)
    if habitat.sites:
        habitat = habitat.but(sites={name: changed(own, *_LAYER_KEYS) for name, own in habitat.sites.items()})
    if report := [key for key in ("logo", "map_layers") if getattr(study.report, key, None)]:
        study = study.but(report=changed(study.report, *report))
    study = changed(study, "regions").but(data=data)
    return study if habitat == study.habitat else study.but(habitat=habitat)
