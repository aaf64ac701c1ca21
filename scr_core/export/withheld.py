"""Results from which nobody can tell where the animals live, for a species that is poached."""

import re
from collections.abc import Iterator
from dataclasses import replace
from math import nan

import numpy as np

from scr_core.base.arrays import Floats, Values
from scr_core.base.charts import Chart
from scr_core.export.report.meanings import MEANINGS
from scr_core.models.parameters import formulas_of
from scr_core.models.terms.formula import names_in, parse
from scr_core.readers.crs import LON_LAT, transform
from scr_core.results.merit import DOUBTS
from scr_core.results.records import Estimate, ModelResult, Results, ResultTable, Verdict

WITHHELD = "[withheld]"
PLANAR = 0.99
"""A covariate is a coordinate if a plane in x and y explains this share of its variance."""
ROUNDING = 0.005
"""How far, as a share of its size, a coordinate moves when it is rounded to three figures."""

_NAMED_AS_COORDINATE = re.compile(
    r"(^|[\W_])(x|y|lat|lon|long|latitud|longitud|easting|northing)e?($|[\W_])", re.I
)
_NUMBER = re.compile(r"\d+(?:,\d{3})*(?:\.(\d+))?(?:e[+-]?\d+)?")

Range = tuple[float, float]


def for_sharing(results: Results) -> Results:
    """The results as they are, or without locations if the study withholds them.

    The survey and the habitat stay, for their counts and areas, so a writer must take no place from them.
    """
    if not results.study.report.withhold_locations:
        return results
    censor = _Censor(results)
    models = tuple(map(censor.model, results.models))
    slopes = not any(censor.slopes_tell(result) for result in results.models)
    averages = tuple(replace(a, estimates=censor.estimates(a.estimates, slopes)) for a in results.averages)
    return replace(results, models=models, averages=averages)


def without_coordinates(results: Results, paragraphs: list[list[str]]) -> list[list[str]]:
    """These sentences as they are, or censored if the study withholds locations."""
    if not results.study.report.withhold_locations:
        return paragraphs
    censor = _Censor(results)
    return [[censor.text(sentence) for sentence in sentences] for sentences in paragraphs]


def _range(values: Floats) -> Range:
    """Of the sizes of the values, whatever their sign, as text shows them."""
    sizes = np.abs(values[np.isfinite(values)])
    return sizes.min(initial=np.inf) * (1 - ROUNDING), sizes.max(initial=0) * (1 + ROUNDING)


def _is_planar(xy: Floats, values: Floats) -> bool:
    known = np.isfinite(values)
    if known.sum() < 4 or not np.ptp(values[known]):
        return False
    xy, values = xy[known] - xy[known].mean(axis=0), values[known] - values[known].mean()
    misfit = values - xy @ np.linalg.lstsq(xy, values)[0]
    return bool(misfit @ misfit < (1 - PLANAR) * (values @ values))


def _places(results: Results, index: int) -> Iterator[tuple[Floats, dict[str, Values]]]:
    """A session's detectors, its middle, its fixes and its cells, each with what is known of those places."""
    session = results.survey.sessions[index]
    xy = session.detectors.xy
    yield (
        xy,
        {name: values.reshape(len(xy), -1)[:, 0] for name, values in session.detectors.covariates.items()},
    )
    yield xy.mean(axis=0)[None], {name: np.array([value]) for name, value in session.covariates.items()}
    if session.fixes and len(session.fixes.xy):  # A wild fix would widen the ranges until they meant nothing.
        yield np.quantile(session.fixes.xy, (0.01, 0.99), axis=0), {}
    if results.habitat:
        yield (mask := results.habitat.mask_of(index)).xy, mask.covariates


class _Censor:
    def __init__(self, results: Results) -> None:
        self.metres: set[Range] = set()
        self.degrees: set[Range] = set()
        self.variables: dict[str, set[Range]] = {"x": set(), "y": set()}
        """The covariates that are coordinates under another name, or in other units."""
        for index in range(len(results.survey.sessions)):
            self._learn(list(_places(results, index)), results.survey.crs_of(index))

    def _learn(self, places: list[tuple[Floats, dict[str, Values]]], crs: str | None) -> None:
        everywhere = np.concatenate([xy for xy, _ in places])
        corners = np.array([everywhere.min(axis=0), everywhere.max(axis=0)])
        axes = [_range(axis) for axis in everywhere.T]
        degrees = [_range(axis) for axis in transform(corners, crs, LON_LAT).T] if crs else []
        for name, own in zip("xy", axes, strict=True):
            self.variables[name].add(own)
        # Coordinates near zero cannot be told from distances, so they are sought only beside their own names.
        distinct = [(low, high) for low, high in axes if high < 2 * low]
        self.metres.update(distinct)
        self.degrees.update(degrees)
        alike = [*distinct, *((low / 1000, high / 1000) for low, high in distinct), *degrees]
        for xy, covariates in places:
            for name, values in covariates.items():
                if values.dtype.kind in "fiu":
                    own = _range(values)
                    within = any(low <= np.mean(own) <= high and own[1] < 2 * own[0] for low, high in alike)
                    if within or _NAMED_AS_COORDINATE.search(name) or _is_planar(xy, values):
                        self.variables.setdefault(name, set()).add(own)

    def _ranges(self, context: str) -> list[Range]:
        """What a number may not lie in, among these words."""
        named = (
            name for name in self.variables if re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", context)
        )
        return [*self.metres, *(own for name in named for own in self.variables[name])]

    def text(self, text: str, context: str = "") -> str:
        ranges = self._ranges(f"{context} {text}")

        def censored(found: re.Match[str]) -> str:
            value = float(found[0].replace(",", ""))
            sought = [*ranges, *(self.degrees if len(found[1] or "") > 2 else ())]
            return WITHHELD if any(low <= value <= high for low, high in sought) else found[0]

        return _NUMBER.sub(censored, text)

    def table(self, table: ResultTable) -> ResultTable:
        def row(cells: tuple[str | float, ...]) -> Iterator[str | float]:
            words = " ".join(cell for cell in cells if isinstance(cell, str))
            for column, cell in zip(table.columns, cells, strict=True):
                context = f"{table.title} {column} {words}"
                if isinstance(cell, str):
                    yield self.text(cell, context)
                else:
                    yield (
                        nan if any(low <= abs(cell) <= high for low, high in self._ranges(context)) else cell
                    )

        return replace(table, rows=tuple(tuple(row(cells)) for cells in table.rows))

    def chart(self, chart: Chart) -> Chart:
        """An axis that is a coordinate keeps its scale, and loses its origin."""
        context = f"{chart.covariate} {chart.x_label}"
        series = tuple(replace(one, label=self.text(one.label, context)) for one in chart.series)
        ticks = tuple(self.text(tick, context) for tick in chart.x_ticks)
        chart = replace(chart, series=series, x_ticks=ticks, note=self.text(chart.note, context))
        if ticks or (chart.covariate or chart.x_label) not in self.variables:
            return chart
        origin = min(np.nanmin(one.x, initial=np.inf) for one in series)
        moved = tuple(replace(one, x=one.x - origin) for one in series)
        return replace(chart, series=moved, x_label=f"{chart.x_label}, measured from its lowest value")

    def verdict(self, verdict: Verdict) -> Verdict:
        if verdict.check == DOUBTS:  # It quotes the findings, which name files, detectors and misread places.
            return replace(
                verdict, sentence=MEANINGS[DOUBTS], advice="The Data tab lists the open questions."
            )
        sentence, advice = self.text(verdict.sentence), self.text(verdict.advice)
        return replace(
            verdict, sentence=sentence, advice=advice, charts=tuple(map(self.chart, verdict.charts))
        )

    def estimates(self, estimates: tuple[Estimate, ...], slopes: bool) -> tuple[Estimate, ...]:
        kept = (e for e in estimates if slopes or not e.parameter.startswith("beta_"))
        return tuple(replace(e, group=self.text(e.group), note=self.text(e.note)) for e in kept)

    def _formulas(self, result: ModelResult) -> list[str]:
        """Those that use a coordinate."""
        formulas = (getattr(result.model, key) for key in formulas_of(result.model))
        return [f for f in formulas if result.fit and not self.variables.keys().isdisjoint(names_in(f))]

    def slopes_tell(self, result: ModelResult) -> bool:
        """The coefficients of a curve or an interaction in a coordinate say where it peaks or crosses."""
        return any(
            len(term) > 1 or term[0].function for text in self._formulas(result) for term in parse(text)
        )

    def model(self, result: ModelResult) -> ModelResult:
        """An intercept is the value where a coordinate is 0, and so gives the distance from there."""
        slopes = not self.slopes_tell(result)
        return replace(
            result,
            fit=result.fit and (replace(result.fit, names=()) if self._formulas(result) else result.fit),
            error=self.text(result.error),
            estimates=self.estimates(result.estimates, slopes),
            verdicts=tuple(map(self.verdict, result.verdicts)),
            charts=tuple(map(self.chart, result.charts)),
            tables=tuple(map(self.table, result.tables)),
            draws={name: own for name, own in result.draws.items() if slopes or not name.startswith("beta_")},
            surfaces=(),
            centres=None,
            detector_counts=(),
            landscapes=(),
            home_ranges=(),
        )
