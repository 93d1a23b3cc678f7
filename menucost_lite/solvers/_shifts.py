"""A random walk on evenly spaced points."""

import math

import numpy as np

from .._numbers import Array

_BLOCK = 64
_WIDE = 0.6  # from this variance on, a normal density sampled at the points has the right variance


def shift_matrix(size: int, mean: float, std: float) -> Array:
    """Return the chance of going from each point (rows) to each other, for a shift in steps.

    Splitting the mean between two points already adds some variance, so only the rest is added.
    What would leave the grid stays at its edge.
    """
    whole, part = divmod(mean, 1)
    rest = max(std**2 - part * (1 - part), 0)
    far = 1 if rest < _WIDE else math.ceil(6 * math.sqrt(rest))
    noise = centred_chances(np.array([rest]), far)[0]
    rows, moves = np.arange(size), np.zeros((size, size))
    for offset, chance in enumerate(
        np.convolve(noise / noise.sum(), [1 - part, part]), int(whole) - far
    ):
        moves[rows, np.clip(rows + offset, 0, size - 1)] += chance
    return moves


def centred_chances(variances: Array, far: int) -> Array:
    """Return, for each variance, the chance of a move of -far, ..., far steps."""
    steps, variance = np.arange(-far, far + 1), variances[:, None]
    wide = np.maximum(variance, _WIDE)
    normal = np.exp(-0.5 * steps**2 / wide) / np.sqrt(2 * np.pi * wide)
    narrow = (steps == 0) * (1 - variance) + (np.abs(steps) == 1) * variance / 2
    return np.asarray(np.where(variance < _WIDE, narrow, normal))


class Banded:
    """A matrix for ``array @ matrix`` that skips the zeros far from its diagonal.

    A shift reaches only nearby points. Dense blocks along the band keep the speed of a dense
    product, which a general sparse matrix would lose.
    """

    __array_ufunc__ = None  # so that numpy leaves the product to __rmatmul__

    def __init__(self, matrix: Array) -> None:
        self._blocks = []
        for start in range(0, len(matrix), _BLOCK):
            columns = slice(start, start + _BLOCK)
            used = np.flatnonzero(matrix[:, columns].any(axis=1))
            rows = slice(used[0], used[-1] + 1) if used.size else slice(0)
            self._blocks.append((rows, columns, matrix[rows, columns].copy()))

    def __rmatmul__(self, array: Array) -> Array:
        product = np.empty(array.shape)
        for rows, columns, block in self._blocks:
            np.matmul(array[..., rows], block, out=product[..., columns])
        return product
