"""The law of the deficit at ruin, alone and with the time of ruin."""

import json
import runpy
from itertools import pairwise

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symruin as sr
from symruin.cli import main
from symruin.symbols import alpha, beta, c, delta, lam, p, t, u, y
from tests.support import (
    any_loadings,
    assert_digits,
    fractions,
    laws,
    models,
    mp,
    rates,
    reference_call,
    reference_rows,
    surpluses,
    times,
    with_step_names,
)

Q = sp.Rational
POINT = {alpha: Q(4, 5), beta: Q(5, 2), p: Q(3, 10), lam: Q(13, 10), c: Q(17, 5)}
AT = {u: Q(7, 5), y: Q(3, 5), t: Q(9, 10)}
MIXED = sr.Mixture([sr.Exponential(rate=alpha), sr.Exponential(rate=beta)], [p, 1 - p])
CYCLE = sr.PhaseType([1, 0, 0], [[-3, 3, 0], [0, -3, 3], [1, 0, -3]])  # two complex poles
depths = fractions("1/12", 3)


def classical(claims):
    return sr.CramerLundberg(claims, intensity=lam, premium_rate=c)


def known(formula, values):
    names = {symbol.name for symbol in formula.free_symbols}
    return {symbol: value for symbol, value in values.items() if symbol.name in names}


def number(formula, values, digits=15):
    return formula.evaluate(known(formula, values), digits=digits)


def numeric(model, values=POINT):
    return model.subs(known(model, values))


@pytest.mark.parametrize("row", reference_rows("deficit"), ids=lambda row: row["call"])
def test_reference_value(row):
    model, quantity, arguments, keywords = reference_call(row)
    assert_digits(getattr(model, quantity)(*arguments, **keywords, digits=30), row["value"], 30)


@pytest.mark.quick_sample(2)
@pytest.mark.parametrize("quantity", ["joint_density", "deficit_cdf", "ruin_time_density", "ruin_probability"])
@pytest.mark.parametrize(
    "claims",
    [
        *(sr.Erlang(n, rate=beta) for n in (1, 3)),
        *(pytest.param(law, marks=pytest.mark.slow) for law in (sr.Erlang(5, rate=beta), MIXED)),
    ],
    ids=["exponential", "erlang 3", "erlang 5", "mixture"],
)
def test_closed_forms_in_symbols_agree_with_inversion_and_the_walk(claims, quantity):
    model, at = classical(claims), {s.name: s for s in ((u, t) if "ruin" in quantity else (u, y, t))}
    value = number(getattr(model.symbolic, quantity)(**at, method="hypergeometric"), POINT | AT, 30)
    for method in ("inversion", "walk"):
        expected = getattr(numeric(model), quantity)(*(AT[s] for s in at.values()), method=method, digits=33)
        assert_digits(value, expected, 30)


@pytest.mark.parametrize("shape", [2, 3, 5, 12])
def test_erlang_claims_give_functions_of_their_own_order(shape):
    formula = classical(sr.Erlang(shape, rate=beta)).symbolic.joint_density(method="hypergeometric")
    found = {(len(f.ap), len(f.bq)) for definition in formula.where for f in definition.atoms(sp.hyper)}
    assert found == {(0, shape)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("claims", "at"),
    [
        (sr.Erlang(12, rate=9), (3, "1/2", 2)),
        (sr.Erlang(3, rate=2), (60, 40, "1/100")),
        (sr.Erlang(2, rate=2), ("1e-30", "1e-30", 30)),
        (sr.Mixture([sr.Exponential(rate=k) for k in ("1/50", 2, 3)], ["1/100", "1/2", "49/100"]), (2, 300, 2)),
        (sr.Convolution([sr.Exponential(rate=2), sr.Exponential(rate=3)]), (2, "1/2", 3)),
    ],
    ids=["many stages", "tiny", "late", "rare large claims", "negative weight"],
)
def test_hypergeometric_series_in_hard_places(claims, at):
    model = sr.CramerLundberg(claims, intensity="3/2", loading="-1/5")
    for quantity in (model.joint_density, model.deficit_cdf):
        assert_digits(quantity(*at, method="hypergeometric"), quantity(*at, method="walk", digits=20), 15)


@pytest.mark.slow
@pytest.mark.parametrize("change", [{alpha: Q(5, 2)}, {alpha: 9}, {p: 0}, {p: 1}], ids=str)
def test_a_symbolic_mixture_holds_where_its_rates_meet_or_cross(change):
    model, values = classical(MIXED), POINT | change
    at = AT | {u: Q(2, 5), t: Q(1, 7)}  # the series are short here
    for horizon in (t, sp.oo):
        expected = numeric(model, values).deficit_cdf(at[u], at[y], at.get(horizon, horizon), digits=20)
        assert_digits(number(model.symbolic.deficit_cdf(u, y, horizon), values | at), expected, 15)
    expected = numeric(model, values).joint_density(*at.values(), digits=20)
    assert_digits(number(model.symbolic.joint_density(), values | at), expected, 15)


def gauss(high, count=24):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return [Q(float(high * (node + 1) / 2)) for node in nodes], weights * float(high) / 2


@pytest.mark.slow
@settings(max_examples=5)
@given(models(), surpluses, depths, fractions("1/4", 1))
def test_the_joint_density_integrates_to_both_marginals(model, start, depth, time):
    # Panels that double in length suit any rate of decay.
    nodes, weights = gauss(1, 12)
    edges = [0, *(model.claims.mean * Q(2**k, 4) for k in range(9))]
    panels = list(pairwise(edges))
    every = [a + (b - a) * node for a, b in panels for node in nodes]
    widths = np.concatenate([weights * float(b - a) for a, b in panels])
    over_y = model.joint_density(start, every, time, method="walk", digits=9).astype(float) @ widths
    assert over_y == pytest.approx(float(model.ruin_time_density(start, time)), rel=1e-7)

    nodes, weights = gauss(time)
    over_t = model.joint_density(start, depth, nodes, digits=10).astype(float) @ weights
    low, high = model.deficit_cdf(start, [depth - Q(1, 10**9), depth + Q(1, 10**9)], time, digits=25)
    assert over_t == pytest.approx(float((high - low) * 10**9 / 2), rel=1e-8)


@settings(max_examples=6)
@given(models(), surpluses, depths)
def test_the_ultimate_density_is_the_slope_of_the_distribution(model, start, depth):
    step = Q(1, 10**12)
    low, high, far = model.deficit_cdf(start, [depth - step, depth + step, 10**4], digits=35)
    assert_digits(model.deficit_density(start, depth), (high - low) / (2 * step), 15)
    assert_digits(model.ruin_probability(start), far, 15)


@pytest.mark.parametrize("loading", [2, "-1/2"])
@pytest.mark.slow
def test_a_long_horizon_reaches_the_ultimate_law(loading):
    model = sr.SparreAndersen(CYCLE, waits=sr.Erlang(2, rate=3), loading=loading)
    assert_digits(model.deficit_cdf(2, "3/5", 400, digits=10), model.deficit_cdf(2, "3/5"), 10)


@settings(max_examples=6)
@given(rates, laws(2), any_loadings, surpluses, depths, times)
def test_an_exponential_deficit_is_independent_of_the_time(rate, waits, loading, start, depth, time):
    model = sr.SparreAndersen(sr.Exponential(rate=rate), waits=waits, loading=loading)
    density, tail = model.ruin_time_density(start, time, digits=20), sp.exp(-rate * depth)
    assert_digits(model.joint_density(start, depth, time), density * rate * tail, 15)
    assert_digits(
        model.deficit_cdf(start, depth, time), model.ruin_probability(start, time, digits=20) * (1 - tail), 15
    )


@settings(max_examples=6)
@given(models(st.one_of(any_loadings, st.just(-1))), surpluses, st.sampled_from(["1e-20", "3/5", 200]), times)
@pytest.mark.slow
def test_inversion_agrees_with_the_walk(model, start, depth, time):
    for quantity in (model.joint_density, model.deficit_cdf):
        expected = quantity(start, depth, time, method="walk", digits=20)
        assert_digits(quantity(start, depth, time, method="inversion"), expected, 15)


@pytest.mark.parametrize("claims", [CYCLE, sr.MixedErlang(["1/4", 0, "3/4"], rate=2)], ids=["complex", "repeated"])
@pytest.mark.slow
def test_the_components_sum_to_the_joint_density(claims):
    model = sr.CramerLundberg(claims, intensity="3/2", loading="1/5")
    pairs = model.symbolic.deficit_components(AT[u], "1/4")
    total = sum(formula.evaluate(digits=14) * law.pdf(AT[y]) for formula, law in pairs)
    assert len(pairs) == 3
    assert_digits(model.joint_density(AT[u], AT[y], "1/4", digits=10), total, 10)


def test_the_joint_density_from_no_capital():
    model = classical(sr.Erlang(2, rate=beta))
    formula = model.symbolic.joint_density(0, y, t, method="convolution")
    assert_digits(number(formula, POINT | AT, 10), numeric(model).joint_density(0, AT[y], AT[t]), 10)
    assert classical(sr.AbstractLaw("f")).symbolic.joint_density(0, y, t).expr.has(sp.Integral)


GENERAL = [classical(sr.Erlang(2, rate=beta)), classical(sr.Erlang(3, rate=beta)), classical(MIXED)]
NAMES = ["erlang 2", "erlang 3", "mixture"]


@pytest.mark.parametrize("model", GENERAL, ids=NAMES)
def test_from_no_capital_the_deficit_has_the_claims_tail_for_its_density(model):
    expected = (lam / c * (1 - model.claims.cdf(y))).subs(POINT | AT)
    assert_digits(number(model.symbolic.deficit_density(u, y), POINT | AT | {u: 0}, 30), expected, 30)


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize("model", GENERAL, ids=NAMES)
def test_the_steps_of_the_ultimate_formula_are_true(model):
    formula = with_step_names(model.symbolic.deficit_cdf(u, y))
    steps = [step for step in formula.steps if "Lundberg" not in step.text]
    assert len(steps) >= 2
    for step in steps:
        sides = [sr.Formula(side, formula.where) for side in step.equation.args]
        values = POINT | AT | {sr.symbols.s: Q(2, 7)}
        assert_digits(number(sides[0], values), number(sides[1], values, 20), 15)


@pytest.mark.slow
@pytest.mark.parametrize("quantity", ["joint_density", "deficit_cdf"])
@pytest.mark.parametrize("model", GENERAL, ids=NAMES)
def test_the_steps_in_time_are_true(model, quantity):
    formula, force = with_step_names(getattr(model.symbolic, quantity)(u, y, t, method="hypergeometric")), 40
    rho = numeric(model).lundberg_roots(force, digits=30).right[0]
    values = POINT | AT | {delta: force}
    named = {"rho": Q(str(rho)), "z": POINT[beta] / (POINT[beta] + Q(str(rho))), "m": 2, "k": 1}
    nodes, weights = np.polynomial.laguerre.laggauss(12)

    def value(side):
        side = side.subs({s: named[s.name] for s in side.free_symbols if s.name in named})
        if isinstance(side, sp.Integral):
            body = sr.Formula(side.function * sp.exp(delta * t), formula.where)
            return weights @ [float(number(body, values | {t: Q(float(node)) / force}, 9)) for node in nodes] / force
        if getattr(side, "name", "") == "phi":
            indicator = sp.Piecewise((1, y < AT[y]), (0, True))
            transform = numeric(model).gerber_shiu
            if quantity == "deficit_cdf":
                return float(transform(AT[u], force, indicator))
            wider = transform(AT[u], force, indicator.subs(AT[y], AT[y] + Q(1, 10**12)), digits=25)
            return float((wider - transform(AT[u], force, indicator, digits=25)) * 10**12)
        return float(number(sr.Formula(side, formula.where), values, 9))

    assert len(formula.steps) >= 4
    for step in formula.steps:
        assert value(step.equation.lhs) == pytest.approx(value(step.equation.rhs), rel=1e-7), step.text


@pytest.mark.slow
@pytest.mark.parametrize("model", GENERAL, ids=NAMES)
def test_a_truncated_series_is_plain_sympy(model):
    at = POINT | {u: Q(1, 1000), y: Q(3, 5), t: Q(1, 5000)}
    expr = model.symbolic.joint_density().truncate(3).explicit()
    assert not expr.has(sp.Sum)
    expected = numeric(model).joint_density(at[u], at[y], at[t])
    assert_digits(expr.subs(at).evalf(15), expected, 6)


@pytest.mark.parametrize("model", [GENERAL[1], pytest.param(GENERAL[2], marks=pytest.mark.slow)], ids=NAMES[1:])
def test_formulas_export_to_python(model, tmp_path):
    values, plain = POINT | AT | {delta: Q(2, 5)}, numeric(model)
    for formula, expected in (
        (model.symbolic.joint_density(), plain.joint_density(*AT.values())),
        (model.symbolic.deficit_cdf(), plain.deficit_cdf(AT[u], AT[y])),
        (model.symbolic.gerber_shiu(u, delta, "x*y"), plain.gerber_shiu(AT[u], "2/5", "x*y")),
    ):
        (tmp_path / "exported.py").write_text(formula.to_python(), encoding="utf-8")
        exported = runpy.run_path(str(tmp_path / "exported.py"))["value"]
        keywords = {symbol.name: str(value) for symbol, value in known(formula, values).items()}
        assert_digits(mp.mpf(exported(**keywords, digits=12)), expected, 12)


@pytest.mark.parametrize(
    ("options", "call"),
    [
        (["deficit-cdf", "-y", "0.6", "-t", "1.9"], "deficit_cdf('1.4', '0.6', '1.9')"),
        (["gerber-shiu", "--delta", "2/5", "--penalty", "x*y"], "gerber_shiu('1.4', '2/5', 'x*y')"),
    ],
)
def test_the_command_line(options, call, capsys):
    model = ["--claims", "erlang(2, rate=5/2)", "--intensity", "1.3", "--premium-rate", "1.7"]
    assert main(["value", *options, *model, "-u", "1.4", "--format", "json"]) == 0
    expected = next(row["value"] for row in reference_rows("deficit") if row["call"] == call)
    assert_digits(json.loads(capsys.readouterr().out)["rows"][0]["value"], expected, 15)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda model: model.deficit_cdf(2, -1), sr.ModelError, "y must"),
        (lambda model: model.deficit_density(2, "inf"), sr.ModelError, "y must"),
        (lambda model: model.joint_density(2, 3, "inf"), sr.ModelError, "t must"),
        (lambda model: model.symbolic.deficit_components(u, sp.oo), sr.ModelError, "cumulative"),
        (lambda model: model.joint_density(2, 3, 4, method="hypergeometric"), sr.UnsupportedError, "walk"),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call(sr.CramerLundberg(CYCLE, intensity=2, loading="1/5"))
