"""Totals over sites.

A site that was missed in a year is filled in from the table of sites by years, N[site, year] ≈ A[site] B[year],
fitted to the cells that were surveyed (the model of TRIM; Pannekoek and van Strien 2005). A cell departs from
that product with variance φN, where φ is the Pearson dispersion of the surveyed cells, and at least 1.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from scr_core.base.arrays import Bools, Floats
from scr_core.models.quantities import Label, group_of
from scr_core.results.posterior import summary, widened
from scr_core.results.records import Estimate
from scr_core.results.session_numbers import (
    TINY,
    SessionNumbers,
    jacobian_of,
    log_wald,
    variances_of,
)
from scr_core.results.sites import BOUNDARIES, Panel, boundary_groups, without_year
from scr_core.results.wald import CONFOUNDED, count_interval
from scr_core.results.wording import group_parts
from scr_core.survey import Habitat, Survey

SWEEPS = 200


def site_by_year_fit(table: Floats, surveyed: Bools) -> Floats:
    """A[site] B[year] for every cell of (sets, sites, years), by iterative proportional fitting."""
    by_site, by_year = table.sum(axis=2) + TINY, table.sum(axis=1) + TINY
    year = np.ones(by_year.shape)
    for _ in range(SWEEPS):
        site = by_site / (year @ surveyed.T)
        year = by_year / (site @ surveyed)
    return np.asarray(site[:, :, None] * year[:, None, :])


class _Totals:
    """Which cells of the panel each total adds up."""

    def __init__(self, panel: Panel) -> None:
        self.panel, self.surveyed = panel, panel.counts > 0
        sites, years = self.surveyed.shape
        if years > 1 and panel.is_linked:
            self.groups = [f"year={year}" for year in panel.years]
            self.cells = np.broadcast_to(np.eye(years)[:, None, :], (years, sites, years))
            self.notes = [
                f"includes {missed} of {sites} sites not surveyed then, filled in from their other years"
                * bool(missed)
                for missed in (~self.surveyed).sum(axis=0).tolist()
            ]
        else:
            latest = years - 1 - self.surveyed[:, ::-1].argmax(axis=1)
            first, last = panel.years[latest.min()], panel.years[latest.max()]
            self.groups, self.cells = [""], np.eye(years)[latest][None]
            self.notes = [f"from each site's latest survey, {first} to {last}" * (first != last)]
        self.fills = bool(self.cells[:, ~self.surveyed].any())

    def add(self, table: Floats) -> Floats:
        return np.asarray(np.einsum("nsy,tsy->nt", table, self.cells))

    def __call__(self, numbers: Floats) -> Floats:
        table = self.panel.table(numbers)
        if self.fills:
            table = np.where(self.surveyed, table, site_by_year_fit(table, self.surveyed))
        return self.add(table)

    def filling_variance(self, value: Floats, jacobian: Floats) -> Floats:
        """From the departures of the missed cells, and from those of the surveyed ones, which mislead the fit."""
        if not self.fills:
            return np.zeros(len(self.groups))
        panel, surveyed, table = self.panel, self.surveyed, self.panel.table(value[None])
        fitted = site_by_year_fit(table, surveyed)
        freedom = surveyed.sum() - sum(surveyed.shape) + 1
        pearson = ((table - fitted) ** 2 / fitted)[0, surveyed].sum()
        through_fit = jacobian - self.add(panel.table(np.eye(len(value))))
        of_session = (fitted[0] * panel.counts)[panel.site, panel.year]
        dispersion = max(pearson / freedom, 1.0) if freedom > 0 else 1.0
        return np.asarray(dispersion * (self.add(fitted * ~surveyed)[0] + of_session @ through_fit**2))

    def areas(self, areas: Floats) -> Floats:
        """A missed site has the mean area of its sessions."""
        table = self.panel.table(areas[None])
        mean = table.sum(axis=2, keepdims=True) / self.surveyed.sum(axis=1, keepdims=True)
        return self.add(np.where(self.surveyed, table, mean))[0]


def total_estimates(panel: Panel, parameter: str, numbers: SessionNumbers, c_hat: float) -> list[Estimate]:
    """Over all sites: for each year if the years can be compared, and else from each site's latest survey."""
    totals, seen = _Totals(panel), numbers.known
    labels = [Label(parameter, "", group, "animals") for group in totals.groups]
    if np.isnan(numbers.value).any():
        return [
            Estimate(parameter, "", label.group, unit="animals", link="log", note=CONFOUNDED)
            for label in labels
        ]
    values, jacobian = jacobian_of(totals, numbers.value)
    filling = totals.filling_variance(numbers.value, jacobian)
    floors = totals.add(panel.table(seen[None]))[0] if seen is not None else np.zeros(len(labels))
    rows = []
    if numbers.draws is not None:
        spread = np.sqrt(np.log1p(filling / np.maximum(values - floors, TINY) ** 2))
        noise = np.random.default_rng(0).normal(-(spread**2) / 2, spread, (len(numbers.draws), len(labels)))
        draws = floors + (totals(numbers.draws) - floors) * np.exp(noise)
        for label, own, floor in zip(labels, draws.T, floors.tolist(), strict=True):
            rows.append(widened(summary(label, own, seen is not None), c_hat, floor))
    else:
        variances = variances_of(numbers, jacobian) + filling
        for label, value, variance, floor in zip(
            labels, values.tolist(), variances.tolist(), floors, strict=True
        ):
            row = log_wald(label, value, variance, c_hat)
            rows.append(row if seen is None else count_interval(row, float(floor), variance, c_hat))
    return [replace(row, note=row.note or note) for row, note in zip(rows, totals.notes, strict=True)]


def totals_over_sites(
    survey: Survey,
    habitat: Habitat,
    rows: Sequence[Estimate],
    numbers: Callable[[list[int]], SessionNumbers],
    c_hat: float,
) -> list[Estimate]:
    """Of one kind of abundance, for each group that several sites have. `numbers` takes indices into `rows`."""
    if len(survey.sites) == 1:
        return []
    sessions = {s.label: s for s in survey.sessions}
    place = {(r.session, r.group): i for i, r in enumerate(rows)}
    groups: dict[str, list[int]] = {}
    for index, row in enumerate(rows):
        groups.setdefault(row.group, []).append(index)
    if (own := boundary_groups(survey, habitat)) and place.keys() >= set(
        keys := list(zip(sessions, own, strict=True))
    ):
        groups.setdefault(BOUNDARIES, [place[key] for key in keys])
    totals = []
    for group, at in groups.items():
        panel = Panel(replace(survey, sessions=tuple(sessions[rows[index].session] for index in at)))
        if len(panel.sites) > 1:
            found = total_estimates(panel, f"total_{rows[0].parameter}", numbers(at), c_hat)
            totals += [replace(row, group=group_of((*group_parts(group), row.group))) for row in found]
    return totals


def _divided(row: Estimate, by: float) -> Estimate:
    figures = ("estimate", "se", "lower", "upper", "lower_inflated", "upper_inflated", "median", "mode")
    scaled = {name: getattr(row, name) / by for name in figures}
    return replace(row, parameter="mean_density", unit="animals/km2", **scaled)


def mean_densities(panel: Panel, totals: Sequence[Estimate], areas: Floats) -> list[Estimate]:
    """Each total of expected abundance, over the km² of the masks that it covers."""
    totals = [row for row in totals if not without_year(row.group)]
    return [
        _divided(row, area) for row, area in zip(totals, _Totals(panel).areas(areas).tolist(), strict=True)
    ]
