"""The insurer's net model."""

import mpmath
import pytest
import sympy as sp

import symruin as sr
from tests.support import assert_digits

GROSS = sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, loading=0.2)


def test_a_quota_share_of_exponential_claims_has_the_textbook_coefficient():
    # R = 2/a - 3/c, for the net premium c = (1.2 - 1.3 (1 - a)) 3/2.
    net = GROSS.reinsured(share=0.8, loading=0.3)
    assert_digits(net.adjustment_coefficient(digits=30), sp.Rational(5, 2) - 3 / sp.Rational("1.41"), 30)
    assert GROSS.reinsured(share="a", loading=0.3).subs({"a": 0.8}) == net


def test_an_excess_of_loss_leaves_an_irrational_premium():
    net = GROSS.reinsured(retention=1.5, loading=0.3)
    assert net.premium_rate == sp.Rational(9, 5) - sp.Rational(39, 20) * sp.exp(-3)
    with mpmath.workdps(40):
        premium = mpmath.mpf("1.8") - mpmath.mpf("1.95") * mpmath.exp(-3)
        root = mpmath.findroot(lambda r: 3 * mpmath.expm1((r - 2) * 1.5) / (r - 2) - premium, 0.4)
        assert_digits(net.adjustment_coefficient(digits=25), str(root), 25)


@pytest.mark.parametrize(
    "claims",
    [
        "phasetype([1, 0, 0], [[-3, 3, 0], [0, -3, 3], [1, 0, -3]])",
        "lomax(2.3456789012345678, scale=1.234567890123)",
        "lognormal(meanlog=0, sdlog=0.7)",
    ],
)
def test_a_net_model_reads_back_and_knows_when_ruin_is_certain(claims):
    gross = sr.CramerLundberg(claims, intensity=2, loading=0.05)
    net = gross.reinsured(retention=0.5, loading=0.3)
    assert sr.parse_model(repr(net)) == net
    assert net.ruin_probability(3) == 1
    with pytest.raises(sr.ModelError, match="net premium is negative"):
        gross.reinsured(retention=0.05, loading=0.3)


def test_the_rest_of_a_model_is_kept():
    renewal = sr.SparreAndersen("uniform(0, 4)", waits="erlang(2, rate=3)", premium_rate=4, first_wait="stationary")
    net = renewal.reinsured(retention=2, loading=0.5)
    assert (net.waits, net.first_wait, net.premium_rate) == (renewal.waits, "stationary", sp.Rational(23, 8))
    shaken = sr.CramerLundberg("constant(2)", intensity=3, loading=0.2, volatility=0.7)
    assert shaken.reinsured(share=0.9, loading=0.3).volatility == shaken.volatility
    assert shaken.reinsured(retention=5, loading=0.3) == shaken == shaken.reinsured(share=1, loading=0.3)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({}, "not neither"),
        ({"retention": 2, "share": 0.5}, "not both"),
        ({"share": 80}, "share must be at most 1"),
        ({"retention": 0}, "retention must be above 0"),
        ({"share": 0.05}, r"premium rate, 1\.8525, is above the insurer's own, 1\.8\. Raise the share"),
    ],
)
def test_bad_terms_are_named(terms, message):
    with pytest.raises(sr.ModelError, match=message):
        GROSS.reinsured(**terms, loading=0.3)


def test_an_infinite_mean_cannot_be_priced():
    with pytest.raises(sr.ModelError, match="infinite"):
        sr.CramerLundberg("lomax(1, scale=2)", intensity=3, premium_rate=9).reinsured(retention=5, loading=0.3)
