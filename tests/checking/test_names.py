"""A claim gets the reference's names, the usual ones, a label, definitions, and decimals that are rounded."""

import pickle

import pytest
import sympy as sp

import symruin as sr
from symruin import verify
from symruin.symbols import beta, c, delta, lam, mu, theta, u

EXPONENTIAL = sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium_rate=c).symbolic
ERLANG = sr.CramerLundberg(sr.Erlang(2, rate=beta), intensity=lam, premium_rate=c).symbolic
RENEWAL = sr.SparreAndersen(sr.Exponential(rate=beta), waits=sr.Erlang(2, rate=lam), premium_rate=c).symbolic
EXAMPLE = sr.CramerLundberg(sr.Erlang(2, rate=2), intensity=1, premium_rate=1.2).symbolic
ROUNDED = "0.8518*exp(-0.2268*u) - 0.0185*exp(-2.9399*u)"


@pytest.mark.parametrize(
    ("model", "surplus", "claim", "slip"),
    [
        (EXPONENTIAL, u, "(1 - R/beta)*exp(-R*u)", "(1 - R/beta)*exp(-rho*u)"),
        (EXPONENTIAL, u, "(1 - R/β)*e^(-R_1*u)", "(1 - R/β)*e^(R_1*u)"),
        (EXPONENTIAL, 0, "1 - delta/(c*rho)", "1 - delta/(c*R)"),
        (ERLANG, 0, "1 - delta/(c*rho)", "1 - delta/rho"),
        (ERLANG, 0, "1 - R*R2/beta**2", "1 - R*R1/beta**2"),
        (ERLANG, 0, "1 - Product(R_i/beta, (i, 1, 2))", "1 - Sum(R(i)/beta, (i, 1, 2))"),
        (RENEWAL, 0, "1 - delta*(delta + 2*lambda)/(c**2*r_1*r_2)", "1 - delta*(delta + 2*lambda)/(c*r_2)**2"),
        (RENEWAL, u, "phi(0) = 1 - R/beta", "phi(u) = 1 - R/beta"),
    ],
)
def test_the_roots_have_their_usual_meanings(model, surplus, claim, slip):
    reference = model.ruin_time_transform(surplus, delta)
    assert verify(claim, reference).status == "proved"
    assert verify(slip, reference).status == "refuted"


def test_a_formula_proves_its_own_expression_and_its_own_latex():
    for formula in (
        ERLANG.ruin_time_moment(u, 1),
        RENEWAL.ruin_time_transform(u, delta),
        ERLANG.ruin_probability(u, "t"),
    ):
        assert verify(formula.expr, formula).status == "proved"
    assert verify(ERLANG.ruin_time_moment(u, 1).latex(), ERLANG.ruin_time_moment(u, 1))


@pytest.mark.slow
def test_the_usual_names_follow_values_new_names_and_arithmetic():
    transform = ERLANG.ruin_time_transform(0, delta)
    assert verify("1 - 1/(15*rho)", transform.subs({delta: "1/5", c: 3}))
    assert not verify("1 - 1/(15*rho)", transform.subs({delta: "1/5", c: 4}))
    assert verify("1 - q/(k*rho)", transform.rename({"delta": "q", "c": "k"}))
    assert verify("delta/(c*rho)", pickle.loads(pickle.dumps(1 - transform)))
    # The transform at delta = 0 holds for any loading, and is 1 for a negative one.
    assert not verify("1/(1 + theta)", ERLANG.ruin_time_transform(0, 0))
    assert verify(r"\frac{1}{1 + \theta}, \quad \theta > 0", ERLANG.ruin_time_transform(0, 0))
    assert verify("lambda/(c*(beta + rho))", EXPONENTIAL.ruin_time_transform(0, 0))


def test_a_symbol_of_the_model_keeps_its_meaning():
    model = sr.CramerLundberg(sr.Exponential(mean=theta), intensity=lam, premium_rate=c).symbolic
    assert verify("lambda*theta/c", model.ruin_probability(0))
    assert not verify("1/(1 + theta)", model.ruin_probability(0))
    assert not verify("1/(1 + theta)", "lambda/(c*beta)")
    assert not verify("1/(1 + theta)", ERLANG.ruin_probability(0), ranges={"theta": (0, 1)})


def test_a_name_with_no_member_or_no_formula_is_refused():
    with pytest.raises(sr.ModelError, match="no R_3: the model has R_1 to R_2"):
        verify("R_3", ERLANG.ruin_probability(u))
    gamma = sr.CramerLundberg(sr.Gamma("3/2", rate=2), intensity=2, premium_rate=3).symbolic
    with pytest.raises(sr.UnsupportedError, match="R has no formula"):
        verify("R", gamma.ruin_probability(0))


def test_further_definitions():
    psi = EXPONENTIAL.ruin_probability(u)
    assert verify("b*exp((a - beta)*u)", psi, where=["b = a/beta", "a = lambda/c"]).status == "proved"
    assert verify("f(u)", psi, where=["f(x) = (1 - R/beta)*exp(-R*x)"]).status == "proved"
    assert verify("exp(-k*u)/(1 + g)", psi, where={"c": "(1 + g)*lambda/beta", "k": "beta*g/(1 + g)"})
    assert verify("2*a", "a + lambda/c", where="a = lambda/c").status == "proved"
    wrong = verify("lambda/(c*beta)*exp(-R*u)", psi, where=["R = beta - lambda"])
    assert wrong.status == "refuted"
    assert verify(wrong.repair, psi)


@pytest.mark.slow
def test_a_repair_leaves_the_references_definitions_alone():
    psi = ERLANG.ruin_time_moment(u, 1)
    verdict = verify("Sum((u*dR(i)*nu(i) + dnu(i))*exp(-u*R(i)), (i, 1, 2))", psi)
    assert "a sign is wrong" in verdict.hint
    assert verdict.repair.where == verdict.read_as.where


def test_a_hint_offers_the_other_meaning_of_rho():
    claim, psi = "rho*exp(-beta*(1 - rho)*u)", EXPONENTIAL.ruin_probability(u)
    assert "define rho = lam/(beta*c)" in verify(claim, psi).hint
    assert verify(claim, psi, where=["rho = lambda/(beta*c)"])
    assert "define c = 6/5 and lam = 1" in verify("lambda/c", EXAMPLE.ruin_probability(0)).hint


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"where": ["a + 1"]}, "one name and its value"),
        ({"where": ["a = 2*b", "b = a + 1"]}, "circle"),
        ({"where": ["a = 2", "a = 3"]}, "a is defined twice"),
        ({"where": 3}, "list of definitions"),
        ({"syntax": "fortran"}, "unknown syntax"),
        ({"rounded": "yes"}, "rounded"),
    ],
)
def test_bad_options(keywords, message):
    with pytest.raises(sr.ModelError, match=message):
        verify("a", "x", **keywords)


def test_labels_chains_and_syntaxes():
    psi = EXPONENTIAL.ruin_probability(u)
    assert verify(r"\psi(x) = \frac{\lambda}{c\beta} e^{-Rx}", psi).status == "proved"
    assert verify(sp.Eq(sp.Function("psi")(0), lam / (c * beta)), psi).status == "proved"
    assert verify("Exp[-R u]/(1 + theta)", psi, syntax="mathematica").status == "proved"
    chain = verify(r"\psi(0) = \frac{\lambda}{c\beta} = \frac{1}{\theta} = 1 - R/\beta", psi)
    assert (chain.status, chain.remark) == ("refuted", "in side 2 of 3")
    assert verify("μ*e^(-μ*x)", mu * sp.exp(-mu * sp.Symbol("x"))).status == "proved"
    assert verify("e^2", sp.Symbol("e") ** 2).status == "proved"


@pytest.mark.parametrize(
    ("label", "surplus"),
    [
        (r"\phi(u + x)", "(u + x)"),
        (r"\phi(2u)", "2u"),
        (r"\mathbb{E}_u\left(e^{-\delta T}\right)", "u"),
        (r"\mathbb{E}_x[e^{-\delta\tau}; \inf_{t > 0} U(t) < 0]", "x"),
        (r"\phi(u) = E(e^{-\delta T} 1_{\{U(t) < 0 \text{ for some } t\}})", "u"),
        (r"E\,e^{-\delta T}", "u"),
    ],
)
def test_a_label_says_where_the_surplus_starts(label, surplus):
    transform = EXPONENTIAL.ruin_time_transform(u, delta)
    assert verify(rf"{label} = (1 - R/\beta) e^{{-R {surplus}}}", transform).status == "proved"
    assert verify(rf"{label} = (1 - R/\beta) e^{{-2R {surplus}}}", transform).status == "refuted"


def test_no_value_in_a_label_is_lost_in_silence():
    psi = EXPONENTIAL.ruin_probability(u)
    assert verify(r"\psi(2u) = \frac{e^{-Ru}}{1 + \theta}", psi).status == "refuted"
    assert verify(r"\psi(3) = \frac{e^{-Ru}}{1 + \theta}", psi).remark == "the argument 3 of psi(3) is not used"
    assert "whole left side 1 - phi(u)" in verify(r"1 - \phi(u) = \frac{e^{-Ru}}{1 + \theta}", psi).remark
    assert verify(r"\chi(b, b) = 1", EXPONENTIAL.reach_probability(u, "b"))
    with pytest.raises(sr.ModelError, match="several equations for psi"):
        verify(r"\psi(u) = \frac{e^{-Ru}}{1 + \theta}, \quad \psi(0) = \frac{1}{\theta}", psi)
    with pytest.raises(sr.ModelError, match="foo"):
        verify(r"P(T < \infty) = \foo e^{-Ru}", psi)


def test_a_definition_that_both_share_need_not_be_worked_out():
    parisian = EXPONENTIAL.parisian_ruin_probability(u, "d")
    assert verify(parisian.latex(), parisian).status == "proved"
    assert verify("2 g(1), where g(x) = x + 1", "g(1) + g(1), where g(x) = x + 2").status == "refuted"


def test_a_hint_says_what_a_name_in_plain_text_may_have_meant():
    assert "define Ru = R*u" in verify("exp(-Ru)/(1 + theta)", EXPONENTIAL.ruin_probability(u)).hint
    assert "define ct = c*t and e = E" in verify("u + ct/e", "u + c*t*exp(-1)").hint


def test_a_verdict_states_its_assumptions_and_its_reading():
    assert "x >= 0" in str(verify("sqrt(x**2)/x", "1"))
    assert verify("sqrt(a**2)", "a", ranges={"a": (0, 3)}).assumptions == ("0 < a < 3",)
    assert "n is a whole number" in verify("Sum(k, (k, 1, n))", "n*(n + 1)/2").assumptions
    verdict = verify(r"\psi(0) = (1 + \theta)^{-1}", EXPONENTIAL.ruin_probability(u))
    assert {"c > lam/beta", "u = 0", "theta is the loading"} <= set(verdict.assumptions)
    assert "u >= 0" not in verdict.assumptions
    assert verdict.read_as.evaluate({"c": 4, "lam": 3, "beta": 2}) == sp.Rational(3, 8)


def test_rounded_coefficients_agree_only_as_rounded():
    psi = EXAMPLE.ruin_probability(u)
    assert verify(ROUNDED, psi, rounded=True).status == "agrees"
    assert verify(psi.decimal(3), psi, rounded=True).status == "agrees"
    exactly = pickle.loads(pickle.dumps(verify(ROUNDED, psi)))
    assert exactly.status == "refuted"
    assert "agrees as rounded" in exactly.hint


# The roots are (19 -+ sqrt(265))/12, which are 0.226765 and 2.939902.
@pytest.mark.quick_sample(3)
@pytest.mark.parametrize(
    ("right", "wrong", "hint"),
    [
        ("2.9399", "2.9939", "write 2.9399 for 2.9939"),
        ("0.2268", "0.2267", "write 0.2268 for 0.2267"),
        ("0.2268", "0.22680", "write 0.22676 for 0.22680"),
        ("-2.9399", "2.9399", "write -2.9399 for 2.9399"),
        ("- 0.0185", "+ 0.0185", "write -0.0185 for 0.0185"),
        ("0.0185*", "0.0185*u*", None),
        (" - 0.0185*exp(-2.9399*u)", "", None),
    ],
)
def test_a_wrong_coefficient_is_named(right, wrong, hint):
    verdict = verify(ROUNDED.replace(right, wrong), EXAMPLE.ruin_probability(u), rounded=True)
    assert verdict.status == "refuted"
    assert verdict.hint is None if hint is None else verdict.hint.endswith(hint)


@pytest.mark.slow
def test_decimals_in_products_cases_and_definitions():
    assert verify("0.2*1.9*x", "x/3", rounded=True)
    assert verify("0.2*1.9*x", "x/9", rounded=True).status == "refuted"
    assert verify("a*exp(-0.33*x)", "exp(-x/3)/7", where=["a = 0.143"], rounded=True)
    cases = "Piecewise(({}*a, a < 500), ({}, True))"
    assert verify(cases.format("0.33", "0.143"), cases.format("1/3", "1/7"), rounded=True)
    assert not verify(cases.format("0.33", "0.134"), cases.format("1/3", "1/7"), rounded=True)


def test_a_form_that_is_near_but_not_exact_is_undecided():
    assert verify("0.33*sin(x) + 2", "sin(x)/3 + 2 + cos(x)/10**9", rounded=True).status == "undecided"


@pytest.mark.slow
def test_a_frequency_that_is_printed_twice():
    psi = sr.CramerLundberg(sr.Erlang(3, rate=3), intensity=2, premium_rate=3).symbolic.ruin_probability(u)
    printed = psi.decimal(4)
    assert verify(printed, psi, rounded=True)
    (sine,) = printed.atoms(sp.sin)
    (frequency,) = sine.atoms(sp.Float)
    slip = sp.Float(frequency + 0.02, 4)
    verdict = verify(printed.xreplace({sine: sp.sin(slip * u)}), psi, rounded=True)
    assert verdict.hint.endswith(f"write {frequency} for {slip}")
