"""The outline of some cells of a mask."""

import numpy as np
import shapely

from scr_core.survey import Mask


def outline_of(mask: Mask, tolerance: float = 0.0) -> shapely.Geometry:
    """`tolerance`, in cells, smooths the steps.

    Cells are joined into runs along each row, which leaves few shapes to merge, and merged on the lattice,
    where their edges meet exactly.
    """
    order = np.lexsort((mask.column, mask.row))
    row, column = mask.row[order], mask.column[order]
    first = np.flatnonzero(np.append(True, (np.diff(row) != 0) | (np.diff(column) != 1)))
    last = np.append(first[1:], len(row)) - 1
    runs = shapely.box(column[first] - 0.5, row[first] - 0.5, column[last] + 0.5, row[first] + 0.5)
    whole = shapely.union_all(runs)
    whole = whole.simplify(tolerance) if tolerance else whole
    return shapely.transform(whole, lambda xy: mask.lattice.centres(xy[:, 1], xy[:, 0]))
