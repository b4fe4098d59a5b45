"""The fitted densities of one pair on a grid, for drawing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mutdep_cli.stats.arrays import Array, block_diagonal, ratio
from mutdep_cli.stats.blml.joint import fit_joint
from mutdep_cli.stats.dependence.rowwise import FITS, Records, Support, fit_points, joint_masses
from mutdep_cli.stats.special import ndtri

# Free choices, which change only the picture.
_STEPS = 120
_MANY_VALUES = 30  # fewer are drawn apart, as the steps of a scale
_WIDEST_ATOM = 2.0  # periods
_MARGIN = 0.5  # periods beyond the outermost points


@dataclass(frozen=True)
class Strips:
    """One axis of the picture: narrow strips for the values, and then a wide one for each category."""

    edges: Array
    extents: Array  # (2, records): the stretch of the axis that each record's rows lie in
    atom: Array  # per record: it has a wide strip to itself


@dataclass(frozen=True)
class FittedAxis:
    """The fit is evaluated at even steps and at each atom, and the mass found there is then spread over the strips."""

    strips: Strips
    basis: Array  # (steps and atoms, points): the root of the mass is basis @ a
    spread: Array  # (strips, steps and atoms)


def lay_out(records: Records, support: Support, fc: float | None) -> FittedAxis:
    """The axis is in periods: of the column's normal scores at this `fc`, or with None of its own units."""
    smooth, points = support.positions, len(support.w)
    if not len(smooth):
        extents = np.array([support.codes, support.codes + 1.0])
        strips = Strips(np.arange(points + 1.0), extents, np.ones(len(support.codes), bool))
        return FittedAxis(strips, np.eye(points), np.eye(points))
    steps = np.linspace(smooth[0] - _MARGIN, smooth[-1] + _MARGIN, _STEPS + 1)
    waves = np.sinc((steps[:-1, None] + steps[1:, None]) / 2 - smooth) * np.sqrt(steps[1] - steps[0])
    basis = block_diagonal(waves, np.eye(points - len(smooth)))

    ordered = records.level < 0
    if fc is None:
        edges, spread, stretches = steps, np.eye(_STEPS), _rounding(support.exact[ordered], support.exact[ordered])
    else:
        edges, spread, stretches = _by_normal_score(records, support, steps, fc)
    category = np.unique(support.codes[~ordered], return_inverse=True)[1]
    categories = len(basis) - spread.shape[1]
    width = min(np.ptp(edges) / max(8, categories), _WIDEST_ATOM)
    extents = np.empty((2, len(ordered)))
    extents[:, ordered] = np.clip(stretches, edges[0], edges[-1])
    extents[:, ~ordered] = edges[-1] + width * np.array([category, category + 1])
    edges = np.concatenate([edges, edges[-1] + width * np.arange(1, categories + 1)])
    strips = Strips(edges - edges[0], extents - edges[0], ~ordered)
    return FittedAxis(strips, basis, block_diagonal(spread, np.eye(categories)))


def _by_normal_score(records: Records, support: Support, steps: Array, fc: float) -> tuple[Array, Array, Array]:
    """Each value fills the scores of its own rows, so that ties leave no empty stripes between them.

    The fit scores the smooth values among themselves, without the atoms. So the mass at each step goes first to the
    values that lie there in the fit, and from those to their strips.
    """
    ordered = records.level < 0
    _, first, value = np.unique(records.values[ordered], return_index=True, return_inverse=True)
    counts = np.bincount(value, None if records.counts is None else records.counts[ordered])
    atom, bounds = support.codes[ordered][first] >= len(support.positions), fc * _score_bounds(counts)
    in_fit = np.concatenate([[-np.inf], fc * _score_bounds(counts[~atom])[1:-1], [np.inf]])
    edges = np.linspace(bounds[0], bounds[-1], _STEPS + 1)
    to_strips = overlaps(bounds[:-1], bounds[1:], edges).T
    spread = np.hstack([to_strips[:, ~atom] @ overlaps(steps[:-1], steps[1:], in_fit).T, to_strips[:, atom]])
    return edges, spread, np.array([bounds[value], bounds[value + 1]])


def _score_bounds(counts: Array) -> Array:
    """The normal scores between neighbouring values, and a quarter of a row beyond the outermost."""
    through = np.concatenate([[0], np.cumsum(counts)])
    return ndtri(np.clip(through, 0.25, through[-1] - 0.25) / through[-1])


def overlaps(low: Array, high: Array, edges: Array) -> Array:
    """(stretches, strips): the share of each stretch that lies in each strip. A stretch may be a single point."""
    with np.errstate(over="ignore"):
        return np.diff(np.clip((edges - low[:, None]) / np.maximum(high - low, 1e-300)[:, None], 0, 1), axis=1)


def own_units(low: Array, high: Array) -> Strips:
    """An even axis with no density on it, for records whose values run from `low` to `high`."""
    margin = (high.max() - low.min()) / 40
    edges = np.linspace(low.min() - margin, high.max() + margin, _STEPS // 2)
    extents = np.clip(_rounding(low, high), edges[0], edges[-1]) - edges[0]
    return Strips(edges - edges[0], extents, np.zeros(len(low), bool))


def _rounding(low: Array, high: Array) -> Array:
    """A rounded value stands for half a step on either side. Without that, steps and strips would beat into stripes."""
    spaces = np.unique(low)[1:] - np.unique(high)[:-1]
    half = np.median(spaces) / 2 if len(spaces) >= _MANY_VALUES else 0.0
    return np.array([low - half, high + half])


def densities(
    x: Support, y: Support, axes: tuple[FittedAxis, FittedAxis], counts: Array | None, algorithm: str
) -> tuple[Array, Array]:
    """The fitted joint density and the product of the fitted marginals, per strip of x and strip of y."""
    across, down = (side.basis for side in axes)
    if algorithm == "quick":
        fits = x.fit(), y.fit()
        w = joint_masses(x, y, counts)[None]
        root = across @ fit_joint(w, *fits)[0][0] @ down.T
        roots = [fit.theta[0] if fit.factor is None else fit.factor[0] @ fit.theta[0] for fit in fits]
        margins = [ratio(x.w, roots[0]), ratio(y.w, roots[1])]  # a = w/g
    else:
        i, j, a = fit_points(x, y, algorithm)
        root = (across[:, i] * a) @ down[:, j].T
        margins = [FITS[algorithm](side.kernel(), side.w) for side in (x, y)]
    area = np.outer(*(np.diff(side.strips.edges) for side in axes))
    joint, product = root**2, np.outer(across @ margins[0], down @ margins[1]) ** 2
    return axes[0].spread @ joint @ axes[1].spread.T / area, axes[0].spread @ product @ axes[1].spread.T / area
