"""The names of columns, and the keys that some columns hold, in words for a reader."""

from collections.abc import Callable

from scr_core.export.sheets import Cell
from scr_core.results.merit import DO_NOT_REPORT, NO_PROBLEM, NOT_ESTIMATED, USE_WITH_CAUTION
from scr_core.results.wording import MOVEMENT_WORDS, capital, group_title

_WORDS = {
    "x": "x",
    "y": "y",
    "sd_x": "SD of x",
    "sd_y": "SD of y",
    "se": "SE",
    "aic": "AIC",
    "aicc": "AICc",
    "delta_aic": "ΔAIC",
    "delta_aicc": "ΔAICc",
    "weight_aicc": "AICc weight",
    "log_likelihood": "Log-likelihood",
    "parameter": "Quantity",
    "lower": "95% lower",
    "upper": "95% upper",
    "lower_inflated": "Lower, inflated by ĉ",
    "upper_inflated": "Upper, inflated by ĉ",
    "lower_profile": "Lower, by profile",
    "upper_profile": "Upper, by profile",
    "c_hat": "ĉ",
    "r_hat": "R-hat",
    "ess_bulk": "Bulk ESS",
    "ess_tail": "Tail ESS",
    "p_value": "P",
    "null_lower": "By chance, from",
    "null_upper": "By chance, to",
    "density_per_km2": "Density per km²",
    "mean_move": "Mean move (m)",
    "max_move": "Longest move (m)",
    "buffer_m": "Buffer (m)",
    "from_range_m": "Distance from its range (m)",
    "shift_without_prior_in_sd": "Shift without the prior (SD)",
    "mmdm": "MMDM (m)",
    "change_percent": "Change (%)",
    "detectable_decline_percent": "Detectable decline (%)",
}
NOT_AMOUNTS = ("Year", "Row")
"""The headings of numbers that count nothing, and so have no comma."""
_VERDICTS = {
    **dict.fromkeys(("ok", "note"), NO_PROBLEM),
    **dict.fromkeys(("unreliable", "not converged"), DO_NOT_REPORT),
    "caution": USE_WITH_CAUTION,
    "not estimated": NOT_ESTIMATED,
}
_CELLS: dict[str, Callable[[str], str]] = {
    "group": group_title,
    "unit": lambda unit: unit.replace("/", " per ").replace("km2", "km²"),
    "verdict": lambda word: _VERDICTS.get(word, word),
    "movement": lambda name: MOVEMENT_WORDS.get(name, name),
}


def in_words(column: str, cell: Cell) -> Cell:
    return _CELLS[column](cell) if column in _CELLS and isinstance(cell, str) else cell


def interval_headings(inflated: bool) -> tuple[str, str]:
    """Of the interval that we advise, and of the other."""
    return ("95% interval, inflated by ĉ", "Not inflated") if inflated else ("95% interval", "Inflated by ĉ")


def heading(column: str) -> str:
    """A name that is not in lower case is a user's own, or in words already."""
    ours = column.islower() and column.replace("_", "").isalnum()
    return _WORDS.get(column) or (capital(column.replace("_", " ").replace("km2", "km²")) if ours else column)
