"""TOML files to and from validated sections, with errors that say where and what to do."""

import re
from collections.abc import Iterator, Mapping, MutableMapping
from pathlib import Path
from typing import Any, TypeVar, get_args

import tomlkit
from pydantic import BaseModel, ValidationError
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT

from scr_core.base.errors import InputError
from scr_core.base.findings import Finding
from scr_core.base.names import nearest, suggestion
from scr_core.study.section import Section

S = TypeVar("S", bound=BaseModel)
Location = tuple[str | int, ...]
MAX_BYTES = 2_000_000
_PLAIN_WORDS = {
    "valid tuple": "list in square brackets",
    "valid string": "piece of text in quotes",
    "valid dictionary": "table",
    "valid integer": "whole number",
    "valid boolean": "plain true or false",
    "Input should": "It should",
    "Value error, ": "",
}


def load_toml(path: Path, schema: type[S], *, newest_format: int = 1, **given: Any) -> S:
    """Read `path` as a `schema`. `given` are fields that are no keys of the file, such as its folder."""
    return parse_toml(read_text(path), schema, path.name, newest_format=newest_format, **given)


def read_text(path: Path) -> str:
    try:
        if not path.is_file():
            raise InputError.of("There is no such file.", "Check its name.", file=path, code="missing_file")
        if path.stat().st_size > MAX_BYTES:
            raise InputError.of("This is too large for a TOML file.", "Check its name.", file=path)
        raw = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError.of(f"It cannot be opened: {error}.", file=path, code="unreadable") from error
    try:
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def parse_toml(text: str, schema: type[S], file: str, *, newest_format: int = 1, **given: Any) -> S:
    values = _values(text, file)
    version = values.get("format")
    if type(version) is int and version > newest_format:
        message = f"It has format {version}, from a newer SCR Desk; this one reads format {newest_format}."
        raise InputError.of(message, "Install the newest SCR Desk.", file=file, code="newer_format")
    faults: list[tuple[Location, str, str]] = [
        ((key,), f"“{key}” is not a key of this file.", "Remove it.") for key in given if key in values
    ]
    try:
        section = schema.model_validate(values | given)
        if not faults:
            return section
    except ValidationError as error:
        faults += _faults(error, schema, values)
    raise InputError(*(Finding("error", m, r, file, _line_of(at, text), "study") for at, m, r in faults))


def _values(text: str, file: str) -> dict[str, Any]:
    try:
        return tomlkit.parse(re.sub(r"\r(?!\n)", "\n", text)).unwrap()
    except (TOMLKitError, ValueError, RecursionError) as error:
        line = getattr(error, "line", 0)
        remedy = "Put text in straight quotes, write paths with /, and give each key once."
        message = f"This is not valid TOML: {str(error).rstrip('.')}."
        raise InputError.of(message, remedy, file=file, rows=[line] if line else [], code="study") from error


def _faults(
    error: ValidationError, schema: type[BaseModel], values: dict[str, Any]
) -> Iterator[tuple[Location, str, str]]:
    """One fault per key. Of the ways in which a value fails a union, the deepest says the most."""
    found: dict[Location, tuple[str, str]] = {}
    for fault in error.errors():
        at = _in_file(fault["loc"], values)
        if fault["type"] == "missing":
            at = (*at, fault["loc"][-1])
            found[at] = f"{_name(at)} is missing.", "Add it."
        elif fault["type"] == "extra_forbidden":
            found[at] = f"{_name(at)} is not a known key.", _nearest_key(schema, at)
        elif at not in found:
            found[at] = _explain(fault, at)
    for at, (message, remedy) in found.items():
        if not any(other[: len(at)] == at != other for other in found):
            yield at, message, remedy


def _explain(fault: Any, at: Location) -> tuple[str, str]:
    reason, value = re.sub(r" or instance of \w+", "", fault["msg"]), fault["input"]
    for theirs, ours in _PLAIN_WORDS.items():
        reason = reason.replace(theirs, ours)
    if fault["type"] == "literal_error" and isinstance(value, str):
        hint = nearest(value, re.findall(r"'([^']*)'", fault["ctx"]["expected"]))
        reason = f"{reason}. {hint}" if hint else reason
    reason += "" if reason.endswith((".", "?")) else "."
    if fault["type"] == "value_error" or isinstance(value, dict | list):
        return f"In {_name(at)}: {reason}", ""
    return f"{_name(at)} cannot be “{str(value)[:80]}”. {reason}", ""


def _in_file(location: Location, values: Any) -> Location:
    """The location without the names that pydantic gives to the members of a union."""
    kept = []
    for step in location:
        in_list = isinstance(values, list) and isinstance(step, int) and step < len(values)
        if in_list or (isinstance(values, dict) and step in values):
            kept.append(step)
            values = values[step]
    return tuple(kept)


def _name(at: Location) -> str:
    return "".join(f" {s + 1}" if isinstance(s, int) else f".{s}" for s in at).lstrip(".") or "the file"


def _sections(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for argument in get_args(annotation) for section in _sections(argument)]


def _keys(section: type[BaseModel]) -> dict[str, Any]:
    return {f.alias or name: f.annotation for name, f in section.model_fields.items() if not f.exclude}


def _nearest_key(schema: type[BaseModel], at: Location) -> str:
    section = schema
    for step in at[:-1]:
        section = next(iter(_sections(_keys(section).get(str(step)))), section)
    for table, annotation in _keys(schema).items():
        if any(at[-1] in _keys(other) for other in _sections(annotation)):
            return f"It belongs under [{table}]."
    return suggestion(str(at[-1]), _keys(section))


def _line_of(at: Location, text: str) -> tuple[int, ...]:
    """Follow the location down the lines of the file, as far as it can be found."""
    lines, here, found = text.splitlines(), 0, False
    for step, following in zip(at, (*at[1:], None), strict=False):
        if isinstance(step, str):
            pattern = re.compile(rf"""(^|[\[.{{,])\s*["']?{re.escape(step)}["']?\s*[=\].]""")
            hits = [n for n in range(here, len(lines)) if pattern.search(lines[n].partition("#")[0])]
            if isinstance(following, int):
                tables = [n for n in hits if re.search(rf"{re.escape(step)}\s*\]\]", lines[n])]
                hits = tables[following:] or hits
            if not hits:
                return ()
            here, found = hits[0], True
    return (here + 1,) if found else ()


def dump_toml(section: Section, earlier: str = "", **first: Any) -> str:
    """The keys that were set, laid over the `earlier` text so that its comments and order survive."""
    values = first | _plain(section)
    try:
        document = tomlkit.parse(earlier)
        _update(document, values)
        text = tomlkit.dumps(document)
        if tomlkit.parse(text).unwrap() == values:
            return text
    except (TOMLKitError, ValueError):
        pass
    # A layout that cannot be edited in place still keeps its comments, at the top.
    comments = [line for line in earlier.splitlines() if line.startswith("#") and line.isprintable()]
    return "".join(f"{line}\n" for line in comments) + tomlkit.dumps(values)


def _plain(value: Any) -> Any:
    if isinstance(value, Section):
        kept = {}
        for name, field in type(value).model_fields.items():
            item = getattr(value, name)
            if name in value.model_fields_set and not field.exclude and item is not None:
                plain = _plain(item)
                idle = plain in ([], {}) and item == field.get_default(call_default_factory=True)
                if not idle or name in value.written_when_empty:
                    kept[field.alias or name] = plain
        return kept
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _update(table: MutableMapping[str, Any], values: dict[str, Any]) -> None:
    for key in [key for key in table if key not in values]:
        del table[key]
    for key, value in values.items():
        old = table.get(key)
        if isinstance(old, MutableMapping) and isinstance(value, dict):
            _update(old, value)
        elif isinstance(old, AoT) and value and isinstance(value, list) and isinstance(value[0], dict):
            if old.unwrap() != value:
                table[key] = _updated_tables(list(old), value)
        elif old != value:
            table[key] = value


def _updated_tables(old: list[Any], values: list[dict[str, Any]]) -> AoT:
    """Each table keeps its comments if it is unchanged, keeps its name, or was renamed in place."""
    tables, names = tomlkit.aot(), [value.get("name") for value in values]
    unused = dict(enumerate(old))
    for position, value in enumerate(values):
        same = [n for n, t in unused.items() if t.unwrap() == value or t.get("name", 0) == value.get("name")]
        renamed = len(old) == len(values) and position in unused and old[position].get("name", 0) not in names
        table = unused.pop(same[0] if same else position) if same or renamed else tomlkit.table()
        _update(table, value)
        tables.append(table)
    return tables
