"""The hazard of detection at one site, for one tile of cells."""

from scr_core.kernels.elementary import hazard_of, hazard_over
from scr_core.kernels.jit import Matrix, inline
from scr_core.kernels.lanes import Lanes, fill, load, total
from scr_core.kernels.layout import (
    BASELINE,
    INVERSE_VARIANCE,
    Rates,
    Sites,
    Tiles,
    Z,
)
from scr_core.kernels.profiles import has_z, profile


@inline
def rate_set(rates: Rates, sites: Sites, kind: int, state: int, site: int) -> int:
    """The row of `rates.table` for an animal of class `kind`."""
    return (kind * rates.states + state) * rates.contexts + sites.context[site]


@inline
def curve(
    tiles: Tiles, tile: int, x: float, y: float, rates: Rates, row: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """As `profile` for a site at (x, y), but the first value is scaled by the baseline: g or λ."""
    dx, dy = load(tiles.x, tile) - x, load(tiles.y, tile) - y
    square = (dx * dx + dy * dy) * rates.table[row, INVERSE_VARIANCE]
    k, log_k, by_sigma, by_z = profile(rates.profile, square, rates.table[row, Z])
    return k * rates.table[row, BASELINE], log_k, by_sigma, by_z


@inline
def hazard(rates: Rates, value: Lanes) -> Lanes:
    """From the curve's value."""
    return hazard_of(value) if rates.scales_probability else value


@inline
def hazard_slope(rates: Rates, value: Lanes) -> Lanes:
    """The slope of the hazard on the log of the curve's value."""
    return value / (1.0 - value) if rates.scales_probability else value


@inline
def hazard_ratio(rates: Rates, value: Lanes) -> Lanes:
    """The hazard over the curve's value."""
    return hazard_over(value) if rates.scales_probability else fill(1.0)


@inline
def add_slopes(gradient: Matrix, rates: Rates, row: int, by_log: Lanes, by_sigma: Lanes, by_z: Lanes) -> None:
    """Add slopes on the log of the baseline, σ and z to a rate set's gradient on its link scales."""
    link = 1.0 - rates.table[row, BASELINE] if rates.scales_probability else 1.0
    gradient[0, row] += link * total(by_log)
    gradient[1, row] += total(by_sigma)
    if has_z(rates.profile):
        gradient[2, row] += total(by_z)
