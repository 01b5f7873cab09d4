"""Exact convolutions of long integers, and the recurrences that are made of them."""

import math
from collections.abc import Callable

import numpy as np

# Found by trial: up to so many products for each entry, plain sums are the quicker.
FEW_TERMS = 64
_BLOCK = 256
# With up to so many pieces of two bytes, a transform in doubles is off by far less than 1/2. More have one byte each.
_MOST_WIDE_PIECES = 2**16


def smooth_size(least: int) -> int:
    """Return a length of `least` or a little more, for which the Fourier transform is quick."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 25))


def _pieces(numbers: np.ndarray, bits: int, width: int) -> np.ndarray:
    """Return a row of digits for each number, of `width` bytes and either sign, from the lowest."""
    count, half = (bits + 1) // (8 * width) + 1, 1 << (8 * width - 1)
    offset = int.from_bytes(half.to_bytes(width, "little") * count, "little")
    packed = b"".join([(number + offset).to_bytes(count * width, "little") for number in numbers])
    return np.frombuffer(packed, f"<u{width}").reshape(-1, count) - np.float64(half) * np.ones(count)


def convolution(left: np.ndarray, right: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Return some coefficients of the product of two polynomials in Python integers, by the Fourier transform.

    >>> convolution(np.array([2**70, -1], dtype=object), np.array([2, 3], dtype=object), 1, 3)
    array([3541774862152233910270, -3], dtype=object)
    """
    sides = [(side[:stop], max(side.max(), -side.min()).bit_length()) for side in (left, right)]
    width = 2 if max(len(side) * (bits // 16 + 2) for side, bits in sides) <= _MOST_WIDE_PIECES else 1
    first, second = (_pieces(side, bits, width) for side, bits in sides)
    columns = first.shape[1] + second.shape[1] - 1
    # Entries that wrap round land before `start`.
    shape = smooth_size(max(stop, len(first) + len(second) - 1 - start)), smooth_size(columns + 1)
    product = np.fft.irfft2(np.fft.rfft2(first, shape) * np.fft.rfft2(second, shape), shape)
    sums = np.rint(product[start:stop, :columns].T).astype(np.int64)
    digits, carry = np.empty((stop - start, columns + 8 // width), f"<u{width}"), np.zeros(stop - start, np.int64)
    for place in range(digits.shape[1]):
        carry += sums[place] if place < columns else 0
        digits[:, place] = carry & ((1 << 8 * width) - 1)
        carry >>= 8 * width
    packed, size = digits.tobytes(), digits.shape[1] * width
    rows = range(0, len(packed), size)
    return np.array([int.from_bytes(packed[row : row + size], "little", signed=True) for row in rows], dtype=object)


def recurrence(kernel: np.ndarray, count: int, finish: Callable[[int, int], int]) -> np.ndarray:
    """Return x[j] = finish(j, the sum of kernel[i] x[j - i] over i > 0), for j below `count`.

    A long kernel is applied by halves: what the first half gives to the second is one convolution.

    >>> recurrence(np.array([0, 1, 1], dtype=object), 7, lambda j, total: total + (j == 0))
    array([1, 1, 2, 3, 5, 8, 13], dtype=object)
    """
    lags = np.flatnonzero(kernel[1:count]) + 1
    weights, reach = kernel[lags], int(lags.max(initial=0))
    usable = np.searchsorted(lags, np.arange(count), side="right").tolist()
    x = np.zeros(count, dtype=object)

    def fill(low: int, high: int) -> None:
        if high - low <= _BLOCK or len(lags) <= 2 * FEW_TERMS:
            for j in range(low, high):
                n = usable[j - low]
                x[j] = finish(j, x[j] + (weights[:n].dot(x[j - lags[:n]]) if n else 0))
            return
        middle = (low + high) // 2
        fill(low, middle)
        first, last = max(low, middle - reach), min(high, middle + reach)
        x[middle:last] += convolution(x[first:middle], kernel[: reach + 1], middle - first, last - first)
        fill(middle, high)

    fill(0, count)
    return x


def product_cost(bits: float) -> float:
    """Return the work of a product and a sum of such integers in an array."""
    return 0.15 * (1 + (min(bits, 1e9) / 250) ** 1.7)


def convolution_cost(count: float, bits: float) -> float:
    """Return the work of a convolution of so many such integers."""
    return count * (4 + bits / 12)


def recurrence_cost(terms: float, count: float, bits: float) -> float:
    """Return the work of a recurrence whose kernel has so many terms that are not 0."""
    halvings = math.log2(max(min(count, 4 * terms) / _BLOCK, 1)) if terms > 2 * FEW_TERMS else 0
    return count * (10 + min(terms, 2 * FEW_TERMS) * product_cost(bits)) + halvings * convolution_cost(count, bits)
