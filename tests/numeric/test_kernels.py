"""Polynomial roots, series acceleration, scalar searches and the count of work."""

import pytest
import sympy as sp

from symruin import PrecisionError, limits
from symruin.numeric.bromwich import alternating_weights
from symruin.numeric.exact_roots import root_values
from symruin.numeric.runtime.precision import settle
from symruin.numeric.runtime.scalar import golden_minimum, increasing_root
from symruin.numeric.runtime.work import Work
from tests.support import assert_digits, mp

z = sp.Symbol("z")
TINY = sp.Rational(1, 10**30)


@pytest.mark.parametrize(
    "roots",
    [list(range(1, 21)), [3, 3 + TINY, 3 + 2 * TINY], [-1 / TINY, TINY, 2], [-2 - 3 * sp.I, -2, -2 + 3 * sp.I, 5]],
    ids=["wilkinson", "cluster", "scales", "equal real parts"],
)
def test_polynomial_roots_come_in_order(roots):
    found = root_values(sp.Poly(sp.expand(sp.prod(z - root for root in roots)), z), 40)
    for (number, _), root in zip(found, roots, strict=True):
        assert_digits(number, root, 40)


def test_acceleration_of_an_alternating_series():
    terms = [mp.one / (k + 1) for k in range(70)]
    assert_digits(mp.fdot(alternating_weights(10, 60, 200), terms) / 2**200, mp.ln2, 40)


def test_a_root_close_to_the_edge():
    root = increasing_root(mp, lambda x: 10**20 - 1 / (x - 2), mp.mpf(2), mp.mpf(5), 120)
    assert_digits(root - 2, "1e-20", 30)


def test_a_minimum():
    place = golden_minimum(lambda x: mp.exp(x) - 3 * x, (mp.zero, mp.one, mp.mpf(4)), lambda least, most: False, 90)
    assert_digits(place, mp.log(3), 12)


def test_runs_that_never_agree_raise_and_say_how_far_they_got():
    with pytest.raises(PrecisionError) as caught:
        settle(lambda prec, failures: 2 + mp.sin(prec) / 10**12, 30)
    assert 0 < caught.value.reached <= 13


def test_work_is_refused_before_it_starts():
    work = Work()
    work.spend(limits.MAX_WORK * 0.6, 53)
    with pytest.raises(PrecisionError, match="work"):
        work.require(limits.MAX_WORK * 0.6, 53)
    work.restart()
    work.require(limits.MAX_WORK * 0.6, 53)
