"""Whether a fit still answers the study as it now stands. Each rule gives the reason why not, or ""."""

import hashlib
from collections.abc import Set
from math import isnan
from pathlib import Path, PurePosixPath
from typing import Any

from scr_core.base.errors import InputError
from scr_core.readers.files import main_file
from scr_core.results.records import ModelResult, Results, Verdict
from scr_core.study import Data, Model, Study
from scr_core.study.paths import is_remote, locate, named_paths, with_paths
from scr_core.survey import Habitat

EXTRAS = ("slow_checks", "profile", "sensitivity")
"""The switches under [analysis] that add to a fit and change none of its numbers."""
_NOT_RUN = "_not_run"


def changed_inputs(stored: Results, study: Study, current: Results | None = None) -> str:
    """What puts every stored fit out of date. It reads the user's files, which count by content, not place.

    `current` holds the survey and mask that the study now gives, if they are known. They can differ under the
    same settings: an automatic mask suits the models, and a shapefile may have gained its .prj.
    """
    before, now = _without_paths(stored.study), _without_paths(study)
    if _meaning(before.data) != _meaning(now.data):
        return "The data settings have changed."
    if _ground(before) != _ground(now):
        return "The habitat or the regions have changed."
    if before.analysis.seed != now.analysis.seed:
        return "The random seed has changed."
    if reason := _changed_file(stored, study):
        return reason
    if current and set(current.checksums.values()) != set(stored.checksums.values()):
        return "The files have changed."
    if current and _grid(current.habitat) != _grid(stored.habitat):
        return "The automatic buffer or cell size has changed to suit the models."
    return ""


def changed_request(result: ModelResult, model: Model, extras: Set[str]) -> str:
    """What puts one fit out of date for this model, with these further extras, though its inputs hold."""
    if not same_settings(result.model, model):
        return "The model has changed."
    return "Further checks have been asked for." if extras & extras_to_offer(result) else ""


def same_settings(one: Model, other: Model) -> bool:
    return one.model_dump(exclude={"name"}) == other.model_dump(exclude={"name"})


def extras_of(study: Study) -> frozenset[str]:
    return frozenset(name for name in EXTRAS if getattr(study.analysis, name))


def with_extras(study: Study, extras: Set[str]) -> Study:
    if extras == extras_of(study):
        return study
    return study.but(analysis=study.analysis.but(**{name: name in extras for name in EXTRAS}))


def extras_in(result: ModelResult) -> frozenset[str]:
    """Those that have left their mark on it. They may have been run for this model alone."""
    checks = {verdict.check for verdict in result.verdicts}
    marks = {
        "slow_checks": bool(checks & {"goodness_of_fit", "closure_window"}),
        "profile": any(not isnan(estimate.lower_profile) for estimate in result.estimates),
        "sensitivity": "sensitivity" in checks,
    }
    return frozenset(name for name in EXTRAS if marks[name])


def extras_to_offer(result: ModelResult) -> frozenset[str]:
    """Those that suit it and that it lacks."""
    suited = {verdict.check.removesuffix(_NOT_RUN) for verdict in result.verdicts if is_reminder(verdict)}
    if result.fit and result.model.method == "ml" and result.model.unidentified == "ignore":
        suited.add("profile")
    return frozenset(suited - extras_in(result))


def is_reminder(verdict: Verdict) -> bool:
    """Whether it only says that a slow check has not been run."""
    return verdict.check.endswith(_NOT_RUN)


def _grid(habitat: Habitat | None) -> list[tuple[float | None, float]]:
    return [(site.buffer_m, site.mask.spacing) for site in habitat.sites] if habitat else []


def _without_paths(study: Study) -> Study:
    names = named_paths(study)
    return with_paths(study, lambda name: str(names.index(name)))


def _ground(study: Study) -> list[dict[str, Any]]:
    """The habitat as it holds at each site, and the regions."""
    return [each.model_dump() for each in (*study.habitat.in_force, *study.regions)]


def _meaning(data: Data) -> dict[str, Any]:
    """Rewording the reason for a rule changes no number. Stating a default can, as it answers a question."""
    keys = data.model_dump()
    rules = {key: [rule | {"reason": ""} for rule in keys[key]] for key in ("leave_out", "merge", "clock")}
    return keys | rules | {"stated": data.model_fields_set & {"occasion_days", "independence_minutes"}}


def _changed_file(stored: Results, study: Study) -> str:
    """The two studies must have the same settings, so that their files pair off."""
    renamed = dict(zip(named_paths(stored.study), named_paths(study), strict=True))
    for old, checksum in stored.checksums.items():
        name = _name_now(old, renamed)
        if name is None:
            continue
        try:
            if _checksum(study.folder, name) != checksum:
                return f"{name} has changed."
        except (InputError, OSError, ValueError):
            return f"{name} cannot be read."
    return ""


def _name_now(old: str, renamed: dict[str, str]) -> str | None:
    """A file that came with a named one, such as a shapefile's .dbf, has moved with it."""
    if old in renamed:
        return renamed[old]
    path = _posix(old)
    pairs = [(_posix(before), _posix(now)) for before, now in renamed.items()]
    for before, now in pairs:
        if (path.parent, path.stem.casefold()) == (before.parent, before.stem.casefold()):
            return str(path if before == now else now.with_suffix(path.suffix))
    for before, now in sorted(pairs, key=lambda pair: pair[0].suffix not in ("", ".json")):
        for folder, folder_now in ((before, now), (before.parent, now.parent)):
            if path.is_relative_to(folder):
                return str(folder_now / path.relative_to(folder))
    return None


def _posix(name: str) -> PurePosixPath:
    return PurePosixPath(name.replace("\\", "/"))


def _checksum(folder: Path, name: str) -> str:
    if is_remote(name) or is_remote(str(locate(Path("/"), name))):
        raise ValueError("not on this computer")
    with main_file(name, locate(folder, name)).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
