"""The biologist's words for the study file's keys and values. A key that is not here is spelled out."""

import re
from typing import Any

from scr_core.kernels import shapes
from scr_core.models.parameters import PARAMETERS
from scr_core.planning.settings import dates
from scr_core.study import Study

DETECTOR_TYPES = {
    "proximity": "Cameras or hair snags",
    "count": "Cameras or searches, with counts",
    "multi": "Nets or traps that hold several",
    "single": "Traps that hold one animal",
    "area": "Searched areas",
}
SESSIONS_BY = {
    "auto": "As the files say",
    "none": "One session",
    "year": "One for each year",
    "column": "By the session column",
    "column_and_year": "By column and year",
    "dates": "By ranges of dates",
}
FLANKS = {
    "commoner": "Both sides, and the commoner side",
    "left": "Both sides, and left only",
    "right": "Both sides, and right only",
    "all": "All, though some may be twice",
}
DATE_ORDERS = {"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"}
EDGES = {
    None: "Not said yet",
    True: "Fenced: no animal lives outside",
    False: "Open: animals also live outside",
}
MEASURES = {
    "value": "The value at each place",
    "distance": "The distance to it, in km",
    "mean": "The mean within a radius",
    "share": "The share within a radius",
    "slope": "The slope, from elevation",
}
MONTHS = dict(enumerate(dates.MONTHS, 1))
KINDS = {
    "closed": "Density within each session",
    "jolly_seber": "Density, survival and recruitment",
    "cjs": "Survival alone",
}
METHODS = {"ml": "Maximum likelihood", "bayes": "Bayesian"}
DISTRIBUTIONS = {"poisson": "A sample of the landscape (Poisson)", "binomial": "A fixed number (binomial)"}
SHAPES = {name: shape.label for name, shape in shapes.SHAPES.items()}
MOVEMENTS = {
    "constant": "Stay where they are",
    "walk": "Shift a little (random walk)",
    "independent": "Move anywhere (independent)",
}
UNITS = {
    "auto": "Units: automatic",
    "ha": "Per hectare",
    "km2": "Per km²",
    "100km2": "Per 100 km²",
    "1000km2": "Per 1,000 km²",
}
COUNTS = {
    "poisson": "Independent visits (Poisson)",
    "negative_binomial": "Visits in bursts (negative binomial)",
    "binomial": "Some out of a number of trials (binomial)",
}
MODEL_SETTINGS: dict[str, dict[Any, str]] = {
    "kind": KINDS,
    "method": METHODS,
    "exact_k": {True: "Exactly", False: "As secr does, which is approximate"},
    "movement": MOVEMENTS,
    "detection": SHAPES,
    "counts": COUNTS,
    "distribution": DISTRIBUTIONS,
    "spatial": {True: "Yes: a spatial model", False: "No: a classical model"},
    "step": {
        "normal": "Mostly of similar length (normal)",
        "laplace": "Mostly short, and a few very long (Laplace)",
        "stay_or_move": "Most animals stay, and some move",
    },
    "transients": {False: "No: every animal is a resident", True: "Yes: allow for transients"},
    "telemetry": {
        "none": "Do not use them",
        "correlated": "Use them: each fix depends on the last",
        "independent": "Use them: fixes are days apart",
    },
    "flanks": {"rule": "Keep one side, as set on the Data tab", "joint": "Use both sides"},
    "unmarked": {
        "ignore": "Do not use them",
        "natural": "Use them: the others have natural marks",
        "tagged": "Use them: the others were tagged",
    },
    "unidentified": {"ignore": "Do not use them", "use": "Use them"},
    "groups": {None: "Animals move independently"},
    "ages": {(): "None"},
}

# "Section.key" is for that table alone, and "key" for any. Help follows the bar.
_KEYS = {
    "detector_type": "Kind of detector | A camera counts an animal once in an occasion, unless you choose "
    "counts.",
    "Data.species": "Species | Keeps this species alone.",
    "crs": "Coordinate system",
    "search_cell_m": "Width of a search cell",
    "coordinate_unit": "Unit of the coordinates",
    "date_order": "Dates are written as",
    "time_zone": "Time zone",
    "occasion_days": "Length of an occasion (days) | Dated records are grouped into occasions this long.",
    "day_starts_at": "Hour at which a day starts | 12 makes one night one occasion.",
    "independence_minutes": "Bursts of photos (minutes) | Photos of one animal at one camera within this "
    "time are one visit.",
    "Data.first_day": "First day to use",
    "Data.last_day": "Last day to use",
    "sessions_by": "Sessions | Within a session, the population is taken not to change.",
    "year_starts_in": "Month in which a year starts | Choose a summer month to keep each winter whole.",
    "Data.flank": "Animals known from one flank | A left-only and a right-only animal may be the same one.",
    "find_sites": "Sessions far apart are sites | Each site then has a habitat and results of its own.",
    "period_days": "Cut a long survey into periods of | An open model can then let animals arrive and leave.",
    "Data.groups": "Animals that move together",
    "keep_sites": "Keep only these sites",
    "keep_years": "Keep only these years",
    "ids_restart": "The same name in two sessions is",
    "sex_codes": "Codes for sex",
    "off_effort": "Detections made while a detector was off",
    "confirmed": "Doubts found groundless",
    "buffer_m": "Buffer (m) | How far from a detector a detected animal's centre may lie.",
    "spacing_m": "Cell size (m) | Smaller cells give a finer map and a slower fit.",
    "Model.kind": "What to estimate | Survival and recruitment need the same animals followed over two "
    "sessions or more.",
    "Model.method": "Method | Bayesian fits take longer, and are the more honest with few animals.",
    "spatial": "Use where animals were detected | A classical model gives a number of animals, but no area.",
    "Model.distribution": "Number of animals in the habitat | It barely moves the estimate. A fixed number gives a "
    "narrower interval, for this area alone.",
    "Model.detection": "How detection falls with distance | Density is usually much the same with any shape.",
    "Model.counts": "An animal's count at a detector on one occasion",
    "Model.binomial_size": "Trials in one unit of effort | Such as the days that an occasion pools.",
    "Model.step": "Steps between sessions are",
    "Model.ages": "Age classes that animals grow through | The youngest comes first.",
    "Model.transients": "Some new animals are only passing through",
    "Model.telemetry": "Fixes from collars | They tell how far animals range.",
    "Model.flanks": "Animals known from one flank | A left and a right may be one animal.",
    "Model.unmarked": "Detections of unmarked animals",
    "Model.unidentified": "Records that could not be identified",
    "Model.groups": "Packs, prides or herds | Choose the column that names each animal's group.",
    "Model.exact_k": "Earlier catches at a detector are fitted",
    "Model.movement": "Between sessions, centres",
    **{f"Model.{p.formula}": f"Formula for {p.phrase}" for p in reversed(PARAMETERS.values()) if p.formula},
    **{
        f"{table}.{p.name}": f"{p.label} ({p.unit})".removesuffix(" ()")
        for table in ("Fixed", "Priors")
        for p in PARAMETERS.values()
    },
    "Model.fixed": "Known values",
    "priors": "Prior knowledge",
    "seed": "Random seed | The same seed gives the same simulated checks and Bayesian draws.",
    "slow_checks": "Goodness of fit and closure by simulation",
    "profile": "Profile-likelihood intervals",
    "sensitivity": "Sensitivity of open models",
    "density_unit": "Unit of density",
    "animal_name": "What to call the animals",
    "withhold_locations": "Withhold locations",
}


def _entry(section: str, key: str) -> tuple[str, str]:
    title, _, help = (_KEYS.get(f"{section}.{key}") or _KEYS.get(key, "")).partition(" | ")
    return title, help


def section_name(table: str) -> str:
    """The class that holds one of the study's tables."""
    return getattr(Study.model_fields[table].annotation, "__name__", "")


def key_title(section: str, key: str) -> str:
    words = key.replace("_", " ").capitalize()
    for ending, unit in ((" m", " (m)"), (" km2", " (km²)")):
        words = words.removesuffix(ending) + unit if words.endswith(ending) else words
    return _entry(section, key)[0] or words


def key_help(section: str, key: str) -> str:
    return _entry(section, key)[1]


def setting_title(key: str, value: Any) -> str:
    """Of one of a model's settings."""
    if value in MODEL_SETTINGS[key]:
        return MODEL_SETTINGS[key][value]
    return ", then ".join(value) if key == "ages" else f"By {value}" if key == "groups" else str(value)


def class_title(value: float | str) -> str:
    """A class of land cover. A numeric code keeps all its digits."""
    return value if isinstance(value, str) else f"{value:.15g}"


def unit_title(unit: str) -> str:
    return unit.replace("km2", "km²").replace("animals/", "per ").replace("unit time", "year or unit of time")


_FILE_WORDS = {
    r"under \[data\.\w+_columns\]": "under “Your files”",
    r"under \[data\]": "under “How the files are read”",
    r"under \[habitat\]": "on the Habitat tab",
    r"\[\[data\.(clock|merge|leave_out)\]\] rule": r"\1 correction",
    r"\[\[data\.session\]\]": "session",
    r"\[\[region\]\]": "region",
}


def in_window_words(remedy: str) -> str:
    """Advice that was stored by version 1.0 names keys. Outside quotations, this names the controls instead."""

    def key(found: re.Match[str]) -> str:
        title = _entry("Data", found[0])[0].split(" (")[0]
        return f"“{title}”" if title else found[0]

    parts = re.split(r"(“[^”]*”)", remedy)
    for index in range(0, len(parts), 2):
        for pattern, words in _FILE_WORDS.items():
            parts[index] = re.sub(pattern, words, parts[index])
        parts[index] = re.sub(r"\b(crs|[a-z]+(_[a-z0-9]+)+)\b(?![.\w]*[\w\]])", key, parts[index])
    return "".join(parts)
