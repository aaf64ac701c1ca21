"""Fields: the summed hazard of all sites at every cell, and its gradient."""

import math

from scr_core.kernels.elementary import add_to
from scr_core.kernels.hazards import add_slopes, curve, hazard, hazard_slope, rate_set
from scr_core.kernels.jit import Matrix, kernel
from scr_core.kernels.lanes import fill, load
from scr_core.kernels.layout import (
    BASELINE,
    INVERSE_VARIANCE,
    LOG_BASELINE,
    LOG_PEAK,
    REACH,
    Rates,
    Sites,
    Tiles,
    Z,
)
from scr_core.kernels.nearby import blocks_of, next_tile, tiles_near
from scr_core.kernels.profiles import reach

DEPTH = 18.0
"""A term is skipped only if it is below e^-DEPTH (1.5e-8) of what it would be added to."""
LINK_LIMIT = 30.0


@kernel
def fill_rates(linear: Matrix, log_effort: float, rates: Rates) -> None:
    """From (3, rate sets) values of the baseline, σ and z on their link scales.

    `log_effort` is that of the busiest site, so that the reach bounds its exposure too.
    """
    for row in range(linear.shape[1]):
        link = min(linear[0, row], LINK_LIMIT)
        log_baseline = log_peak = link
        if rates.scales_probability:
            peak = math.log1p(math.exp(link))
            log_baseline, log_peak = link - peak, math.log(peak) if link > -LINK_LIMIT else link
        inverse_variance, z = math.exp(-2 * linear[1, row]), math.exp(linear[2, row])
        depth = DEPTH + max(0.0, log_peak + log_effort)
        rates.table[row, BASELINE] = math.exp(log_baseline)
        rates.table[row, LOG_BASELINE] = log_baseline
        rates.table[row, LOG_PEAK] = log_peak
        rates.table[row, INVERSE_VARIANCE] = inverse_variance
        rates.table[row, Z] = z
        rates.table[row, REACH] = reach(rates.profile, depth, z) / inverse_variance


@kernel
def add_fields(tiles: Tiles, sites: Sites, rates: Rates, first: int, last: int, fields: Matrix) -> None:
    """Add every site's hazard to `fields` (fields, cells), in tiles `first` to `last`."""
    for variant in range(rates.classes * sites.levels):
        for site in range(len(sites.x)):
            start, stop = sites.start[site], sites.start[site + 1]
            if start == stop:
                continue
            x, y = sites.x[site], sites.y[site]
            row = rate_set(rates, sites, variant // sites.levels, variant % sites.levels, site)
            for block in blocks_of(first, last):
                near = tiles_near(tiles, block, x, y, rates.table[row, REACH], first, last)
                while near:
                    tile, near = next_tile(block, near)
                    rate = hazard(rates, curve(tiles, tile, x, y, rates, row)[0])
                    for entry in range(start, stop):
                        add_to(
                            fields[variant * sites.rows + sites.row[entry]], tile, rate * sites.weight[entry]
                        )


@kernel
def add_field_gradient(
    tiles: Tiles, sites: Sites, rates: Rates, first: int, last: int, by_field: Matrix, gradient: Matrix
) -> None:
    """Carry slopes on the fields back to `gradient` (3, rate sets), for tiles `first` to `last`."""
    for variant in range(rates.classes * sites.levels):
        for site in range(len(sites.x)):
            start, stop = sites.start[site], sites.start[site + 1]
            if start == stop:
                continue
            x, y = sites.x[site], sites.y[site]
            row = rate_set(rates, sites, variant // sites.levels, variant % sites.levels, site)
            sum_log, sum_sigma, sum_z = fill(0.0), fill(0.0), fill(0.0)
            for block in blocks_of(first, last):
                near = tiles_near(tiles, block, x, y, rates.table[row, REACH], first, last)
                while near:
                    tile, near = next_tile(block, near)
                    value, _, by_sigma, by_z = curve(tiles, tile, x, y, rates, row)
                    weight = fill(0.0)
                    for entry in range(start, stop):
                        weight += (
                            load(by_field[variant * sites.rows + sites.row[entry]], tile)
                            * sites.weight[entry]
                        )
                    weight *= hazard_slope(rates, value)
                    sum_log += weight
                    sum_sigma += weight * by_sigma
                    sum_z += weight * by_z
            add_slopes(gradient, rates, row, sum_log, sum_sigma, sum_z)
