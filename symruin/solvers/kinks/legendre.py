"""Legendre's polynomials on (0, 1) and Gauss's rule, on integers in fixed point."""

import math
from functools import lru_cache
from typing import Any

import numpy as np


def integers(values: Any) -> np.ndarray:
    """Return an array of Python integers."""
    return np.array(values, dtype=object)


@lru_cache(maxsize=256)
def to_powers(count: int) -> np.ndarray:
    """Return the matrix that turns a Legendre series into the coefficients of the powers.

    >>> to_powers(3)[:, 2]
    array([1, -6, 6], dtype=object)
    """
    return integers(
        [[(-1) ** (k + i) * math.comb(k, i) * math.comb(k + i, i) for k in range(count)] for i in range(count)]
    )


@lru_cache(maxsize=32)
def from_powers(count: int) -> tuple[np.ndarray, int]:
    """Return the inverse of that matrix, and its denominator."""
    whole = math.factorial(2 * count)

    def entry(k: int, i: int) -> int:
        return whole * (2 * k + 1) * math.perm(i, k) // math.perm(i + k + 1, k + 1)

    return integers([[entry(k, i) for i in range(count)] for k in range(count)]), whole


@lru_cache(maxsize=32)
def from_moments(count: int) -> np.ndarray:
    """Return the matrix that turns the integrals of f(z) (1 - z)**i into the Legendre series of f."""
    return to_powers(count).T * integers([[(-1) ** k * (2 * k + 1)] for k in range(count)])


def table(nodes: np.ndarray, count: int, bits: int) -> np.ndarray:
    """Return the first polynomials at some nodes, one in each row."""
    x = 2 * nodes - (1 << bits)
    rows = [nodes * 0 + (1 << bits), x]
    for k in range(1, count - 1):
        rows.append(((2 * k + 1) * (x * rows[k] >> bits) - k * rows[k - 1]) // (k + 1))
    return integers(rows[:count])


def projector(nodes: np.ndarray, weights: np.ndarray, count: int, bits: int) -> np.ndarray:
    """Return the matrix that turns the values at the nodes of a rule into a Legendre series."""
    return table(nodes, count, bits) * weights * integers([[2 * k + 1] for k in range(count)]) >> bits


@lru_cache(maxsize=32)
def gauss(count: int, bits: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and the weights, by Newton's method from doubles.

    >>> [round(node / 2**60, 6) for node in gauss(2, 60)[0]]
    [0.211325, 0.788675]
    """
    fine = bits + 64
    one, rough = 1 << fine, np.polynomial.legendre.leggauss(count)[0]
    nodes = integers([int((1 + x) * 2.0**52) << fine - 53 for x in rough])
    for _ in range((fine // 32).bit_length() + 1):
        before, last = table(nodes, count + 1, fine)[-2:]
        inside = nodes * (one - nodes) >> fine
        # This is 2 z (1 - z) times the slope.
        slope = count * (before - ((2 * nodes - one) * last >> fine))
        nodes = nodes - 2 * inside * last // slope
    return nodes >> 64, (inside << 2 * fine + 2) // (slope * slope) >> 64


def size_of(series: np.ndarray) -> int:
    """Return the size against which a series must be accurate: its smaller end, unless it nearly vanishes there."""
    even, odd = series[::2].sum(), series[1::2].sum()
    return int(max(min(abs(even + odd), abs(even - odd)), max(map(abs, series[:2])) >> len(series) // 2))
