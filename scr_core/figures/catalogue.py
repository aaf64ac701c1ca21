"""Every figure that applies to a survey or a result, for the window's chooser and the report alike."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from scr_core.base.charts import Chart
from scr_core.figures.chart import chart_figure
from scr_core.figures.habitat import mask_map
from scr_core.figures.results import TITLES, centres_map, residual_map
from scr_core.figures.survey import effort_chart, survey_map, titled
from scr_core.figures.trend import trend_chart
from scr_core.results.headline import density_unit
from scr_core.results.merit import caveat
from scr_core.results.records import ModelResult, Results
from scr_core.survey import Habitat, Survey


@dataclass(frozen=True)
class Picture:
    """A figure not yet drawn. `name` is a portable file stem."""

    name: str
    title: str
    draw: Callable[[bool], Figure]
    """Takes whether the theme is dark."""
    shows_places: bool = False
    chart: Chart | None = None
    """What it draws, if it is a chart."""
    check: str = ""
    """The key of the verdict that it illustrates, if any."""


def survey_figures(survey: Survey, habitat: Habitat | None) -> list[Picture]:
    pictures = [
        Picture("survey", "Detectors and moves", partial(survey_map, survey, habitat, None, None), True)
    ]
    for session in range(len(survey.sessions)):
        title = titled("When each detector ran", survey, session)
        pictures.append(Picture(f"effort_{session + 1}", title, partial(effort_chart, survey, session, None)))
    for number, name in enumerate(habitat.mask.covariates if habitat else (), 1):
        assert habitat is not None
        draw = partial(mask_map, survey, habitat, name, None)
        pictures.append(Picture(f"covariate_{number}", f"Habitat: {name}", draw, True))
    return pictures


def result_figures(results: Results, result: ModelResult) -> list[Picture]:
    def charted(chart: Chart, check: str = "") -> Picture:
        draw = partial(chart_figure, chart, density_unit(results), caveat(result))
        return Picture(chart.name, chart.title, draw, chart=chart, check=check)

    trend = trend_chart(results, result)
    return [
        *([charted(trend)] if trend else []),
        *_surface_maps(results, result),
        *(charted(chart) for chart in result.charts),
        *(charted(chart, verdict.check) for verdict in result.verdicts for chart in verdict.charts),
        *_residual_maps(results, result),
    ]


def _surface_maps(results: Results, result: ModelResult) -> list[Picture]:
    """Expected density is left out unless habitat shapes it. A walk alone only ruffles the mask's edge."""
    pictures, even = [], result.model.kind != "closed" and result.model.density.replace(" ", "") == "~1"
    for layer, title in TITLES.items():
        for surface in result.surfaces:
            values, session = getattr(surface, layer), surface.session
            if values is not None and (
                layer != "expected" or (not even and np.ptp(values) > 1e-9 * values.max())
            ):
                draw = partial(centres_map, results, result, session, layer)
                name = f"{'activity_centres' if layer == 'realised' else layer}_{session + 1}"
                pictures.append(Picture(name, titled(title, results.survey, session), draw, True))
    return pictures


def _residual_maps(results: Results, result: ModelResult) -> list[Picture]:
    return [
        Picture(
            f"residuals_{counts.session + 1}",
            titled("Residuals at the detectors", results.survey, counts.session),
            partial(residual_map, results, result, counts.session),
            shows_places=True,
            check="overdispersion",
        )
        for counts in result.detector_counts
        if np.count_nonzero(counts.expected) > 1
    ]
