"""Ready-made life histories."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from scr_core.base.names import suggestion

SOURCE = "Dupont et al. 2019, Table 1, with its slow and fast breeding rates exchanged"


@dataclass(frozen=True)
class Preset:
    label: str
    values: dict[str, Any]
    """Keys of the [species] table."""


@cache
def presets() -> dict[str, Preset]:
    text = (files("scr_core.resources") / "species.toml").read_text(encoding="utf-8")
    return {name: Preset(**table) for name, table in tomllib.loads(text).items()}


def preset_values(name: object) -> dict[str, Any]:
    if not isinstance(name, str) or name not in presets():
        raise ValueError(f"There is no preset called “{name}”. {suggestion(str(name), presets())}")
    return presets()[name].values
