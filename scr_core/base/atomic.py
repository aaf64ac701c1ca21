"""Writing that succeeds whole or leaves what was there.

One file is written beside its place and renamed over it. A set of files is drafted in the user's cache and then copied
to a work folder in its place; the earlier set is moved out and the new one moved in, so the two are never mixed.

Those few renames are hidden behind a complete stand-in folder where the system can swap two folders in one
step and the folder holds only our files. Elsewhere a process that dies among them leaves a file named
INCOMPLETE, and `recover` puts the earlier set back.

So the user's folder holds temporary files only for a moment. If we are killed in it, `clear_up`, which every start
and every write calls, finds them by their record in the cache. Those of another computer go at the next write there.
"""

import errno
import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path, PureWindowsPath

from scr_core.base import disk, unfinished
from scr_core.base.errors import OutputError

_MOST_NAMELESS = 200  # Each is an open file, and a process may have only so many.
_TEMPORARY = f".scrdesk-{'[0-9a-f]' * 8}-*"
_NO_SPACE = "The disk is full. Free some space or choose another folder."
_REASONS = {
    errno.ENOSPC: _NO_SPACE,
    errno.EFBIG: _NO_SPACE,
    errno.EDQUOT: _NO_SPACE,
    errno.EROFS: "The disk is read-only. Choose another folder.",
    errno.EEXIST: "A file has the name that a folder needs. Choose another folder.",
    errno.ENOTDIR: "A file has the name that a folder needs. Choose another folder.",
    errno.ENOENT: "Its folder does not exist. Choose another folder.",
}
_BUSY = "SCR Desk is already writing there. Wait for it to finish."
_DENIED = (
    "It is read-only, or open in another program such as Excel or QGIS. Close it or choose another folder."
)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn a failure of the file system into a message about `path`."""
    try:
        yield
    except OSError as error:
        fallback = _DENIED if isinstance(error, PermissionError) else f"{error.strerror or error}."
        raise _refusal(path, _REASONS.get(error.errno or 0, fallback)) from error


def _refusal(path: Path, reason: str) -> OutputError:
    shown = str(path).encode("utf-8", "replace").decode()
    return OutputError(f"Could not write {shown}. {reason} What was there before is unchanged.")


def clear_up() -> None:
    """Remove whatever this user's killed writes have left, and put back any set that they had moved out."""

    def undo(note: list[str]) -> None:
        place, kind = note
        if kind:
            with suppress(OutputError, OSError):
                recover(place, kind)
        elif Path(place).match(_TEMPORARY):
            _remove(Path(place))

    unfinished.clear_abandoned(undo)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


@contextmanager
def _temporary(folder: Path, suffix: str = "") -> Iterator[Path]:
    """A name for a file in `folder` that does not outlast the block."""
    clear_up()
    with suppress(OSError):
        for path in filter(disk.is_stale, folder.glob(_TEMPORARY)):
            _remove(path)
    path = folder / f".scrdesk-{os.urandom(4).hex()}-unfinished{suffix}"
    with unfinished.recorded() as record:
        record.note(str(path), "")
        try:
            yield path
        finally:
            _remove(path)


@contextmanager
def whole_file(path: Path | str) -> Iterator[Path]:
    """Yield a temporary path, with the same suffix, whose content replaces `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    with explained(Path(path)), unfinished.recorded() as record, ExitStack() as afterwards:
        if drafts := record.drafts():
            draft = drafts / f"draft{target.suffix}"
        else:
            draft = afterwards.enter_context(_temporary(target.parent, target.suffix))
        yield draft
        write_bytes(path, draft.read_bytes())


def write_bytes(path: Path | str, data: bytes) -> None:
    target = Path(os.path.realpath(path))
    with explained(Path(path)):
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError
        with disk.nameless(target.parent, lambda: data) as name, _temporary(target.parent) as temporary:
            name(temporary)
            with suppress(OSError):
                shutil.copymode(target, temporary)
            temporary.replace(target)


def write_text(path: Path | str, text: str) -> None:
    write_bytes(path, text.encode("utf-8"))


def check_folder(folder: Path | str) -> None:
    """Fail now, before long work, if nothing could be written to `folder`. Creates nothing."""
    place = Path(folder).absolute()
    _check_spelling(place)
    with explained(Path(folder)):
        nearest = next((path for path in (place, *place.parents) if path.exists()), place)
        if nearest.is_file():  # Windows would say that the folder does not exist.
            raise OSError(errno.ENOTDIR, "")
        # Not tempfile, which on Windows takes a refusal for a clash of names, and tries others without end.
        with _temporary(nearest) as trial:
            trial.touch(exist_ok=False)


def _check_spelling(folder: Path) -> None:
    """The libraries that write GIS files take only paths in UTF-8."""
    try:
        os.path.realpath(folder).encode("utf-8")
    except UnicodeEncodeError:
        reason = (
            "Its path has a letter in an old encoding, shown as ?. Rename that folder, or choose another."
        )
        raise _refusal(Path(os.path.realpath(folder)), reason) from None


@contextmanager
def whole_set(folder: Path | str, kind: str, protect: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield an empty folder whose files replace the earlier set of this `kind` if the block succeeds.

    A hidden list in `folder` says which files are ours. No other is touched, nor any in `protect`.
    """
    check_folder(folder)
    files = _FileSet(Path(folder), kind)
    label = hashlib.sha256(os.fsencode(os.path.normcase(files.work))).hexdigest()[:8]
    if unfinished.is_running(label):
        raise _refusal(files.folder, _BUSY)
    with explained(files.folder), unfinished.recorded(label) as record, ExitStack() as afterwards:
        copiers = {}
        if drafts := record.drafts():
            recover(folder, kind)
            yield drafts
            files.folder.mkdir(parents=True, exist_ok=True)
            copiers = _copiers(drafts, files.folder, afterwards)
        record.note(str(files.folder), kind)
        afterwards.enter_context(files.held())
        files.new.mkdir()
        if not drafts:
            yield files.new
        for name, copy in copiers.items():
            (files.new / name).parent.mkdir(parents=True, exist_ok=True)
            copy(files.new / name)
        incoming, outgoing = files.prepare({os.path.normcase(os.path.realpath(path)) for path in protect})
        with _behind_a_stand_in(files, outgoing) as place:
            _FileSet(place, kind).replace(incoming, outgoing)


def _copiers(drafts: Path, folder: Path, afterwards: ExitStack) -> dict[str, Callable[[Path], object]]:
    """For each draft, a function that copies it into `folder`. A moved file would not take that folder's rights."""
    return {
        name: afterwards.enter_context(disk.nameless(folder, (drafts / name).read_bytes))
        if count < _MOST_NAMELESS
        else partial(shutil.copyfile, drafts / name)
        for count, name in enumerate(_files_in(drafts))
    }


def recover(folder: Path | str, kind: str) -> None:
    """Clear up after a write that was killed, putting back the earlier set if it had been moved out."""
    files = _FileSet(Path(folder), kind)
    if files.work.exists() or files.twin.exists():
        with explained(files.folder), files.held():
            pass


class _FileSet:
    """The files of one kind in a folder, and the hidden places through which they are replaced."""

    def __init__(self, folder: Path, kind: str) -> None:
        self.folder, self.kind = Path(os.path.realpath(folder)), kind
        self.listing = f".scrdesk-{kind}.json"
        self.work = self.folder / f".scrdesk-{kind}-unfinished"
        self.new, self.old = self.work / "new", self.work / "old"
        self.journal = self.folder / f"INCOMPLETE {kind} - run SCR Desk again.json"
        self.twin = self.folder.parent / f".scrdesk-{kind}-twin-{self.folder.name[:100]}"

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other writers out, and undo any unfinished swap before and after."""
        if any(path.is_symlink() for path in (self.work, self.new, self.old)):
            raise _refusal(self.folder, f"{self.work.name} holds a link. Remove it.")
        self.work.mkdir(parents=True, exist_ok=True)
        with ExitStack() as afterwards, (self.work / "lock").open("ab") as lock:
            if not disk.lock(lock.fileno()):
                raise _refusal(self.folder, _BUSY)
            self._undo()
            shutil.rmtree(self.twin, ignore_errors=True)
            try:
                yield
            finally:
                self._undo()
                afterwards.callback(shutil.rmtree, self.work, ignore_errors=True)

    def prepare(self, protected: set[str]) -> tuple[list[str], list[str]]:
        """Check that the new files may go in, and put them safely on disk. Their names, and the old ones'."""
        incoming, outgoing = _files_in(self.new), self._listed(self.folder / self.listing)
        self._check(incoming, outgoing, protected)
        (self.new / self.listing).write_text(json.dumps(incoming, indent=0), "utf-8")
        for name in (*incoming, self.listing):
            disk.flush(self.new / name)
        return [*incoming, self.listing], [*outgoing, self.listing]

    def replace(self, incoming: list[str], outgoing: list[str]) -> None:
        """Move the old files out and the new ones in, or else put everything back."""
        try:
            self._move_all(incoming, outgoing)
        finally:
            self._undo()

    def _move_all(self, incoming: list[str], outgoing: list[str]) -> None:
        (self.work / "journal").write_text(json.dumps(incoming), "utf-8")
        disk.flush(self.work / "journal")
        _move(self.work / "journal", self.journal)
        for name in outgoing:
            if (self.folder / name).is_file():
                with explained(self.folder / name):
                    _move(self.folder / name, self.old / name)
        self._prune(outgoing)
        for name in incoming:
            _move(self.new / name, self.folder / name)
        self.journal.unlink()

    def _check(self, incoming: list[str], outgoing: list[str], protected: set[str]) -> None:
        ours = {_identity(self.folder / name) for name in outgoing if (self.folder / name).is_file()}
        for name in (*incoming, *outgoing):
            path = self.folder / name
            if os.path.normcase(os.path.realpath(path)) in protected:
                raise _refusal(path, "The study reads that file. Choose another folder.")
            if not self._inside(name):
                raise _refusal(path, "A link there leads out of the folder. Choose another folder.")
            if os.path.lexists(path) and _identity(path) not in ours:
                raise _refusal(path, "SCR Desk did not write that file. Move it or choose another folder.")
            # SQLite would replay an open GeoPackage's log into the file that replaced it.
            if (log := path.with_name(f"{path.name}-wal")).exists() and log.stat().st_size:
                raise _refusal(
                    path, f"It is being edited in another program. Close it, or delete {log.name}."
                )

    def _undo(self) -> None:
        """Each step can be repeated, so that a kill during recovery loses nothing either."""
        if self.journal.exists() and self.new.is_dir():
            incoming = self._listed(self.journal)
            for name in incoming:
                if not (self.new / name).exists() and (self.folder / name).is_file():
                    _move(self.folder / name, self.new / name)
            self._prune(incoming)
            for name in filter(self._inside, _files_in(self.old)):
                _move(self.old / name, self.folder / name)
        self.journal.unlink(missing_ok=True)
        for leftover in (self.old, self.new):
            shutil.rmtree(leftover, ignore_errors=True)

    def _listed(self, listing: Path) -> list[str]:
        """A list may have come with a stranger's folder, so only plain names inside the folder count."""
        try:
            names = json.loads(listing.read_text("utf-8"))
            return [name for name in names if isinstance(name, str) and self._inside(name)]
        except (FileNotFoundError, ValueError, TypeError):
            return []

    def _inside(self, name: str) -> bool:
        parts = PureWindowsPath(name)
        if not parts.parts or parts.anchor or ".." in parts.parts:
            return False
        return (self.folder / name).parent.resolve().is_relative_to(self.folder)

    def _prune(self, names: list[str]) -> None:
        """Remove the sub-folders that these files have left empty."""
        for parent in sorted({p for name in names for p in Path(name).parents[:-1]}, reverse=True):
            with suppress(OSError):
                (self.folder / parent).rmdir()


@contextmanager
def _behind_a_stand_in(files: _FileSet, ours: list[str]) -> Iterator[Path]:
    """Yield where the real folder is: moved aside for a copy of the new set, if that is possible.

    It returns to its place afterwards, so that it keeps its owner and rights, and open windows.
    """
    known = {place for name in ours for place in (Path(name), *Path(name).parents)}
    entries = (path.relative_to(files.folder) for path in files.folder.rglob("*"))
    hidden = False
    with suppress(OSError):
        if all(entry in known or entry.parts[0] == files.work.name for entry in entries):
            shutil.copytree(files.new, files.twin, copy_function=os.link)
            shutil.copymode(files.folder, files.twin)
            hidden = disk.exchange(files.twin, files.folder)
    try:
        yield files.twin if hidden else files.folder
    finally:
        if hidden:
            disk.exchange(files.twin, files.folder)
        shutil.rmtree(files.twin, ignore_errors=True)


def _files_in(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _identity(path: Path) -> tuple[int, str]:
    """The same for two spellings of one file, where the disk ignores letter case."""
    return path.lstat().st_ino, str(path).casefold()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
