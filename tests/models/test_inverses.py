"""The inverse questions: closed forms where there are any, and otherwise the bracket that the digits promise."""

import math
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal

import pytest
import sympy as sp

import symruin as sr
from symruin.solvers.crossing import Crossing
from tests.support import assert_digits

R = sp.Rational
EXPONENTIAL = sr.CramerLundberg(sr.Exponential(mean=2), intensity=3, loading=0.25)
ERLANG = sr.CramerLundberg(sr.Erlang(3, rate=2), intensity=0.7, premium_rate=1.2)
RENEWAL = sr.SparreAndersen(sr.Exponential(rate=0.8), waits=sr.Erlang(2, rate=3), premium_rate=2.2)
LOSING = sr.CramerLundberg(sr.Erlang(2, rate=3), intensity=2, loading=-0.2)
GAMMA = sr.CramerLundberg(sr.Gamma(2.5, rate=2), intensity=0.7, premium_rate=1.2)
LOMAX = sr.CramerLundberg(sr.Lomax(2.5, scale=3), intensity=0.7, premium_rate=1.9)
NO_MEAN = sr.CramerLundberg(sr.Lomax(0.5, scale=3), intensity=0.7, premium_rate=1.9)


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


def neighbours(value):
    """Return the numbers one unit of the last printed digit below and above a value."""
    printed = Decimal(str(value))
    unit = R(10) ** (printed.adjusted() + 1 - value.digits)
    return [R(*printed.as_integer_ratio()) + side * unit for side in (-1, 1)]


@pytest.mark.parametrize(
    ("model", "t", "digits"),
    [
        (ERLANG, "inf", 40),
        (ERLANG, 25, 15),
        (ERLANG, 25, 1),
        (RENEWAL, 6, 15),
        (LOSING, 6, 15),
        slow(GAMMA, 6, 8),
        slow(LOMAX, "inf", 15),
        slow(LOMAX, 6, 3),
    ],
)
def test_capital_brackets_the_target(model, t, digits):
    less, more = model.ruin_probability(neighbours(model.capital_for(0.03, t, digits=digits)), t, digits=digits + 4)
    assert less > R(3, 100) > more


@pytest.mark.parametrize(
    ("model", "t", "digits"),
    [
        (ERLANG, "inf", 30),
        (ERLANG, 25, 15),
        (RENEWAL, 6, 15),
        (GAMMA, "inf", 8),
        slow(LOMAX, "inf", 15),
        slow(LOMAX, 6, 3),
    ],
)
def test_premium_brackets_the_target(model, t, digits):
    less, more = (
        sr.SparreAndersen(model.claims, waits=model.waits, premium_rate=c).ruin_probability(7, t, digits=digits + 4)
        for c in neighbours(model.premium_rate_for(0.03, 7, t, digits=digits))
    )
    assert less > R(3, 100) > more


@pytest.mark.parametrize(
    ("model", "p", "digits"),
    [(ERLANG, "0.3", 15), slow(RENEWAL, "0.999", 15), (LOSING, "0.9", 15), slow(LOMAX, "0.3", 3)],
)
def test_quantile_brackets_the_target(model, p, digits):
    times = neighbours(model.ruin_time_quantile(4, p, digits=digits))
    early, late = model.ruin_probability(4, times, digits=digits + 8) / model.ruin_probability(4, digits=digits + 8)
    assert early < R(p) < late


@pytest.mark.quick_sample(4)
@pytest.mark.parametrize("target", [R(1, 100), R(10) ** -500, R(7, 10), R(4, 5) - R(10) ** -30, sp.exp(-1) * R(4, 5)])
@pytest.mark.parametrize("digits", [3, 120])
def test_capital_for_exponential_claims(target, digits):
    value, expected = EXPONENTIAL.capital_for(target, digits=digits), 10 * sp.log(R(4, 5) / target)
    assert_digits(value, expected.evalf(200, maxn=400), digits)
    assert abs(value - expected.evalf(200, maxn=400)) <= value.error


@pytest.mark.parametrize("target", [R(1, 2), R(10) ** -12, 1 - R(10) ** -8])
def test_premium_from_no_capital_is_the_cost_over_the_target(target):
    assert_digits(ERLANG.premium_rate_for(target, 0), R(21, 20) / target, 15)


def test_quantile_with_no_premium_is_that_of_the_first_wait():
    model = sr.CramerLundberg(sr.Erlang(2, rate=3), intensity=2.5, premium_rate=0)
    assert_digits(model.ruin_time_quantile(0, "1 - 1e-20"), 8 * sp.log(10), 15)


def test_targets_that_need_nothing():
    assert list(EXPONENTIAL.capital_for([0.8, 0.9, 1])) == [0, 0, 0]
    assert EXPONENTIAL.capital_for(0, 0) == EXPONENTIAL.capital_for(0.5, 0.01) == LOSING.capital_for(1) == 0
    assert ERLANG.premium_rate_for(0.2, 30, 2) == ERLANG.premium_rate_for("1 - exp(-1.4)", 0, 2) == 0
    assert list(ERLANG.ruin_time_quantile(3, [0, 1])) == [0, sp.oo]


def test_a_tie_in_the_renewal_model():
    # R = 3/4 solves (2/(2 + c R))**2 = 1 - R at c = 8/3, and psi(0) is 1 - R.
    model = sr.SparreAndersen(sr.Exponential(rate=1), waits=sr.Erlang(2, rate=2), premium_rate="8/3")
    assert model.capital_for(0.25) == 0


def test_a_proved_bracket():
    value = EXPONENTIAL.capital_for(0.01, proved=True)
    assert value.proved and not EXPONENTIAL.capital_for(0.01).proved
    assert abs(value - (10 * sp.log(80)).evalf(40)) <= value.error
    assert ERLANG.ruin_time_quantile(2, 0.4, digits=4, proved=True).proved
    with pytest.raises(sr.UnsupportedError):
        LOMAX.capital_for(0.01, proved=True)


def test_doubles_from_other_processes():
    with ProcessPoolExecutor(1) as executor:
        table = EXPONENTIAL.capital_for([0.01, 0.9, 0.01], dtype=float, executor=executor)
    assert table.dtype == float
    assert list(table) == pytest.approx([10 * math.log(80), 0, 10 * math.log(80)], rel=1e-12)


def test_arguments_broadcast():
    table = ERLANG.capital_for([0.1, 0.01], [[5], ["inf"]], digits=4)
    assert table.shape == (2, 2)
    assert table[1, 0] == ERLANG.capital_for(0.1, digits=4)
    assert ERLANG.capital_for(0.1, 5, digits=4, method="walk").method == "walk"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: LOSING.capital_for(0.1), "ruin is certain"),
        (lambda: ERLANG.capital_for(0, 3), "no capital"),
        (lambda: ERLANG.premium_rate_for(0, 3), "no premium rate"),
        (lambda: NO_MEAN.premium_rate_for(0.1, 3), "mean claim is infinite"),
        (lambda: ERLANG.capital_for(5), "probability must be a number from 0 to 1"),
        (lambda: ERLANG.capital_for(0.1, -2), "t must be 0 or above"),
        (lambda: ERLANG.ruin_time_quantile(2, -0.1), "p must be"),
        (lambda: ERLANG.ruin_time_quantile(2, 0.1, digits=0), "digits"),
        (lambda: sr.CramerLundberg(ERLANG.claims, intensity="lam", loading=1).capital_for(0.1), "symbols lam"),
    ],
)
def test_refusals_say_why(call, words):
    with pytest.raises(sr.ModelError, match=words):
        call()


def test_a_curve_that_stays_on_its_target_raises():
    def curve(points, digits):
        return [sr.Formula("1/4").evaluate(digits=digits) for _ in points]

    with pytest.raises(sr.PrecisionError, match="cannot be told from its target"):
        Crossing(curve, R(1, 4), True, R(2)).solve(5)
