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
