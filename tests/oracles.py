"""Slow, plain versions of the maths, which share no code with the package."""

import itertools

import numpy as np
from scipy.stats import norm, rankdata


def kernel(points, fc):
    return np.prod(fc * np.sinc(fc * (points[:, None, :] - points[None, :, :])), axis=2)


def solve(s, w, signs=None):
    """c with Σⱼ wⱼ cⱼ sᵢⱼ = 1/cᵢ, by damped Newton steps on the dense matrix."""
    a = np.sqrt(w) * (1 if signs is None else signs)
    for _ in range(5000):
        gradient = s @ a - w / a
        step = np.linalg.solve(s + np.diag(w / a**2), -gradient)
        decrement = np.sqrt(max(-gradient @ step, 0) / w.min())
        a = a + step / (1 + decrement)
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


def rank_plugin(x, y, fc):
    """The same on the normal scores of tie-free columns, in bins 1/(3 fc) wide."""
    scores = [np.rint(3 * fc * norm.ppf((rankdata(v) - 0.5) / len(v))) / (3 * fc) for v in (x, y)]
    return plugin(*scores, fc, binned=False)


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
