"""Vectors (X, Y, Z), or rows of them. At this size NumPy's general routines spend their time on checks."""

from math import hypot

import numpy as np

from epiphase.flow.arc import Array

_ONES = np.ones(3)


def lengths(rows: Array) -> Array:
    return np.sqrt((rows * rows).dot(_ONES))


def unit(vectors: Array) -> Array:
    return vectors / (hypot(*vectors.tolist()) if vectors.ndim == 1 else lengths(vectors)[..., None])


def cross(first: Array, second: Array) -> Array:
    (a, b, c), (d, e, f) = first.tolist(), second.tolist()
    return np.array([b * f - c * e, c * d - a * f, a * e - b * d])


def nearest_distances(places: Array, others: Array) -> Array:
    """Return the distance from each place to the nearest of the others."""
    if len(others) == 0:
        return np.full(len(places), np.inf)
    squares = np.full(len(places), np.inf)
    for block in np.array_split(others, 1 + len(others) * len(places) // 1_000_000):
        squares = np.minimum(squares, ((block * block).sum(axis=1) - 2 * places @ block.T).min(axis=1))
    return np.sqrt(np.maximum(squares + (places * places).sum(axis=1), 0.0))
