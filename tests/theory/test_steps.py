"""The equations in `.steps` are true."""

import pytest
import sympy as sp
from sympy.core.function import AppliedUndef

import symruin as sr
from symruin.symbols import alpha, beta, c, delta, lam, p, rho, s, t, u
from tests.support import assert_digits

R = sp.Rational
POINT = {lam: R(3, 2), c: R(17, 10), alpha: R(5, 2), beta: R(21, 5), p: R(3, 10), u: R(7, 10), t: R(3, 10)}
DELTA = 40  # large, so that every series in it converges quickly
EXPONENTIAL, ERLANG = sr.Exponential(rate=alpha), sr.Erlang(2, rate=alpha)
MIXED = sr.MixedErlang([p, 1 - p], rate=alpha)
TWO = sr.Mixture([sr.Exponential(rate=alpha), sr.Exponential(rate=beta)], [p, 1 - p])


def classical(claims):
    return sr.CramerLundberg(claims, intensity=lam, premium_rate=c)


def exact(value):
    return R(str(value))


class Checker:
    """Gives the letters of a derivation their meanings from the numeric model, and runs both sides of a step."""

    def __init__(self, model, formula):
        self.formula, self.model = formula, model.subs({k: v for k, v in POINT.items() if k in model.free_symbols})
        roots = self.model.lundberg_roots(DELTA, digits=30)
        self.rho, self.left = exact(roots.right[0]), roots.left
        self.values = {k.name: v for k, v in POINT.items()} | {"delta": DELTA, "rho": self.rho}
        lundberg = c * s - lam + lam * model.claims.laplace(s)
        self.functions = {"phi": lambda at, _: self.phi(at), "L": lambda at: lundberg.subs(s, at)}

    def phi(self, surplus):
        return exact(self.model.ruin_time_transform(sp.S(surplus).subs(POINT), DELTA, digits=30))

    def side(self, expr, values):
        expr = expr.replace(
            lambda e: isinstance(e, AppliedUndef) and e.name in self.functions,
            lambda e: self.functions[e.name](*e.args),
        )
        formula = sr.Formula(expr, self.formula.where, _floors=self.formula._floors)
        formula = formula.truncate(values["terms"]) if "terms" in values else formula
        known = self.values | values
        return formula.evaluate({v: known[v.name] for v in formula.free_symbols if v.name in known}, digits=14)

    def holds(self, words, place=0, **values):
        line = [step.equation for step in self.formula.steps if words in step.text][place]
        assert_digits(str(self.side(line.lhs, values)), self.side(line.rhs, values), 12)


@pytest.mark.parametrize(("claims", "poles"), [(ERLANG, [alpha]), (TWO, [alpha, beta])], ids=["erlang", "mixture"])
def test_residue(claims, poles):
    model = classical(claims)
    check, z = Checker(model, model.symbolic.ruin_probability(u, t, method="residue")), R(1, 50)
    lundberg = check.functions["L"]
    check.holds("Lundberg", s=2)
    double = check.formula.steps[1].equation.rhs
    ruin = check.model.symbolic.double_transform(2, DELTA).evaluate(digits=20)
    assert_digits(check.side(double, {"s": 2}), (R(1, 2) - exact(ruin)) / DELTA, 14)
    for place, pole in enumerate(poles):
        level = sp.numer(sp.together((lundberg(s) - lundberg(z - pole)).subs(POINT)))
        v = 1 / exact(max(sp.Poly(level, s).nroots(n=30), key=abs))
        for words in ("The exponent", "vanishes with z", "Its coefficients", "analytic factor"):
            check.holds(words, place, z=z, v=v)
        check.holds("singular factor", place, z=2)


@pytest.mark.parametrize("claims", [ERLANG, MIXED, TWO], ids=["erlang", "mixed erlang", "mixture"])
def test_erlang_series(claims):
    model = classical(claims)
    check = Checker(model, model.symbolic.ruin_probability(u, t, method="erlang_series"))
    rate = POINT[beta if claims is TWO else alpha]
    z = rate / (rate + check.rho)
    check.functions["Q"] = lambda _: claims.laplace(check.rho)
    for words in (
        "Count a claim",
        "The transform of one stage",
        "Sum over the falls",
        "ready for",
        "Erlang transforms",
    ):
        check.holds(words, z=z, s=check.rho)
    if claims is not ERLANG:
        check.holds("its powers", z=z, i=3)
    if claims is TWO:
        check.holds("generating function", z=R(1, 20), v=R(1, 30), terms=14)


def test_bessel():
    model = classical(EXPONENTIAL)
    check = Checker(model, model.symbolic.ruin_time_density(u, t, method="bessel"))
    f, root = check.phi(0), exact(check.left[0])
    check.functions["w"] = lambda *_: exact(
        check.model.ruin_time_density(POINT[u], POINT[t], digits=20, method="inversion")
    )
    for words in ("Lundberg's", "root on the left", "powers of f", "Bessel function", "Invert"):
        check.holds(words, s=root, f=f, k=3)
    quadratic = next(step.equation.lhs for step in check.formula.steps if "smaller root" in step.text)
    assert abs(float(check.side(quadratic, {"f": f}))) < 1e-25


def test_closed_moment():
    model = classical(EXPONENTIAL)
    check = Checker(model, model.symbolic.ruin_time_moment(u, sp.Symbol("k")))
    z = check.phi(0) - (lam / (c * alpha)).subs(POINT)
    check.functions["m"] = lambda *_: exact(check.model.ruin_time_moment(POINT[u], 3, digits=20, method="contour"))
    for words in ("The transform, where", "ready for", "The moment"):
        check.holds(words, z=z, k=3)


def test_convolution():
    model = classical(EXPONENTIAL)
    check = Checker(model, model.symbolic.ruin_time_density(u, t, method="convolution"))
    # Each fall is exponential, so that its convolutions are Erlang.
    check.functions["H"] = lambda n, at: sp.lowergamma(n, alpha * at) / sp.factorial(n - 1) / (alpha + rho) ** n
    for words in ("first fall", "compound geometric", "Regroup", "binomial theorem"):
        check.holds(words, s=2, m=3)
    # Past t = 1 the factor exp(-delta t) leaves less than the digits compared.
    line = next(step.equation for step in check.formula.steps if "first gained" in step.text)
    left, right = (check.side(side.xreplace({sp.oo: 1}), {"x": R(1, 10)}) for side in line.args)
    assert_digits(str(left), right, 12)


def test_root_expansion():
    model = classical(ERLANG)
    check = Checker(model, model.symbolic.root_expansion(sp.exp(-rho * t), delta))
    for words in ("fixed point", "Taylor coefficients"):
        check.holds(words, w=R(1, 3), m=3)


def test_renewal_series():
    model = sr.SparreAndersen(EXPONENTIAL, waits=sr.Erlang(2, rate=beta), premium_rate=c)
    check = Checker(model, model.symbolic.ruin_time_density(u, t))
    for step in check.formula.steps:
        check.holds(step.text, f=check.phi(0))
