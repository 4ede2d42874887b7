"""Gaussian means over each cell's neighbours, at a cost that is linear in the number of cells.

On a finer grid a radius holds more cells, so a sum over pairs would grow as their square. Cells are
therefore first summed in small boxes, of which a bounded number lie within reach of any cell.
Slow twin: ``gaussian_means`` in tests/regional/slow.py.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import KDTree

from ..._arrays import Floats

REACH = 3.5  # radii; a plane holds 0.2% of the weight beyond it
_BOX = 0.5  # radii; the spread within a box is 2% of the variance of the weights
_BOX_OFFSET = 0.382  # no simple fraction, so that rounding cannot move a grid's cells between boxes
_CELLS_AT_ONCE = 2048  # their pairs then take about 20 MB


def neighbour_means(
    positions: Floats, weights: Floats, values: Floats
) -> Iterator[tuple[slice, Floats]]:
    """For a few cells at a time, the means of (cell, column) values. NaN if no weight is in reach.

    ``positions`` are (cell, axis) in radii, and ``weights`` multiply the Gaussian ones.
    """
    lenders = np.flatnonzero(weights > 0)
    corners = np.floor(positions[lenders] / _BOX + _BOX_OFFSET)
    boxes, box = np.unique(corners, axis=0, return_inverse=True)
    into_boxes = coo_array(
        (weights[lenders], (box.ravel(), lenders)), shape=(len(boxes), len(weights))
    ).tocsr()
    box_weights, box_sums = into_boxes.sum(1), into_boxes @ values
    centres = KDTree(into_boxes @ positions / box_weights[:, None])
    for first in range(0, len(positions), _CELLS_AT_ONCE):
        cells = slice(first, first + _CELLS_AT_ONCE)
        tree = KDTree(positions[cells])
        pairs = tree.sparse_distance_matrix(centres, REACH, output_type="ndarray")
        gaussian = np.exp(-(pairs["v"] ** 2) / 2) - np.exp(-(REACH**2) / 2)  # 0 at the reach
        near = coo_array((gaussian, (pairs["i"], pairs["j"])), shape=(tree.n, centres.n)).tocsr()
        total = near @ box_weights
        yield cells, near @ box_sums / np.where(total > 0, total, np.nan)[:, None]
