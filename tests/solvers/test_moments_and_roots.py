"""Moments by the contour integral, and the roots of Lundberg's equation."""

import pytest
import sympy as sp

import symruin as sr
from tests.support import assert_digits, mp


def transform(delta, premium, u):
    """Return E[exp(-delta T); T finite] for Exponential(rate=2) claims and the intensity 3."""
    middle = 2 * premium - 3 - delta
    root = (middle + mp.sqrt(middle**2 + 8 * premium * delta)) / (2 * premium)
    return (1 - root / 2) * mp.exp(-root * u)


@pytest.mark.parametrize("premium", ["2.2", "1.501", "0.7"])
@pytest.mark.parametrize("k", [1, 4, 12])
def test_moments_are_derivatives_of_the_transform(premium, k):
    model = sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate=premium)
    expected = (-1) ** k * mp.diff(lambda delta: transform(delta, mp.mpf(premium), 5), 0, k)
    assert_digits(model.ruin_time_moment(5, k, digits=25, method="contour"), expected, 25)


@pytest.mark.parametrize("method", ["contour", "roots"])
def test_the_summary_holds_the_cumulants_given_ruin(method):
    model = sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate="2.2")
    _, k1, k2, k3, k4 = mp.diffs(lambda x: mp.log(transform(-x, mp.mpf("2.2"), 5)), 0, 4)
    summary = model.ruin_time_summary(5, digits=25, method=method)
    expected = {"mean": k1, "variance": k2, "cv": k2**0.5 / k1, "skewness": k3 / k2**1.5, "kurtosis": 3 + k4 / k2**2}
    for name, number in expected.items():
        assert_digits(getattr(summary, name), number, 25)


def test_the_transform_at_a_complex_delta():
    model = sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate="2.2")
    assert_digits(model.ruin_time_transform(5, 2 + 3 * sp.I, digits=25), transform(mp.mpc(2, 3), mp.mpf("2.2"), 5), 25)


def test_roots_are_sorted_and_on_their_sides():
    model = sr.SparreAndersen(sr.Erlang(3, rate=2), waits=sr.Erlang(2, rate=3), premium_rate=4)
    s = sp.Symbol("s")
    expected = sp.Poly((3 + sp.Rational(2, 5) - 4 * s) ** 2 * (2 + s) ** 3 - 72, s).nroots(n=45)
    roots = model.lundberg_roots("2/5", digits=30)
    assert (len(roots.left), len(roots.right)) == (3, 2)
    expected.sort(key=lambda root: (round(float(sp.re(root)), 9), float(sp.im(root))))
    for root, number in zip([*roots.left, *roots.right], expected, strict=True):
        assert_digits(root, number, 30)


@pytest.mark.parametrize(("premium", "left", "right"), [(2, "-0.5", 0), ("3/2", 0, 0), ("1/2", 0, 4)])
def test_the_root_at_zero_changes_sides_with_the_loading(premium, left, right):
    roots = sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate=premium).lundberg_roots()
    assert_digits(*roots.left, left, 15)
    assert_digits(*roots.right, right, 15)
