"""One-token changes to correct formulas. Plain mpmath, not symruin, says which of them change the value."""

import re

import mpmath
import pytest
import sympy as sp

import symruin as sr
from symruin.checking import verify
from symruin.symbols import beta, c, delta, lam, mu, t, u

SYMBOLS = {"u": u, "t": t, "c": c, "lam": lam, "mu": mu, "beta": beta, "delta": delta}
CLASSICAL = sr.CramerLundberg(sr.Exponential(rate=mu), intensity=lam, premium_rate=c).symbolic
RENEWAL = sr.SparreAndersen(sr.Exponential(rate=mu), waits=sr.Erlang(2, rate=beta), premium_rate=c).symbolic
PHI = "(lam + delta + c*mu - sqrt((lam + delta + c*mu)**2 - 4*lam*c*mu))/(2*c*mu)"
Z = "2*sqrt(lam*mu*t*(u + c*t))"
CASES = {
    "ruin": ("lam/(c*mu)*exp(-(mu - lam/c)*u)", lambda: CLASSICAL.ruin_probability(u)),
    "mean": ("(c + lam*u)/(c*(c*mu - lam))", lambda: CLASSICAL.ruin_time_moment(u, 1, conditional=True)),
    "variance": ("(c*mu + lam + 2*lam*mu*u)/(c*mu - lam)**3", lambda: CLASSICAL.ruin_time_summary(u).variance),
    "transform": (PHI, lambda: CLASSICAL.ruin_time_transform(0, delta)),
    "adjustment": ("(mu*c - 2*beta + sqrt(mu**2*c**2 + 4*mu*beta*c))/(2*c)", RENEWAL.adjustment_coefficient),
    "density": (
        f"lam*exp(-mu*u - (lam + c*mu)*t)*(besseli(0, {Z}) - c*t/(u + c*t)*besseli(2, {Z}))",
        lambda: CLASSICAL.ruin_time_density(u, t, method="bessel"),
    ),
}
SWAPS = {"+": ["-"], "-": ["+"], "*": ["/"], "/": ["*"], "**": ["*"], "sqrt": [""], "exp": [""], "besseli": ["besselj"]}
POINTS = [
    {"u": "0.7", "t": "1.3", "c": "1.7", "lam": "1.5", "mu": "2.5", "beta": "3.1", "delta": "0.8"},
    {"u": "2.3", "t": "0.4", "c": "3.3", "lam": "0.6", "mu": "0.9", "beta": "1.2", "delta": "2.1"},
]


def mutants(text):
    for token in re.finditer(r"\*\*|[-+*/]|\w+", text):
        word = token.group()
        if word in SYMBOLS:
            others = ["1", "c" if word != "c" else "mu"]
        else:
            others = [str(int(word) + 1), str(int(word) - 1)] if word.isdigit() else SWAPS[word]
        for other in others:
            yield text[: token.start()] + other + text[token.end() :]


def plain_values(text):
    mp = mpmath.mp.clone()
    mp.dps = 50
    functions = {name: getattr(mp, name) for name in ("exp", "sqrt", "besseli", "besselj")}
    return [eval(text, functions | {name: mp.mpf(x) for name, x in point.items()}) for point in POINTS]


def check_mutants(name):
    text, make = CASES[name]
    reference, true = make(), plain_values(text)
    assert verify(sp.sympify(text, SYMBOLS), reference)
    for mutant in mutants(text):
        changed = any(abs(x - y) > 1e-40 for x, y in zip(plain_values(mutant), true, strict=True))
        verdict = verify(sp.sympify(mutant, SYMBOLS), reference)
        assert verdict.status == "refuted" if changed else verdict, mutant


def test_there_are_over_200_mutants():
    assert len({mutant for text, _ in CASES.values() for mutant in mutants(text)}) > 200


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize("name", [n if n != "density" else pytest.param(n, marks=pytest.mark.slow) for n in CASES])
def test_each_change_of_value_is_refuted(name):
    check_mutants(name)


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize("name", CASES)
def test_no_rewriting_is_refuted(name):
    text, make = CASES[name]
    expr, reference = sp.sympify(text, SYMBOLS), make()
    rewritings = {
        sp.expand(expr),
        sp.together(expr),
        sp.powsimp(expr),
        sp.factor_terms(expr),
        sp.exp(sp.log(7 * expr)) / 7,
    }
    for rewriting in (*rewritings, expr * (sp.sin(c) ** 2 + sp.cos(c) ** 2)):
        assert verify(rewriting, reference), rewriting
