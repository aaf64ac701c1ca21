"""The one way in for every file that a study names. Nothing here can reach the network."""

import gzip
import hashlib
import io
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path, PurePosixPath

from scr_core.base.errors import InputError
from scr_core.base.names import nearest
from scr_core.readers import limits
from scr_core.study.paths import is_remote, locate

_BROKEN_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_INSIDE_A_ZIP = (
    ("datapackage.json",),
    ("observations.csv",),
    ("images*.csv",),
    (".shp", ".gpkg", ".kml", ".gpx", ".geojson"),
    (".tif", ".tiff", ".asc"),
    (".csv", ".tsv", ".xlsx"),
    (".txt",),
)


@dataclass(frozen=True, eq=False)
class UserFile:
    """A file on this computer, or a member of a zip. `name` is how the study names it."""

    name: str
    suffix: str
    load: Callable[[], bytes]
    beside: Callable[[str], "UserFile | None"]
    """Finds a file by its path from this one's folder, in any letter case."""
    stem: str
    path: Path | None = None
    """None inside an archive."""

    @cached_property
    def content(self) -> bytes:
        return self.load()

    @cached_property
    def head(self) -> bytes:
        if self.path is None:
            return self.content[:4096]
        with self.path.open("rb") as stream:
            return stream.read(4096)

    def sidecar(self, suffix: str) -> "UserFile | None":
        return self.beside(self.stem + suffix)


@dataclass
class Files:
    """Opens files relative to `folder`, and keeps the SHA-256 of each."""

    folder: Path
    checksums: dict[str, str] = field(default_factory=dict)

    def open(self, name: str) -> UserFile:
        """The named file; for a zip or a folder, the survey file inside it."""
        path = locate(self.folder, name)
        # A user who keeps the study itself on a share has chosen to use that share.
        if is_remote(name) or (is_remote(str(path)) and not is_remote(str(self.folder.absolute()))):
            message = "SCR Desk opens only files on this computer, not web or network addresses."
            raise InputError.of(message, "Copy the file beside the study.", file=name, code="remote_path")
        try:
            if (path / "datapackage.json").is_file():
                path = path / "datapackage.json"
            if path.exists() and not path.is_file():
                raise InputError.of(
                    "This is a folder or a device.", "Name a file.", file=name, code="missing_file"
                )
            if not path.is_file():
                raise InputError.of("There is no such file.", _near(path), file=name, code="missing_file")
            file = self._on_disk(name, path)
        except (OSError, ValueError) as error:
            remedy = "Close it in other programs, and check that you may read it."
            raise InputError.of(
                f"It cannot be opened: {error}.", remedy, file=name, code="unreadable"
            ) from error
        return _main_member(file) if file.suffix in (".zip", ".kmz") else file

    def _on_disk(self, name: str, path: Path) -> UserFile:
        def load() -> bytes:
            _check_size(path.stat().st_size, name)
            return _gunzip(path.read_bytes(), name) if zipped else path.read_bytes()

        def beside(other: str) -> UserFile | None:
            if is_remote(other) or not _stays_inside(other):
                return None
            wanted = locate(path.parent, other)
            near = wanted.parent.iterdir() if wanted.parent.is_dir() else ()
            found = next((p for p in near if p.name.casefold() == wanted.name.casefold()), None)
            found = wanted if wanted.is_file() else found
            if found is None or not found.is_file():
                return None
            parent = PurePosixPath(name.replace("\\", "/"))
            parent = parent.parent if parent.name == path.name else parent
            return self.open(str(parent / PurePosixPath(other).with_name(found.name)))

        with path.open("rb") as stream:
            self.checksums[name] = hashlib.file_digest(stream, "sha256").hexdigest()
        zipped = path.suffix.lower() == ".gz"
        inner = path.with_suffix("") if zipped else path
        return UserFile(name, inner.suffix.lower(), load, beside, inner.stem, None if zipped else path)


def _near(path: Path) -> str:
    names = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
    return nearest(path.name, names) or "Paths start from the study file's folder."


def _stays_inside(name: str) -> bool:
    path = PurePosixPath(name.replace("\\", "/"))
    return bool(path.name) and not path.is_absolute() and ".." not in path.parts and not {*name} & {":", "\0"}


def _check_size(size: int, name: str) -> None:
    if size > limits.FILE_BYTES:
        message = f"It holds more than the limit of {limits.FILE_BYTES / 1e6:,.0f} MB."
        remedy = "Leave out photographs, other species, or land far from the survey."
        raise InputError.of(message, remedy, file=name, code="limit")


def _damaged(name: str, error: Exception) -> InputError:
    remedy = "If it has a password, unpack it first; otherwise copy or save it again."
    return InputError.of(f"It is damaged or locked ({error}).", remedy, file=name, code="unreadable")


def _gunzip(packed: bytes, name: str) -> bytes:
    try:
        with gzip.open(io.BytesIO(packed)) as stream:
            size = 0
            while block := stream.read(1 << 22):
                size += len(block)
                _check_size(size, name)
        return gzip.decompress(packed)
    except _BROKEN_ARCHIVE as error:
        raise _damaged(name, error) from error


def open_archive(file: UserFile) -> zipfile.ZipFile:
    """The file as a zip whose unpacked size is within the limit."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(file.content))
    except _BROKEN_ARCHIVE as error:
        raise _damaged(file.name, error) from error
    _check_size(sum(member.file_size for member in archive.infolist()), file.name)
    return archive


def unpack(archive: zipfile.ZipFile, member: str, name: str) -> bytes:
    try:
        with archive.open(member) as stream:
            return stream.read(archive.getinfo(member).file_size)
    except _BROKEN_ARCHIVE as error:
        raise _damaged(name, error) from error


def _main_member(file: UserFile) -> UserFile:
    archive = open_archive(file)
    members = {m.casefold(): m for m in archive.namelist() if "__MACOSX" not in m and not m.endswith("/")}

    def member(inner: str, name: str) -> UserFile:
        zipped = inner.lower().endswith(".gz")
        path = PurePosixPath(inner[:-3] if zipped else inner)

        def load() -> bytes:
            content = unpack(archive, inner, name)
            return _gunzip(content, name) if zipped else content

        def beside(other: str) -> UserFile | None:
            found = members.get(str(path.parent / other).casefold())
            return member(found, f"{file.name}/{found}") if found else None

        return UserFile(name, path.suffix.lower(), load, beside, path.stem)

    for endings in _INSIDE_A_ZIP:
        found = [
            inner
            for folded, inner in members.items()
            if any(fnmatchcase(folded.rpartition("/")[2], f"*{end}") for end in endings)
        ]
        if len(found) == 1:
            return member(found[0], file.name)
        if found:
            message = f"The zip holds several files that could be meant: {', '.join(found[:5])}."
            raise InputError.of(message, "Unzip it and choose one.", file=file.name, code="unreadable")
    message = "The zip holds no table, data package or GIS layer."
    raise InputError.of(message, "Unzip it and look.", file=file.name, code="unreadable")
