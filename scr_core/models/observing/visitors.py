"""How many different animals a model expects at each detector, with which ĉ compares the data."""

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.kernels.layout import MULTI
from scr_core.kernels.visitors import Chances, add_visitors
from scr_core.models.cells import Cells
from scr_core.models.observing.observer import Observer
from scr_core.models.observing.sites import Rows, spans


def expected_visitors(
    observer: Observer, cells: Cells, linear: Floats, centres: Floats, cluster: Ints | None = None
) -> Floats:
    """Different animals expected at each detector, from `centres` (classes, cells).

    With `cluster`, each detector's cluster from 0, they are counted per cluster instead. That assumes no
    animal visits two clusters. With multi-catch detectors, a local response at rival ones is ignored.
    """
    table, rates = observer.table, observer.rates(linear)
    effort, none = table.session.effort, np.zeros((0, 0))
    units = len(table.session.detectors) if cluster is None else int(cluster.max()) + 1
    competing, responding = observer.histories.detector_kind == MULTI, observer.sites.levels > 1
    by_occasion = cluster is None and not observer.searched and (competing or responding)
    if by_occasion:
        site, amount, occasion = table.of_entry, np.array(effort.amount, float), np.array(effort.occasion)
        unit = table.detector[site]
        rows = Rows(table)
        row, factor = rows.on(np.arange(effort.shape[1]))
        sites = rows.sites(observer.sites.levels)
        fields = observer.fields(cells, sites, rates).reshape(observer.classes, sites.levels, sites.rows, -1)
    else:
        unit = table.detector[table.point_site]
        unit = unit if cluster is None else cluster[unit]
        amount = table.effort_where()[table.point_site] * table.point_weight
        site = np.argsort(unit, kind="stable")
        unit, amount, occasion = unit[site], amount[site], np.zeros(len(site), np.int64)
    start, box = spans(unit, units), np.zeros((4, units))
    ran = start[:-1] < start[1:]
    for side, extreme in enumerate((np.minimum, np.maximum) * 2):
        box[side, ran] = extreme.reduceat(table.point_xy[site, side // 2], start[:-1][ran])
    expected = np.zeros(units)
    for kind in range(observer.classes):
        rivals = unseen = none
        if by_occasion:
            hazards = np.ascontiguousarray(fields[kind][:, row] * factor[:, None])
            rivals = hazards.reshape(-1, len(cells)) if competing else none
            unseen = np.exp(hazards[0] - hazards[0].cumsum(axis=0)) if responding else none
        chances = Chances(start, site, amount, occasion, box, rivals, unseen)
        add_visitors(cells.tiles, observer.sites, rates, kind, chances, np.array(centres[kind]), expected)
    return expected
