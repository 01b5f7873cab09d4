"""No verdict rests on a shared name or on SymPy's floating point, and none of SymPy's errors gets out."""

import pytest
import sympy as sp

import symruin as sr
from symruin import verify
from symruin.checking.points import Domain
from symruin.checking.sides import FormulaSide
from symruin.checking.verification import as_side


@pytest.mark.parametrize("second", [sp.Dummy("x"), sp.Symbol("x")])
def test_a_dummy_is_no_other_symbol(second):
    first = sp.Dummy("x")
    verdict = verify(3 * first, 3 * second)
    assert verdict.status == "refuted"
    assert verdict.counterexample[first] != verdict.counterexample[second]
    assert abs(float(verdict.claimed_value) - 3 * verdict.counterexample[first]) < 1e-12
    assert verify(first - second, 0).status == "refuted"
    assert verify((first + second) * (first - second), first**2 - second**2).status == "proved"
    assert verify(sp.Abs(first - second), first - second, ranges={first: (5, 6), second: (3, 4)}).status == "agrees"


def test_text_can_name_a_dummy():
    assert verify(sp.Dummy("a") ** 2, "a*a").status == "proved"


@pytest.mark.parametrize(
    ("text", "wrong"),
    [
        ("floor(erf(30))", "1"),
        ("a*ceiling(-erf(30))", "-a"),
        pytest.param("Sum(floor(erf(30*k)), (k, 1, 2))", "2", marks=pytest.mark.slow),
    ],
)
def test_sympys_floating_point_proves_nothing(text, wrong):
    assert verify(text, wrong).status != "proved"


def test_a_constant_that_is_held_back_keeps_its_value():
    assert verify("a*floor(exp(3))", "20*a")
    assert verify("a*floor(exp(3))", "21*a").status == "refuted"


@pytest.mark.slow
def test_a_maximum_that_sympy_cannot_order():
    assert verify("Max(1-erf(u),0)", "erfc(u)", ranges={"u": (0, 40)}).status == "agrees"
    assert verify("Max(1-erf(u),0)", "erfc(u)").status == "agrees"
    assert str(verify("Max(1-erf(u),0)", "erfc(3*u)")).startswith("refuted")


@pytest.mark.parametrize("error", [ValueError, TypeError, NotImplementedError, sp.PolynomialError])
def test_an_error_of_sympy_leaves_a_claim_undecided(monkeypatch, error):
    def refuse(*arguments):
        raise error("not comparable")

    monkeypatch.setattr(FormulaSide, "value", refuse)
    verdict = verify("sin(2*a)", "2*sin(a)*cos(a)")
    assert verdict.status == "undecided"
    assert "not comparable" in verdict.remark


@pytest.mark.parametrize("scale", [1, 2, 10])
def test_no_point_is_a_pole_of_gamma(scale):
    domain = Domain([as_side(f"gamma({scale}*a + 1)", "claimed")], None)
    orders = [scale * domain.point(plan)["a"] + 1 for plan in domain.plans]
    assert min(orders) < 0
    assert not [order for order in orders if order.is_Integer and order <= 0]


def test_the_recurrence_of_gamma():
    verdict = sr.verify("gamma(a+1)", "a*gamma(a)")
    assert (verdict.status, verdict.remark) == ("agrees", "")
