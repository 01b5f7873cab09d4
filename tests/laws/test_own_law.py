"""A user's own law, by the recipe in the manual."""

import pickle

import pytest
import sympy as sp

import symruin as sr
from symruin.symbols import beta
from tests.support import assert_digits, exported


class HalfGamma(sr.Law):
    def __init__(self, *, rate):
        self.rate = sp.sympify(rate)
        self.freeze(rate=self.rate)

    def transform(self, s):
        return (self.rate / (self.rate + s)) ** sp.Rational(5, 2)


class OldNames(sr.Law):
    _is_rational = False

    def __init__(self):
        self._freeze()

    def _laplace(self, s):
        return (3 / (3 + s)) ** sp.Rational(5, 2)

    def _pdf(self, x):
        return sr.Gamma("5/2", rate=3).pdf(x)

    def _tail(self, x):
        return 1 - sr.Gamma("5/2", rate=3).cdf(x)

    def _moment(self, k):
        return sr.Gamma("5/2", rate=3).moment(k)

    def _decay(self):
        return sp.Integer(3)


class Doubled:
    def _laplace(self, s):
        return super()._laplace(s) ** 2

    def _conditions(self):
        return (*super()._conditions(), self.rate > 1)


class TwoExponentials(Doubled, sr.Law):
    def __init__(self, rate):
        self.rate = sp.sympify(rate)
        self._freeze(self.rate)

    def _laplace(self, s):
        return sr.Exponential(rate=self.rate)._laplace(s) ** 2


class Stage(sr.Law):
    def __init__(self, rate):
        self.rate = sp.sympify(rate)
        self.freeze(self.rate)

    def transform(self, s):
        return self.rate / (self.rate + s)


@pytest.mark.parametrize("law", [HalfGamma(rate=3), OldNames()], ids=repr)
def test_a_transform_that_is_not_rational_is_not_taken_for_one(law):
    own, known = (sr.CramerLundberg(claims, intensity=2, loading="1/4") for claims in (law, sr.Gamma("5/2", rate=3)))
    assert not law.is_rational and law.mean == sp.Rational(5, 6) and pickle.loads(pickle.dumps(law)) == law
    assert_digits(own.ruin_probability(2, digits=8), known.ruin_probability(2), 8)
    assert_digits(own.adjustment_coefficient(digits=8), known.adjustment_coefficient(), 8)


class TwoStages(Doubled, Stage):
    pass


class Defective(Stage):
    def transform(self, s):
        return 2 / (self.rate + s)


@pytest.mark.parametrize("law", [TwoStages, TwoExponentials])
def test_the_first_names_work_through_mixins_and_super(law):
    assert law(3).mean == sp.Rational(2, 3) and law(beta).conditions() == (beta > 1,)
    assert_digits(sr.CramerLundberg(law(3), intensity=2, premium_rate=5).ruin_probability(0), sp.Rational(4, 15), 15)


def test_an_own_law_must_have_mass_one():
    with pytest.raises(sr.ModelError, match="must be 1 at s = 0, and it is 2/3"):
        sr.CramerLundberg(Defective(3), intensity=2, premium_rate=5).ruin_probability(0)


def test_a_formula_enforces_that_an_own_law_has_a_density():
    formula = sr.CramerLundberg(Stage(sp.Symbol("beta")), intensity=2, premium_rate=3).symbolic.ruin_probability(0)
    assert_digits(exported(formula)(beta=4), sp.Rational(1, 6), 15)
    for run in (lambda: exported(formula)(beta=-4), lambda: formula.evaluate({beta: -4})):
        with pytest.raises(sr.ModelError, match=r"negative|decay"):
            run()
