"""Density session by session, with closed estimates beside open ones."""

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.charts import Chart, Series
from scr_core.results.headline import is_yearly
from scr_core.results.merit import caveat, in_order_of_merit
from scr_core.results.records import Estimate, ModelResult, Results
from scr_core.survey import Survey


def trend_chart(results: Results, result: ModelResult) -> Chart | None:
    """None unless the model gives density, or else abundance, for several sessions."""
    parameter = "density" if _by_session(result, "density") else "abundance"
    if len(_by_session(result, parameter)) < 2:
        return None
    places, names = _places(results.survey)
    shown = [result, *_counterpart(results, result, parameter)]
    title = f"{parameter.capitalize()} by {'year' if is_yearly(results) else 'session'}, with 95% intervals"
    series = [_series(results.survey, one, parameter, places) for one in shown]
    label = "Year" if is_yearly(results) else "Session"
    return Chart("trend", title, label, parameter.capitalize(), tuple(series), names, parameter == "density")


def _by_session(result: ModelResult, parameter: str) -> dict[str, Estimate]:
    return {e.session: e for e in result.estimates if e.parameter == parameter and e.session and not e.group}


def _counterpart(results: Results, result: ModelResult, parameter: str) -> list[ModelResult]:
    """The best model of the other kind. A closed one that lets each session differ is the fairer check."""
    others = [
        other
        for other in in_order_of_merit(results)
        if (other.model.kind == "closed") != (result.model.kind == "closed")
        and other.model.spatial == result.model.spatial
        and _by_session(other, parameter)
    ]
    return sorted(others, key=lambda o: o.model.kind == "closed" and "session" not in o.model.density)[:1]


def _places(survey: Survey) -> tuple[Floats, tuple[str, ...]]:
    """Sessions stand evenly under their labels, unless the gaps between them differ."""
    times = np.array([np.nan if session.time is None else session.time for session in survey.sessions])
    gaps = np.diff(times)
    if (gaps > 0).all() and np.ptp(gaps) > 0.25 * gaps.min():
        return times, ()
    return np.arange(len(times), dtype=float), tuple(session.label for session in survey.sessions)


def _series(survey: Survey, result: ModelResult, parameter: str, places: Floats) -> Series:
    found = _by_session(result, parameter)
    rows = [found.get(session.label) or Estimate(parameter) for session in survey.sessions]
    value, lower, upper = np.array([(row.estimate, row.lower, row.upper) for row in rows]).T
    closed = result.model.kind == "closed"
    about = ", ".join(filter(None, ("closed" if closed else "open", caveat(result))))
    return Series(
        "points" if closed else "line", places, value, f"{result.model.name} ({about})", lower, upper
    )
