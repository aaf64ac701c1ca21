"""Checks of the fixes of collars: are they sound, do they show home ranges, and do they agree with the detectors?"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import erfc, log, sqrt

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.base.charts import Chart, Series
from scr_core.base.errors import EstimationError
from scr_core.base.words import counted
from scr_core.diagnostics.charts import bars, level
from scr_core.diagnostics.inquiry import ALPHA, Inquiry, Judgement, chi_square_p
from scr_core.diagnostics.words import p_value
from scr_core.inference.ml import maximise
from scr_core.models.build import build_model
from scr_core.models.collars.component import Collars
from scr_core.models.collars.tracks import in_order, worth
from scr_core.models.quantities import Z95
from scr_core.results.records import Remedy, ResultTable
from scr_core.results.wording import length, listed, number, percent
from scr_core.survey.spread import pooled_spread
from scr_core.survey.survey import Fixes

SPIKE, DISPERSAL = 5.0, 5.0
"""In σ: how far out and back a bad fix lies, and how far the range of a disperser shifts."""
CORRELATED = 0.2
"""Up to this correlation, taking fixes as independent narrows the interval of σ by 4% at most."""
MATTERS = 0.1
"""The least difference in σ that is worth a caution, as a share."""
FEWEST_FIXES = 9
INDEPENDENT_AFTER = 2.0
"""In τ. The correlation of squared distances has then fallen to 2%."""
_MEDIAN_RADIUS = sqrt(2 * log(2))
"""Of a bivariate normal, in σ."""


@dataclass(frozen=True, eq=False)
class _Track:
    name: str
    fixes: Fixes
    rows: Ints
    """Into `fixes`, in order of time, or else as they were given."""

    @property
    def xy(self) -> Floats:
        return self.fixes.xy[self.rows]

    @property
    def days(self) -> Floats:
        """Since its first fix."""
        return (self.fixes.time[self.rows] - self.fixes.time[self.rows[0]]) / np.timedelta64(1, "D")


def _thinned(days: Floats, apart: float) -> Ints:
    """The first fix in each period of this many days."""
    return np.unique(np.floor(days / apart + 0.25), return_index=True)[1]


def _tracks(inquiry: Inquiry) -> Iterator[_Track]:
    """In the order of the model's own."""
    survey = inquiry.case.survey
    for session, own in inquiry.case.model.part(Collars).sessions.items():
        fixes, key = own.fixes, survey.session_key(session)
        order = (
            in_order(fixes)
            if inquiry.spec.telemetry == "correlated"
            else np.lexsort((fixes.time, fixes.collar))
        )
        for collar, rows in zip(
            own.tracks.collar, np.split(order, own.tracks.count.cumsum()[:-1]), strict=True
        ):
            yield _Track(f"“{fixes.ids[collar]}”" + f" in {key}" * bool(key), fixes, rows)


def _robust_sigma(xy: Floats) -> float:
    return float(np.median(np.hypot(*(xy - np.median(xy, axis=0)).T))) / _MEDIAN_RADIUS


def _spikes(track: _Track) -> tuple[Ints, Floats]:
    """The fixes that lie far from the range and from both neighbours, and how far from the range's middle."""
    xy, limit = track.xy, SPIKE * _robust_sigma(track.xy)
    out, steps = np.hypot(*(xy - np.median(xy, axis=0)).T), np.hypot(*np.diff(xy, axis=0).T)
    bad = (out > 1.2 * limit) & (np.append(np.inf, steps) > limit) & (np.append(steps, np.inf) > limit)
    return track.rows[bad], out[bad]


def bad_fixes(inquiry: Inquiry) -> Judgement:
    files, rows = inquiry.case.survey.files, []
    for track in (own for own in _tracks(inquiry) if len(own.rows) >= FEWEST_FIXES):
        fixes = track.fixes
        for index, metres in zip(*_spikes(track), strict=True):
            file = "" if fixes.file is None else files[fixes.file[index]]
            row = "" if fixes.row is None else int(fixes.row[index])
            rows.append((fixes.ids[fixes.collar[index]], file, row, float(metres)))
    if not rows:
        return Judgement("ok", "No fix jumps far out of its animal's range and straight back.", "", 0)
    collar, file, row, metres = max(rows, key=lambda each: each[3])
    sentence = (
        f"In {counted(len(rows), 'case')}, a fix jumps far out of its animal's range and straight back, as a faulty "
        f"one does. The worst is of “{collar}”, {length(metres)} out{f' ({file}, row {row})' * bool(file)}. Such "
        "fixes inflate σ, which lowers density."
    )
    advice = "Look at the table of suspect fixes. Delete those that are wrong from the file of fixes, and fit again."
    table = ResultTable(
        "suspect_fixes", "Suspect fixes", ("collar", "file", "row", "from_range_m"), tuple(rows)
    )
    return Judgement("caution", sentence, advice, len(rows), tables=(table,))


def dispersers(inquiry: Inquiry) -> Judgement | None:
    """A part of a track may cover only a part of the range, so the yardstick is at least the detectors' own."""
    least, shifts = pooled_spread(inquiry.case.survey) or 0.0, {}
    for track in _tracks(inquiry):
        if len(track.rows) >= FEWEST_FIXES and not np.isnat(track.fixes.time[track.rows]).any():
            parts = np.array_split(track.xy, 3)
            middles = np.array([np.median(part, axis=0) for part in parts])
            metres = float(np.linalg.norm(middles[:, None] - middles, axis=2).max())
            shifts[track.name] = metres, max(least, float(np.median([_robust_sigma(part) for part in parts])))
    if not shifts:
        return None
    moved = [
        f"{name} by {length(metres)}"
        for name, (metres, sigma) in shifts.items()
        if metres > DISPERSAL * sigma
    ]
    if not moved:
        return Judgement(
            "ok", "Every collared animal kept to one range from its first fixes to its last.", "", 0
        )
    sentence = (
        f"The range of a collared animal shifted: {listed(moved)}. It may have dispersed. The model takes its whole "
        "track for one range, which inflates σ and lowers density."
    )
    advice = "Look at its fixes on the map. Keep only those from a time when it was settled, or leave that collar out."
    return Judgement("caution", sentence, advice, len(moved))


def range_shape(inquiry: Inquiry) -> Judgement | None:
    """Do the fixes fall off from the middle of each range as a bell curve? The value is the p-value.

    Of n independent fixes, the squared distance of one from their mean, over (n − 1)/n of the sum of all, is
    Beta(1, n − 2). Each track is thinned until its fixes are nearly independent, and the probabilities of all are
    held against the uniform distribution by the test of Kolmogorov and Smirnov.
    """
    from scipy.special import kolmogorov

    apart, parts = INDEPENDENT_AFTER * inquiry.case.model.part(Collars).tau_at(inquiry.theta), []
    for track in _tracks(inquiry):
        xy = track.xy[_thinned(track.days, apart)] if inquiry.spec.telemetry == "correlated" else track.xy
        squares, n = ((xy - xy.mean(axis=0)) ** 2).sum(axis=1), len(xy)
        if n >= FEWEST_FIXES and squares.any():
            parts.append(1 - (1 - np.minimum(squares / squares.sum() * n / (n - 1), 1)) ** (n - 2))
    if not parts:
        return None
    inside = np.sort(np.concatenate(parts))
    gap = float(np.abs((np.arange(len(inside)) + 0.5) / len(inside) - inside).max()) + 0.5 / len(inside)
    p, x = float(kolmogorov(gap * sqrt(len(inside)))), np.linspace(0, 1, 41)
    series = (
        Series("line", 100 * x, 100 * x, "A bell curve", reference=True),
        Series("line", 100 * x, 100 * inside.searchsorted(x, "right") / len(inside), "The collars"),
    )
    axes = "Circle that should hold this share of the fixes (%)", "Fixes inside it (%)"
    charts = (Chart("collar_shape", "The shape of the collared animals' ranges", *axes, series),)
    if p > ALPHA or gap < MATTERS:
        sentence = (
            f"The fixes fall off from the middle of each range much as a bell curve does ({p_value(p)})."
        )
        return Judgement("ok", sentence, "", p, charts)
    sentence = (
        f"The fixes do not fall off from the middle of each range as a bell curve ({p_value(p)}). The ranges may be "
        "long and narrow, or have several centres. The σ of the collars then describes detection less well."
    )
    advice = "Look at the fixes on the map, and report the model without collars too."
    return Judgement("caution", sentence, advice, p, charts)


def _moves(inquiry: Inquiry, lags: Floats) -> Floats:
    """(3, lags): how many moves of about each lag the tracks hold end to end, and the sums of their squared lengths.

    Those are the real lengths, and the 4σ²(1 − ρ) that the model expects.
    """
    collars, sums = inquiry.case.model.part(Collars), np.zeros((3, len(lags)))
    sigmas = np.exp(collars.sigma.values(inquiry.theta, _sigma_rows(inquiry)))
    tau = collars.tau_at(inquiry.theta)
    for track, sigma in zip(_tracks(inquiry), sigmas, strict=True):
        days, xy = track.days, track.xy
        for column, lag in enumerate(lags):
            rows = _thinned(days, lag)
            apart, squares = np.diff(days[rows]), (np.diff(xy[rows], axis=0) ** 2).sum(axis=1)
            near = apart < 2 * lag
            sums[:, column] += (
                near.sum(),
                squares[near].sum(),
                -4 * sigma**2 * np.expm1(-apart[near] / tau).sum(),
            )
    return sums


def _fitted_correlation(inquiry: Inquiry) -> Judgement:
    """The fit follows the moves from one fix to the next, so those over a day, or τ/2 if that is less, test it.

    Each squared length is exponential, and they are nearly independent. The value is what the fixes are worth.
    """
    collars = inquiry.case.model.part(Collars)
    effective, tau = worth(collars.information(inquiry.theta)), collars.tau_at(inquiry.theta)
    if effective > 0.9 * collars.count:
        sentence = f"The {collars.count:,} fixes are far enough apart in time to be nearly independent."
        return Judgement("ok", sentence, "", effective)
    sentence = (
        f"One fix is much like the next, so the {collars.count:,} fixes are worth about {effective:,.0f} independent "
        "ones. The intervals allow for that."
    )
    interval = float(np.median(np.concatenate([np.diff(track.days) for track in _tracks(inquiry)])))
    if interval > tau / 6:
        return Judgement("ok", sentence, "", effective)
    lags = np.append(np.geomspace(interval, 3 * tau, 12), min(tau / 2, max(1.0, 3 * interval)))
    count, real, expected = _moves(inquiry, lags)
    shown = np.flatnonzero(count[:-1] >= FEWEST_FIXES)
    series = (
        Series("line", lags[shown], np.sqrt(expected / count)[shown], "The model", reference=True),
        Series("points", lags[shown], np.sqrt(real / count)[shown], "The collars"),
    )
    title = "How far collared animals moved"
    axes = ("Days between two fixes", "Typical distance between them (m)")
    charts, ratio = (Chart("collar_moves", title, *axes, series),) * bool(len(shown)), real[-1] / expected[-1]
    p = erfc(abs(log(ratio)) * sqrt(count[-1] / 2)) if count[-1] >= FEWEST_FIXES and ratio > 0 else 1.0
    if p > ALPHA or abs(log(ratio)) / 2 < 2 * MATTERS:
        return Judgement("ok", sentence, "", effective, charts)
    sentence = (
        f"In {number(24 * lags[-1])} hours the collared animals move {sqrt(ratio):.1f} times as far as the model "
        f"expects from their moves between one fix and the next ({p_value(p)}). "
    ) + (
        "They keep their direction for a while, so the model makes too little of the fixes, and σ may be too large."
        if ratio > 1
        else "Errors of position may swamp the short moves, so the interval of σ may be too narrow."
    )
    advice = "Keep about one fix a day in the file of fixes, and fit again. Little is lost by that."
    return Judgement("caution", sentence, advice, effective, charts)


def correlation(inquiry: Inquiry) -> Judgement:
    collars = inquiry.case.model.part(Collars)
    if not collars.tau.fixed:
        return _fitted_correlation(inquiry)
    offsets = [track.xy - track.xy.mean(axis=0) for track in _tracks(inquiry)]
    found = sum((xy[1:] * xy[:-1]).sum() for xy in offsets) / sum((xy**2).sum() for xy in offsets)
    sentence = f"The correlation between one fix and the next is {found:.2f}"
    if found <= max(CORRELATED, Z95 / sqrt(2 * collars.count)):
        return Judgement("ok", f"{sentence}, so they can be taken as independent.", "", found)
    sentence += (
        ", but the model takes them as independent. So the collars count for too much beside the detectors, and the "
        "interval of σ is too narrow."
    )
    advice = "On the Models tab, let the fixes of collars be correlated."
    model = inquiry.spec.but(telemetry="correlated", name=f"{inquiry.spec.name[:40]} (correlated)")
    remedies = (Remedy("Allow for the correlation", model),)
    return Judgement("unreliable" if found > 0.9 else "caution", sentence, advice, found, remedies=remedies)


def _sigma_rows(inquiry: Inquiry) -> Floats:
    """(tracks, coefficients of σ): for each, the mean over the classes that it may belong to."""
    collars = inquiry.case.model.part(Collars)
    shares = np.exp(collars.classes.log_shares(inquiry.theta))
    return np.vstack(
        [
            (own.possible * shares) @ own.sigma_rows / (own.possible @ shares)[:, None]
            for own in collars.sessions.values()
        ]
    )


def _chart(names: list[str], ratios: Floats, against: str) -> Chart:
    series = bars(np.exp(ratios)), level(1.0, against)
    return Chart(
        "collar_ranges",
        "The range of each collared animal",
        "",
        "Its own σ, as a ratio",
        series,
        tuple(names),
    )


def between_animals(inquiry: Inquiry) -> Judgement | None:
    """With a shared τ a track's own σ mostly reflects its speed, so here it is the plain spread of its fixes.

    How much that varies by chance is known only once the correlation is.
    """
    collars, theta = inquiry.case.model.part(Collars), inquiry.theta
    effective = np.array([worth(own[:, None]) for own in collars.information(theta).T])
    tracks = list(_tracks(inquiry))
    used = np.flatnonzero(effective >= FEWEST_FIXES)
    if len(used) < 2 or collars.tau.fixed or "h2" in collars.classes.splits:
        return None
    ratio = np.log([tracks[n].xy.var(axis=0, ddof=1).mean() + 1e-9 for n in used]) / 2
    ratio -= collars.sigma.values(theta, _sigma_rows(inquiry)[used])
    precision = 4 * (effective[used] - 1)
    excess = float(precision @ (ratio - np.average(ratio, weights=precision)) ** 2)
    p, widening = chi_square_p(excess, len(used) - 1), sqrt(max(excess / (len(used) - 1), 1.0))
    shown = np.argsort(-np.abs(ratio))[:30]
    charts = (_chart([tracks[used[n]].name for n in shown], ratio[shown], "The fitted σ"),)
    if p > ALPHA or ratio.std() < MATTERS / 2:
        return Judgement(
            "ok", f"The collared animals have ranges of much the same size ({p_value(p)}).", "", p, charts
        )
    sentence = (
        f"The widest range of a collared animal has {np.exp(np.ptp(ratio)):.1f} times the σ of the narrowest, which is "
        f"more than chance gives ({p_value(p)}). So these {len(used)} animals say less about the others than the model "
        f"assumes: their part of the interval of σ should be about {widening:.1f} times as wide."
    )
    advice = (
        "If the animals differ by sex or age, let σ depend on that. Report the model without collars too."
    )
    return Judgement("caution", sentence, advice, p, charts)


def agreement(inquiry: Inquiry) -> Judgement:
    """A Wald test between σ from the fixes alone, and σ of the same classes from the detections alone."""
    model, collars = inquiry.case.model, inquiry.case.model.part(Collars)
    alone = build_model(inquiry.case.survey, model.habitat, inquiry.spec.but(telemetry="none", method="ml"))
    fit, sigma = maximise(alone, lambda *_: inquiry.tick()), alone.detection.sigma
    every, matrix = [own.tracks for own in collars.sessions.values()], _sigma_rows(inquiry)
    squares = np.concatenate([tracks.summary(collars.tau_at(inquiry.theta))[0].squares for tracks in every])
    steps = np.concatenate([2.0 * (tracks.count - 1) for tracks in every])
    typical = steps @ matrix / steps.sum()
    variance = float(typical @ fit.covariance[sigma.span, sigma.span] @ typical)
    if not fit.converged or (fit.flat is not None and np.abs(fit.flat[:, sigma.span] @ typical).max() > 0.02):
        raise EstimationError("The detections alone do not determine σ, so it rests on the collars.")
    scaled = squares * np.exp(-2 * sigma.values(fit.coefficients, matrix))
    difference = log(scaled.sum() / steps.sum()) / 2
    log_sigma = float(sigma.values(fit.coefficients, typical[None])[0])
    information = collars.information(inquiry.theta)
    errors = np.sqrt([variance, 1 / (4 * max(worth(information) - information.shape[1], 1.0))])
    p, centres = erfc(abs(difference) / np.hypot(*errors) / sqrt(2)), log_sigma + np.array([0, difference])
    lower, upper = (np.exp(centres + side * Z95 * errors) for side in (-1, 1))
    series = (Series("points", np.arange(2.0), np.exp(centres), "", lower, upper),)
    chart = Chart(
        "collar_agreement", "σ from each kind of data alone", "", "σ (m)", series, ("Detectors", "Collars")
    )
    by_detectors, by_collars = (f"{number(value)} m" for value in np.exp(centres).tolist())
    sentence = f"The detections alone give a σ of {by_detectors}, and the collars {by_collars}"
    if p > ALPHA or abs(difference) < MATTERS:
        return Judgement(
            "ok", f"{sentence}, which agree well enough ({p_value(p)}).", "", difference, (chart,)
        )
    sentence += (
        f", which is {percent(np.expm1(difference))} {'more' if difference > 0 else 'less'} ({p_value(p)}). "
        "The model forces one value on both, and so may distort density."
    )
    advice = (
        "Check that the fixes are from the time of the survey, and that the collared animals are of the same sex and "
        "age as those detected. If not, let σ depend on that, or report the model without collars."
    )
    return Judgement("caution", sentence, advice, difference, (chart,))
