"""Pairs of doubles against mpmath: the tracked error must cover the true one, and must be small."""

import operator

import numpy as np
import pytest

from symruin.numeric.filtered import Aim, Line
from symruin.numeric.pairs import Pair
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.tracked import Tracked

mp = new_context(240)
converted = np.vectorize(mp.convert, otypes=[object])


def exactly(array):
    return converted(array.value.high) + converted(array.value.low) if array.is_paired else converted(array.value)


def drawn(seed, paired, shape=(60,), is_complex=True):
    draw = np.random.default_rng(seed)
    high = draw.normal(size=shape) * 10 ** draw.uniform(-4, 2, shape)
    high = high + 1j * draw.normal(size=shape) * 10 ** draw.uniform(-4, 2, shape) if is_complex else high
    return Tracked(Pair(high) + high * draw.uniform(-1e-16, 1e-16, shape) if paired else high, roundings=0)


def assert_covered(found, right, scale):
    assert np.all(abs(exactly(found) - right) <= found.error)
    assert np.all(found.error < 1000 * found.eps * scale)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv, lambda a, b: a**-3])
def test_arithmetic(operation, is_complex, paired):
    a, b = drawn(1, paired, is_complex=is_complex), drawn(2, paired)
    for first, second in ((a, b), (b, a), (a, a * 1.0000001)):
        right = operation(exactly(first), exactly(second))
        assert_covered(operation(first, second), right, abs(right) + first.size)


@pytest.mark.parametrize("paired", [False, True])
def test_functions(paired):
    for a in (drawn(3, paired), drawn(4, paired, is_complex=False)):
        right = np.vectorize(mp.exp)(exactly(a))
        assert_covered(a.exp(), right, abs(right))
    a = drawn(5, paired)
    assert_covered(a.log(), np.vectorize(mp.log)(exactly(a)), 1)


def test_a_logarithm_on_its_cut_has_no_digits():
    with np.errstate(all="ignore"):
        assert Tracked(Pair(np.array([-2 + 1e-40j]))).log().error[0] == np.inf


def test_a_product_of_matrices():
    a, b = drawn(6, True, (3, 300)), drawn(7, True, (300, 2))
    assert_covered(a @ b, exactly(a) @ exactly(b), a.size @ b.size)


def test_one_line_inverts_at_several_places():
    places = np.array([0.7, 1.1, 2.0])
    line = Line(Tracked.of(places, True), Aim(50, 9), -0.25, 3)
    shifted = line.nodes + 0.25
    found = ((3 / (shifted * shifted + 9))[None] @ line.weights[:, 0])[0].moved(np.real)
    right = [mp.exp(-x / 4) * mp.sin(3 * x) for x in converted(places)]
    assert max(abs(exactly(found) - right)) < 1e-20
