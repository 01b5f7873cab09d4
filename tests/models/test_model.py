"""Models as values, broadcasting, the edges of the loading, and independence from global state."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given

import symruin as sr
from symruin.numeric.runtime.work import Work
from symruin.symbols import beta, lam, theta
from tests.support import assert_digits, models, mp

MODEL = sr.CramerLundberg(sr.Erlang(2, rate="5/2"), intensity="3/2", premium_rate="1.7")


def round_trips(model):
    for copy in (sr.parse_model(repr(model)), pickle.loads(pickle.dumps(model))):
        assert (copy, hash(copy), repr(copy)) == (model, hash(model), repr(model))


@given(models())
def test_random_models_round_trip(model):
    round_trips(model)


def test_symbolic_and_irrational_models_round_trip():
    round_trips(sr.CramerLundberg(sr.Erlang(2, rate=beta), intensity=lam, loading=theta))
    round_trips(sr.CramerLundberg(sr.Exponential(rate=sp.sqrt(2)), intensity=sp.pi, premium_rate=3))


def test_models_are_immutable_and_differ_by_parameter():
    with pytest.raises(AttributeError):
        MODEL.premium_rate = 2
    assert sr.CramerLundberg(MODEL.claims, intensity="3/2", premium_rate="1.8") != MODEL


@pytest.mark.parametrize("rate", [1.7, "17/10", Fraction(17, 10), Decimal("1.7"), np.float64(1.7)])
def test_every_spelling_of_a_number_gives_one_model(rate):
    model = sr.CramerLundberg(MODEL.claims, intensity=1.5, premium_rate=rate)
    assert (model, model.loading) == (MODEL, sp.Rational(5, 12))


def test_arguments_broadcast():
    us, ts = [0, "0.7"], [0, "1.3", "inf"]
    grid = MODEL.ruin_probability([[u] for u in us], ts)
    assert grid.shape == (2, 3)
    for i, j in np.ndindex(2, 3):
        assert_digits(grid[i, j], MODEL.ruin_probability(us[i], ts[j], digits=20), 15)
    assert MODEL.ruin_time_summary(us).mean.shape == (2,)
    assert MODEL.ruin_probability([]).shape == (0,)


@pytest.mark.parametrize("loading", [0, "-0.3", -1])
def test_ruin_is_certain_without_a_positive_loading(loading):
    model = sr.SparreAndersen(MODEL.claims, waits=sr.Erlang(2, rate=3), loading=loading)
    assert (model.ruin_probability(4), model.survival_probability(4)) == (1, 0)
    assert (model.ruin_time_moment(4, 1) == sp.oo) == (loading == 0)
    with pytest.raises(sr.UnsupportedError, match="loading"):
        model.adjustment_coefficient()


@pytest.mark.parametrize("method", ["inversion", "walk"])
def test_without_premiums_ruin_is_the_total_of_claims_passing_u(method):
    model = sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate=0)
    # n claims by t = 2, of which the surplus 5/2 pays for all.
    terms = [mp.exp(-6) * 6**n / mp.factorial(n) * mp.gammainc(n, 0, 5, regularized=True) for n in range(1, 60)]
    assert_digits(model.survival_probability("5/2", 2, digits=25, method=method), mp.exp(-6) + mp.fsum(terms), 25)
    assert_digits(model.ruin_time_moment("5/2", 1, digits=25), Fraction(1 + 5, 3), 25)


def test_the_density_at_time_zero_is_the_rate_of_a_ruinous_claim():
    assert_digits(MODEL.ruin_time_density(2, 0, digits=30), sp.Rational(3, 2) * 6 * sp.exp(-5), 30)


def sample(digits):
    values = [MODEL.ruin_probability("0.7", "1.3", digits=digits, method=name) for name in ("inversion", "walk")]
    values += [MODEL.ruin_probability("0.7", digits=digits), MODEL.ruin_time_moment("0.7", 2, digits=digits)]
    return list(map(str, values))


@pytest.mark.parametrize("dps", [3, 200])
def test_global_precision_is_neither_used_nor_changed(dps):
    expected = sample(25)
    with mpmath.workdps(dps):
        assert sample(25) == expected
        assert mpmath.mp.dps == dps


@pytest.mark.slow
def test_threads_give_the_same_digits():
    counts, interval = [8, 40, 15, 30], sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(sample, counts))
    finally:
        sys.setswitchinterval(interval)
    assert together == list(map(sample, counts))


def test_an_interrupt_leaves_no_trace(monkeypatch):
    """Interrupt one call ever later, until it ends."""

    def state():
        return mpmath.mp.prec, mpmath.iv.prec, sys.getrecursionlimit(), np.geterr()

    model = sr.CramerLundberg(sr.Erlang(3, rate=2), intensity="3/2", premium_rate=33)
    expected = model.ruin_probability(2, "1/50", digits=34, method="walk")
    before, spend, value, interrupts = state(), Work.spend, None, 0

    def interrupted(*arguments):
        if next(remaining, None) is None:
            raise KeyboardInterrupt
        spend(*arguments)

    monkeypatch.setattr(Work, "spend", interrupted)
    while value is None:
        remaining = iter(range(2**interrupts - 1))
        try:
            value = model.ruin_probability(2, "1/50", digits=30, method="inversion")
        except KeyboardInterrupt:
            interrupts += 1
        assert state() == before
    assert interrupts >= 3
    assert_digits(value, expected, 30)
