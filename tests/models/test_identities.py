"""Identities of ruin theory, on random models at random numbers of digits.

The side that serves as the expected value is computed to four more digits.
"""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin.symbols import s
from tests import support
from tests.support import assert_digits, digit_counts, models, positive_loadings, rates, surpluses, times

in_time = st.sampled_from(["ruin_probability", "survival_probability", "ruin_time_density"])


def scaled(law, factor):
    return sr.FromTransform(law.laplace(factor * s), s)


@pytest.mark.slow
@given(models(), rates, surpluses, times, in_time, digit_counts)
def test_the_unit_of_money_changes_nothing(model, factor, u, t, quantity, digits):
    other = sr.SparreAndersen(scaled(model.claims, factor), waits=model.waits, premium_rate=factor * model.premium_rate)
    expected = getattr(model, quantity)(u, t, digits=digits + 4)
    assert_digits(getattr(other, quantity)(factor * u, t, digits=digits), expected, digits)


@pytest.mark.slow
@given(models(positive_loadings), rates, surpluses, times, digit_counts)
def test_the_unit_of_time_changes_nothing(model, factor, u, t, digits):
    other = sr.SparreAndersen(model.claims, waits=scaled(model.waits, factor), premium_rate=model.premium_rate / factor)
    more = digits + 4
    assert_digits(
        other.ruin_probability(u, factor * t, digits=digits), model.ruin_probability(u, t, digits=more), digits
    )
    assert_digits(
        other.ruin_time_moment(u, 2, digits=digits), factor**2 * model.ruin_time_moment(u, 2, digits=more), digits
    )


@pytest.mark.slow
@given(rates, rates, support.laws(2), support.any_loadings, surpluses, times, digit_counts)
def test_representations_of_one_law_agree(a, b, waits, loading, u, t, digits):
    first, second = sr.Exponential(rate=a), sr.Exponential(rate=a + b)
    forms = [
        sr.Convolution([first, second]),
        sr.Mixture([first, second], [(a + b) / b, -a / b]),
        sr.PhaseType([1, 0], [[-a, a], [0, -a - b]]),
    ]
    base, *others = (sr.SparreAndersen(form, waits=waits, loading=loading) for form in forms)
    expected = base.ruin_probability(u, t, digits=digits + 4)
    for other in others:
        assert_digits(other.ruin_probability(u, t, digits=digits), expected, digits)


@given(support.classical_models(), surpluses, times, in_time, digit_counts)
def test_exponential_waits_are_the_classical_model(model, u, t, quantity, digits):
    rate = model.intensity
    # Two phases that both end at the same rate: an exponential law in disguise.
    waits = sr.PhaseType([1, 0], [[-rate - 2, 2], [0, -rate]])
    other = sr.SparreAndersen(model.claims, waits=waits, premium_rate=model.premium_rate)
    expected = getattr(model, quantity)(u, t, digits=digits + 4)
    assert_digits(getattr(other, quantity)(u, t, digits=digits), expected, digits)


@given(support.classical_models(positive_loadings), digit_counts)
def test_classical_ruin_from_zero(model, digits):
    expected = model.intensity * model.claims.mean / model.premium_rate
    assert_digits(model.ruin_probability(0, digits=digits), expected, digits)


@given(support.phase_matrices(4), rates, positive_loadings, surpluses, st.integers(1, 100))
def test_ultimate_ruin_is_a_matrix_exponential(pair, intensity, loading, u, digits):
    model = sr.CramerLundberg(sr.PhaseType(*pair), intensity=intensity, loading=loading)
    expected = support.matrix_ruin(*pair, intensity, model.premium_rate, u)
    assert_digits(model.ruin_probability(u, digits=digits), expected, digits)


@pytest.mark.slow
@given(models(), surpluses, support.fractions("1/12", "1/2"), st.integers(3, 11))
def test_the_density_integrates_to_the_probability(model, u, t, digits):
    nodes, weights = np.polynomial.legendre.leggauss(32)
    density = model.ruin_time_density(u, (nodes + 1) * float(t) / 2, method="walk").astype(float)
    integral = float(weights @ density) * float(t) / 2
    assert_digits(model.ruin_probability(u, t, digits=digits, method="inversion"), integral, digits)


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize("quantity", ["ruin_probability", "survival_probability", "ruin_time_density"])
@given(models(), surpluses, times, digit_counts)
def test_the_inversion_agrees_with_the_walk(quantity, model, u, t, digits):
    value = getattr(model, quantity)(u, t, digits=digits, method="inversion")
    expected = getattr(model, quantity)(u, t, digits=digits + 4, method="walk")
    assert (value.method, expected.method) == ("inversion", "walk")
    assert_digits(value, expected, digits)


@given(models(positive_loadings), surpluses, st.integers(0, 3), st.booleans(), digit_counts)
def test_moments_by_contour_agree_with_the_formula(model, u, k, conditional, digits):
    expected = model.ruin_time_moment(u, k, conditional=conditional, digits=digits + 4, method="roots")
    value = model.ruin_time_moment(u, k, conditional=conditional, digits=digits, method="contour")
    assert_digits(value, expected, digits)


@given(models(), surpluses, times, digit_counts)
def test_ruin_and_survival_sum_to_one(model, u, t, digits):
    total = model.ruin_probability(u, t, digits=digits + 4) + model.survival_probability(u, t, digits=digits + 4)
    assert abs(total - 1) < sp.Rational(1, 10 ** (digits + 3))


@given(models(positive_loadings), digit_counts)
def test_the_adjustment_coefficient_solves_lundbergs_equation(model, digits):
    root = sp.Rational(str(model.adjustment_coefficient(digits=digits)))
    below, above = (root * (1 + side * sp.Rational(1, 10 ** (digits - 1))) for side in (-1, 1))

    def left_side(r):
        return model.waits.laplace(model.premium_rate * r) * model.claims.laplace(-r)

    assert left_side(below) < 1 < left_side(above)
