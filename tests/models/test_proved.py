"""proved=True: the enclosure holds a value that another method computes at twice the digits."""

from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin.numeric.poisson import poisson_integers, poisson_reach
from tests.support import fractions, matrix_ruin, models, mp, positive_loadings, surpluses, times

MODEL = sr.CramerLundberg(sr.Erlang(3, rate="5/2"), intensity="3/2", premium_rate="2.1")
IN_TIME = ["ruin_probability", "survival_probability", "ruin_time_density", "deficit_cdf", "joint_density"]


def assert_encloses(value, other, digits):
    assert value.proved
    assert abs(mp.mpf(value) - mp.mpf(other)) <= mp.mpf(value.error) + mp.mpf(getattr(other, "error", 0))
    assert mp.mpf(value.error) < abs(mp.mpf(value)) / 10**digits


@pytest.mark.slow
@given(models(), st.sampled_from(IN_TIME), surpluses, fractions("1/4", 3), times, st.integers(3, 20))
def test_the_walk_encloses_the_inversion(model, quantity, u, y, t, digits):
    if "walk" not in model.methods(quantity):
        with pytest.raises(sr.UnsupportedError, match="no proved bound"):
            model.ruin_probability(u, t, proved=True)
        return
    arguments = (u, y, t) if quantity in ("deficit_cdf", "joint_density") else (u, t)
    call = getattr(model, quantity)
    value = call(*arguments, digits=digits, proved=True)
    assert value.method == "walk"
    assert_encloses(value, call(*arguments, digits=2 * digits, method="inversion"), digits)


@pytest.mark.slow
@given(models(positive_loadings), surpluses, st.integers(3, 25))
def test_enclosed_roots_hold_the_solution_of_lundbergs_equation(model, u, digits):
    coefficient = model.adjustment_coefficient(digits=digits, proved=True)
    ends = [sp.Rational(+coefficient) + side * sp.Rational(coefficient.error) for side in (-1, 1)]
    gaps = [model.waits.laplace(model.premium_rate * r) * model.claims.laplace(-r) - 1 for r in ends]
    assert coefficient.proved
    assert gaps[0] <= 0 <= gaps[1]
    # Ruin after this time is far below the last digit.
    late = model.ruin_probability(u, 10**12, digits=2 * digits, method="inversion")
    assert_encloses(model.ruin_probability(u, digits=digits, proved=True), late, digits)


def test_ultimate_ruin_encloses_a_matrix_exponential():
    initial, generator = [1, 0, 0], [[-3, 3, 0], [0, -3, 3], [1, 0, -3]]
    model = sr.CramerLundberg(sr.PhaseType(initial, generator), intensity="1/2", premium_rate="9/10")
    for u in (0, 3, 700):
        assert_encloses(
            model.ruin_probability(u, digits=40, proved=True), matrix_ruin(initial, generator, "1/2", "9/10", u), 40
        )


def test_the_transform_encloses_an_independent_root():
    model = sr.SparreAndersen(sr.Exponential(rate="5/2"), waits=sr.Erlang(3, rate=4), premium_rate="0.7")
    at_zero = mp.findroot(lambda f: f - (4 / (4 + mp.mpf(2) / 5 + mp.mpf(7) / 4 * (1 - f))) ** 3, 0.3)
    assert_encloses(
        model.ruin_time_transform(2, "2/5", digits=50, proved=True), at_zero * mp.exp(-5 * (1 - at_zero)), 50
    )


def test_tiny_values_and_quotients_are_enclosed():
    assert_encloses(
        MODEL.ruin_probability(150, "1/2", proved=True),
        MODEL.ruin_probability(150, "1/2", digits=30, method="inversion"),
        15,
    )
    other = MODEL.ruin_time_density(2, 3, conditional=True, digits=30, method="inversion")
    assert_encloses(MODEL.ruin_time_density(2, 3, conditional=True, proved=True), other, 15)
    at_once = mp.mpf(3) / 2 * mp.exp(-5) * (1 + 5 + mp.mpf(25) / 2)
    assert_encloses(MODEL.ruin_time_density(2, 0, proved=True), at_once, 15)


def test_an_exact_zero_among_enclosures():
    zero, other = MODEL.joint_density([0, 2], 0, 0, proved=True)
    assert (zero, zero.error, zero.proved) == (0, 0, True)
    assert_encloses(other, mp.mpf(3) / 2 * mp.mpf(5) / 2 * mp.exp(-5) * 25 / 2, 15)


def test_exact_values_are_proved_and_estimates_are_not():
    assert MODEL.ruin_probability(2, 0, proved=True).proved
    assert not MODEL.ruin_probability(2, 3).proved
    assert not MODEL.ruin_probability(2).proved


@pytest.mark.parametrize(
    "call",
    [
        lambda: MODEL.ruin_probability(2, 3, method="inversion", proved=True),
        lambda: MODEL.ruin_probability(2, 3, method="residue", proved=True),
        lambda: MODEL.ruin_probability("sqrt(2)", 3, proved=True),
        lambda: MODEL.ruin_probability("sqrt(2)", proved=True),
        lambda: MODEL.lundberg_roots(proved=True),
        lambda: MODEL.gerber_shiu(2, 1, 1 + sp.I * sp.Symbol("y"), proved=True),
        lambda: MODEL.gerber_shiu(2, 1, "log(1 + y)", proved=True),
        lambda: sr.CramerLundberg(sr.Lomax(4, scale=3), intensity=2, premium_rate=3).ruin_probability(2, proved=True),
        # Two roots coincide, so no two boxes can hold one each.
        pytest.param(
            lambda: sr.CramerLundberg(
                sr.MixedErlang(["1/6", "3/4", "1/12"], rate=6), intensity=2, premium_rate=2
            ).ruin_probability(2, proved=True),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_without_a_bound_the_call_raises(call):
    with pytest.raises(sr.UnsupportedError, match=r"proved"):
        call()


@pytest.mark.parametrize("mean", [Fraction(0), Fraction(1, 7), Fraction(45, 2), Fraction(900)])
def test_the_integer_poisson_weights_keep_their_bound(mean):
    count = poisson_reach(mean, 80)
    rate = mp.mpf(mean.numerator) / mean.denominator
    true = [mp.exp(-rate) * rate**k / mp.factorial(k) for k in range(count)]
    tail = 1 - mp.fsum(true)
    assert tail < mp.ldexp(1, -80)
    error = mp.fsum(abs(mp.ldexp(w, -100) - p) for w, p in zip(poisson_integers(mean, count, 100), true, strict=True))
    assert error + tail <= 2 * tail + mp.ldexp(count + 1, -100)
