"""A closed model's likelihood at many points, for little more than the cost of its kernels."""

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.kernels.batches import Batch, sum_batch
from scr_core.kernels.histories import Scene
from scr_core.kernels.layout import aligned
from scr_core.models.closed import ClosedModel, scratch_for
from scr_core.models.likelihood import is_sane


def _session(model: ClosedModel, session: int, thetas: Floats, linear: Floats) -> tuple[Floats, Floats]:
    cells, possible, observer = (
        model.cells[session],
        model.possible[session],
        model.detection.observers[session],
    )
    animals, classes = possible.shape
    rates = observer.rates(linear[:, model.detection.spans[session]].transpose(0, 2, 1).reshape(3, -1))
    log_shares = model.classes.log_shares(thetas)
    log_cell = cells.log_area + model.density.predictor.values(thetas, model.density_rows[session])
    batch = Batch(
        rates.table.reshape(len(thetas), observer.rate_sets, -1),
        log_cell,
        log_cell.max(axis=1),
        possible + log_shares[:, None],
        np.exp(log_shares),
    )
    fields = aligned(classes * observer.sites.levels * observer.sites.rows, len(cells))
    scene = Scene(cells.tiles, observer.sites, rates, observer.histories, fields)
    log_total, present, detected = sums = np.zeros((3, len(thetas)))
    sum_batch(scene, batch, scratch_for(cells.tiles, classes), sums)
    laws = [model.law(animals, *pair)[0] for pair in zip(present.tolist(), detected.tolist(), strict=True)]
    return log_total + laws, present - detected


def evaluate_many(model: ClosedModel, thetas: Floats) -> tuple[Floats, Floats]:
    """The log-likelihoods (points,), and the animals expected to be missed (points, sessions)."""
    sane = is_sane(thetas)
    thetas = np.where(sane[:, None], thetas, 0.0)
    with np.errstate(all="ignore"):
        linear = model.detection.linear_of_many(thetas)
        terms, missed = zip(
            *(_session(model, s, thetas, linear) for s in range(len(model.cells))), strict=True
        )
        values = np.sum(terms, axis=0) + model.constant
    return np.where(sane & np.isfinite(values), values, -np.inf), np.column_stack(missed)
