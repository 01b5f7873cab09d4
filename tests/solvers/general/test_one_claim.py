"""Tiny values far out in a heavy tail, against the cut, the root, the asymptote and a plain line."""

import pytest

import symruin as sr
from symruin.solvers.general import inversion
from tests.support import assert_digits, mp


def classical(claims, **more):
    return sr.CramerLundberg(claims, intensity=2, loading=0.25, **more)


def along_the_cut(u):
    """Return psi for the tail exp(-sqrt(2 x)), a mixture of exponentials, as an integral along the negative axis."""
    share, z = mp.mpf(4) / 5, mp.sqrt(2 * u)

    def spectrum(x):
        weight = mp.sqrt(mp.pi / 2 / x**3) * mp.exp(-1 / (2 * x))
        tail_transform = mp.mpc(weight * mp.erfi(1 / mp.sqrt(2 * x)) - 1 / x, weight)
        return mp.exp(z - x * u) * (1 - share) * share * weight / (mp.pi * x * abs(1 - share * tail_transform) ** 2)

    # In log x it is a bell of width 1/sqrt(z) around x = 1/z, which the trapezoid rule sums to 30 digits.
    step = 0.5 / mp.sqrt(z)
    return mp.exp(-z) * step * mp.fsum(spectrum(x) * x for x in (mp.exp(k * step) / z for k in range(-26, 27)))


@pytest.mark.slow
@pytest.mark.parametrize("u", [10**5, 10**9])
def test_weibull_claims_of_shape_one_half(u):
    assert_digits(classical(sr.Weibull("1/2", scale="1/2")).ruin_probability(u), along_the_cut(mp.mpf(u)), 15)


def test_many_small_claims_can_be_likelier_than_one_large():
    # exp(-root u) is far above the tail, and exp(root x) times the tail is below 1e-35 from 900 to beyond u.
    with mp.workdps(30):
        shape, places = mp.mpf(4) / 5, [0, 1, 10, 100, 900]
        premium = mp.gamma(1 + 1 / shape) * 5 / 4

        def tilted(r, k):
            return mp.quad(lambda x: x**k * mp.exp(r * x - x**shape), places)

        root = mp.findroot(lambda r: tilted(r, 0) - premium, (0.131, 0.133))
        expected = premium / 5 / (root * tilted(root, 1)) * mp.exp(-root * 10**4)
    assert_digits(classical(sr.Weibull("4/5", scale=1)).ruin_probability(10**4), expected, 15)


@pytest.mark.slow
def test_both_ways_to_ruin_can_matter():
    # The expected value is from one vertical line, at a precision that covers the cancellation.
    assert_digits(classical(sr.Lognormal(meanlog=0, sdlog=0.3)).ruin_probability(618, digits=8), "4.771583862e-100", 8)


@pytest.mark.slow
def test_in_finite_time_the_value_is_the_expected_number_of_claims_above_the_surplus():
    value = classical(sr.Lognormal(meanlog=2, sdlog=1.5)).ruin_probability(10**14, 3, digits=8)
    assert_digits(value, 6 * mp.ncdf((2 - mp.log(10**14)) / 1.5), 8)


@pytest.mark.slow
@pytest.mark.parametrize(
    "ask",
    [
        lambda law: sr.SparreAndersen(law, waits=sr.Erlang(2, rate=3), loading=0.5).ruin_probability(2500, digits=5),
        lambda law: classical(law, volatility=2).ruin_time_transform(2500, "1/10 + I", cause="oscillation", digits=5),
    ],
)
def test_one_line_agrees_where_it_can_be_afforded(ask, monkeypatch):
    law, split, found = sr.Lomax(24, scale=23), inversion.by_one_claim, []
    monkeypatch.setattr(inversion, "by_one_claim", lambda *arguments: found.append(split(*arguments)))
    by_line = ask(law)
    assert_digits(found[0], by_line, 5)


@pytest.mark.slow
def test_a_second_large_claim_counts_where_the_tail_lies_flat():
    # Each new low is, with the chance `huge`, beyond any surplus. The rest fall by about 1, and never reach u.
    law = sr.Mixture([sr.Exponential(rate=2), sr.Lomax(3, scale=10**50)], ["1 - 1e-60", "1e-60"])
    huge = 1 / (1 + mp.mpf(10) ** 10)
    assert_digits(classical(law).ruin_probability(10**4, digits=12), huge / (huge + 0.25), 12)
