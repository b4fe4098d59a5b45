"""Slow, plain versions of the maths, which share no code with the package."""

import itertools

import numpy as np
from scipy.stats import norm, rankdata


def kernel(points, fc):
    return np.prod(fc * np.sinc(fc * (points[:, None, :] - points[None, :, :])), axis=2)


def solve(s, w, signs=None):
    """c with Σⱼ wⱼ cⱼ sᵢⱼ = 1/cᵢ, by Newton steps on the dense matrix, cut short so that no sign changes."""
    a = np.sqrt(w) * (1 if signs is None else signs)
    for _ in range(200):
        gradient = s @ a - w / a
        step = np.linalg.solve(s + np.diag(w / a**2), -gradient)
        decrement = np.sqrt(max(-gradient @ step, 0) / w.min())
        a = a + step / max(1, 2 * np.max(-step / a))
        if decrement < 1e-7:
            return a / w
    raise AssertionError("the oracle did not converge")


def plugin(x, y, fc, binned=True):
    """d_plugin by the paper's formula."""
    points = np.column_stack([x, y])
    if binned:
        h = 1 / (fc * len(x) ** 0.25)
        points = h * np.floor(points / h + 0.5)

    def fit(columns):
        bins, where, counts = np.unique(points[:, columns], axis=0, return_inverse=True, return_counts=True)
        return solve(kernel(bins, fc), counts / len(x))[where.ravel()]

    return np.sqrt(1 - np.mean(fit([0, 1]) / (fit([0]) * fit([1]))))


def _rank_points(values, fc, cells):
    """Each row's bin centre and, for an atom, a label above 0. With `cells`, a cell goes whole to one bin."""
    n = len(values)
    if values.dtype.kind not in "fi":
        return np.zeros(n), 1 + np.unique(values, return_inverse=True)[1]
    if cells and len(set(values)) > 256:
        z = norm.ppf((rankdata(values) - 0.5) / n)
        values = np.sign(z) * np.ceil(24 * np.abs(z))
    low, high = rankdata(values, "min") - 1, rankdata(values, "max")
    atom = (high - low >= 5) & (norm.ppf(high / n) - norm.ppf(low / n) > 1 / fc)
    centres = np.zeros(n)
    centres[~atom] = np.rint(3 * fc * norm.ppf((rankdata(values[~atom]) - 0.5) / max((~atom).sum(), 1))) / (3 * fc)
    return centres, atom * high


def rank_plugin(x, y, fc, cells=False):
    """The same on normal scores in bins 1/(3 fc) wide, where an atom is near to itself alone."""
    points = np.column_stack([*_rank_points(x, fc, cells), *_rank_points(y, fc, cells)])

    def fit(centres, labels):
        bins, where, counts = np.unique(points[:, centres + labels], axis=0, return_inverse=True, return_counts=True)
        position, label = np.split(bins, 2, axis=1)
        s = kernel(position * fc, 1) * (label[:, None] == label[None]).all(axis=2)
        return solve(s, counts / len(x))[where.ravel()]

    return np.sqrt(1 - np.mean(fit([0, 2], [1, 3]) / (fit([0], [1]) * fit([2], [3]))))


def best_log_likelihood(s, w):
    """Over every pattern of signs."""
    patterns = itertools.product([1.0, -1.0], repeat=len(w) - 1)
    return max(-2 * w @ np.log(np.abs(solve(s, w, np.array([1.0, *signs])))) for signs in patterns)


def hellinger(table):
    p = table / table.sum()
    return np.sqrt(1 - np.sqrt(p * np.outer(p.sum(axis=1), p.sum(axis=0))).sum())


def distance_correlation(x, y):
    def centred(values):
        distances = np.abs(values[:, None] - values)
        return distances - distances.mean(axis=0) - distances.mean(axis=1)[:, None] + distances.mean()

    a, b = centred(x), centred(y)
    return np.sqrt(max(np.mean(a * b), 0) / np.sqrt(np.mean(a * a) * np.mean(b * b)))


def explained(x, y):
    """1 − E[δ | same x] / E[δ] over pairs of different rows, for columns short enough to have a cell for each value."""
    n, ordered_x = len(x), x.dtype.kind in "fi"
    delta = (rankdata(y)[:, None] - rankdata(y)) ** 2 if y.dtype.kind in "fi" else 1.0 * (y[:, None] != y)
    overall, total = delta.sum() / (n * (n - 1)), 0.0
    values = np.unique(x)
    for row in range(n):
        same = (x == x[row]) & (np.arange(n) != row)
        if same.any():
            total += delta[row, same].mean()
        elif ordered_x:
            place = np.searchsorted(values, x[row])
            total += np.mean(
                [delta[row, x == values[k]].mean() for k in (place - 1, place + 1) if 0 <= k < len(values)]
            )
        else:
            total += overall
    return max(1 - total / n / overall, 0.0)


def variance_inflation(x, y, lag):
    """f over every pair of rows. `lag` holds the class of each pair of rows, or −1 if they are unrelated."""

    def scores(values):
        rank = rankdata(values) - (len(values) + 1) / 2
        return [(score - score.mean()) / score.std() for score in (rank, rank**2)]

    classes = [(lag == k) & ~np.eye(len(x), dtype=bool) for k in range(lag.max() + 1)]

    def excess(a, b):
        a, b = np.outer(a, a), np.outer(b, b)
        return sum(each.sum() * a[each].mean() * b[each].mean() for each in classes if each.any()) / len(x)

    return 1 + max(0.0, *(excess(a, b) for a in scores(x) for b in scores(y)))
