"""The fitted densities of one pair on a grid, for drawing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mutdep_cli.stats.arrays import Array, ratio
from mutdep_cli.stats.blml.joint import fit_joint
from mutdep_cli.stats.blml.marginal import MarginalFit
from mutdep_cli.stats.dependence import rowwise

# Free choices, which change only the picture.
_STEPS = 120
_WIDEST_ATOM = 2.0  # periods
_MARGIN = 0.5  # periods beyond the outermost points


@dataclass(frozen=True)
class Strips:
    """One axis of the picture: narrow strips for the smooth part, and a wide one for each atom, all in order."""

    edges: Array
    places: Array  # where each record is drawn
    basis: Array  # (strips, points): the root of a density per unit of the axis is basis @ a
    atom: Array  # per record


def lay_out(records: rowwise.Records, support: rowwise.Support) -> Strips:
    smooth, points = support.positions, len(support.w)
    atom = support.codes >= len(smooth)
    low, high = (smooth[0] - _MARGIN, smooth[-1] + _MARGIN) if len(smooth) else (0.0, 1.0)
    step, steps = (high - low) / _STEPS, _STEPS if len(smooth) else 0
    centres = low + step * (np.arange(steps) + 0.5)
    atom_width = min((high - low) / max(8, points - len(smooth)), _WIDEST_ATOM)

    # An atom that is a value goes between its smooth neighbours; categories go last.
    first = np.unique(support.codes, return_index=True)[1]
    values, category = records.values[first].astype(float), records.level[first][len(smooth) :] >= 0
    among = np.interp(values[len(smooth) :], values[: len(smooth)], smooth, -np.inf, np.inf) if steps else 0.0
    keys = np.concatenate([centres, np.where(category, np.inf, among)])
    order = np.argsort(keys, kind="stable")

    basis = np.zeros((len(keys), points))
    basis[:steps, : len(smooth)] = np.sinc(centres[:, None] - smooth)
    basis[steps:, len(smooth) :] = np.eye(points - len(smooth)) / np.sqrt(atom_width)
    edges = np.concatenate([[0.0], np.cumsum(np.where(order < steps, step, atom_width))])
    middles = ((edges[:-1] + edges[1:]) / 2)[np.argsort(order)]
    places = np.empty(len(atom))
    places[atom] = middles[steps + support.codes[atom] - len(smooth)]
    if steps:
        places[~atom] = np.interp(support.exact[~atom], centres, middles[:steps])
    return Strips(edges, places, basis[order], atom)


def own_units(values: Array) -> Strips:
    """An even axis for the records' values, with no density on it."""
    margin = np.ptp(values) / 40
    edges = np.linspace(values.min() - margin, values.max() + margin, _STEPS // 2)
    return Strips(edges - edges[0], values - edges[0], np.empty((0, 0)), np.zeros(len(values), bool))


def densities(
    x: rowwise.Support, y: rowwise.Support, strips: tuple[Strips, Strips], counts: Array | None, algorithm: str
) -> tuple[Array, Array]:
    """The fitted joint density and the product of the fitted marginals, per strip of x and strip of y."""
    across, down = (side.basis for side in strips)
    if algorithm == "quick":
        fits = x.fit(), y.fit()
        w = rowwise.joint_masses(x, y, counts)[None]
        root = across @ fit_joint(w, *fits)[0][0] @ down.T
        margins = [ratio(side.w[0], _root(side)) for side in fits]
    else:
        i, j, a = rowwise.fit_points(x, y, algorithm)
        root = (across[:, i] * a) @ down[:, j].T
        margins = [rowwise.fit_margin(side, algorithm) for side in (x, y)]
    return root**2, np.outer(across @ margins[0], down @ margins[1]) ** 2


def _root(fit: MarginalFit) -> Array:
    return fit.theta[0] if fit.factor is None else fit.factor[0] @ fit.theta[0]
