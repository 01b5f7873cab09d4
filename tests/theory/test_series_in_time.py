"""Each formula in time, derived with symbols and only then given numbers."""

import csv
import json

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings

import symruin as sr
from symruin.symbols import alpha, beta, c, lam, mu, p, s, t, u
from tests import support
from tests.support import DATA, assert_digits, mp, reference_call, reference_rows, run_python

slow, q = pytest.mark.slow, sp.Symbol("q")


def classical(claims):
    return sr.CramerLundberg(claims, intensity=lam, premium_rate=c)


def mixture(rates, weights):
    return sr.Mixture([sr.Exponential(rate=rate) for rate in rates], weights)


MODELS = {
    "exponential": classical(sr.Exponential(rate=alpha)),
    "erlang2": classical(sr.Erlang(2, rate=alpha)),
    "erlang3": classical(sr.Erlang(3, rate=alpha)),
    "erlang4": classical(sr.Erlang(4, rate=alpha)),
    "mixed": classical(sr.MixedErlang([p, q, 1 - p - q], rate=alpha)),
    "two": classical(mixture([alpha, beta], [p, 1 - p])),
    "three": classical(mixture([alpha, beta, mu], [p, q, 1 - p - q])),
    "complex": classical(sr.FromTransform(2 * alpha**3 / ((s + alpha) * ((s + alpha) ** 2 + alpha**2)), s)),
    "double": classical(sr.Convolution([sr.Erlang(2, rate=alpha), sr.Exponential(rate=beta)])),
    "renewal": sr.SparreAndersen(sr.Exponential(rate=alpha), waits=sr.Erlang(2, rate=beta), premium_rate=c),
}
POINT = {lam: "3/2", c: "17/10", alpha: "5/2", beta: "21/5", p: "3/10", q: "1/2", u: "7/10", t: "13/10"}
PSI, W = "ruin_probability", "ruin_time_density"
EVERY_METHOD = [(PSI, "residue"), (PSI, "erlang_series"), (PSI, "seal"), (W, "erlang_series"), (W, "convolution")]
EVERY_METHOD += [(W, "bessel"), (PSI, "bessel")]


def formula(name, quantity, method):
    return getattr(MODELS[name].symbolic, quantity)(u, t, method=method)


def only(point, owner):
    return {symbol: value for symbol, value in point.items() if symbol in owner.free_symbols}


def value(name, quantity, method, point, digits):
    derived = formula(name, quantity, method)
    result = derived.evaluate(only(point, derived), digits=digits)
    assert result.method == method
    return result


def inverted(name, quantity, point, digits):
    """Return the value by numerical inversion, which uses none of the series."""
    model = MODELS[name].subs(only(point, MODELS[name]))
    return getattr(model, quantity)(point[u], point[t], digits=digits + 4, method="inversion")


# The start of a reference row's model, with the same model in symbols.
REFERENCE = {
    "CramerLundberg(Exponential": ("exponential", {alpha: "5/2", lam: "3/2", c: "0.9"}),
    "CramerLundberg(Erlang(2": ("erlang2", {alpha: "5/2", lam: "3/2", c: "1.7"}),
    "CramerLundberg(Erlang(3": ("erlang3", {alpha: 3, lam: 1, c: "1.1"}),
    "CramerLundberg(MixedErlang": ("mixed", {p: "1/5", q: "1/2", alpha: "7/3", lam: "3/2", c: "27/16"}),
    "CramerLundberg(Mixture([Exponential(rate='3/2": ("two", {alpha: "3/2", beta: 3, p: 2, lam: "3/2", c: 2}),
    "SparreAndersen(Exponential": ("renewal", {alpha: 1, beta: 2, c: "1.1"}),
}


def reference_cases():
    for row in reference_rows("core"):
        _, quantity, arguments, _ = reference_call(row)
        for name, point in (pair for start, pair in REFERENCE.items() if row["model"].startswith(start)):
            if quantity not in (PSI, W) or len(arguments) < 2:
                continue
            horizon = sp.Rational(arguments[1])
            for method in MODELS[name].symbolic.methods(quantity, t=1):
                by_quadrature = method in ("seal", "convolution") or (quantity == PSI and method == "bessel")
                # Far from the origin, only the cheaper series are worth their time.
                far = name != "renewal" and horizon * sp.Rational(arguments[0]) >= 20
                if method == "hypergeometric" or horizon > 25 or (by_quadrature and (far or horizon == 10)):
                    continue
                quick = horizon < 2 and not by_quadrature and name != "mixed"
                case = (name, quantity, method, point | dict(zip((u, t), arguments, strict=True)), row["value"])
                yield pytest.param(*case, id=f"{name}-{row['call']}-{method}", marks=() if quick else slow)


@pytest.mark.quick_sample(1, "name", "method")
@pytest.mark.parametrize(("name", "quantity", "method", "point", "expected"), list(reference_cases()))
def test_reference_values(name, quantity, method, point, expected):
    assert_digits(value(name, quantity, method, point, 30), expected, 30)


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize("method", ["residue", *(pytest.param(m, marks=slow) for m in ("erlang_series", "seal"))])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("exponential", "0.89962673378161507888003526255086"),
        ("erlang2", "0.67104327894394849274609899123558"),
        ("two", "0.95681382939543960053409614040397"),
    ],
)
def test_survival_for_garcias_three_laws(name, expected, method):
    assert_digits(value(name, "survival_probability", method, POINT, 30), expected, 30)


THREE = {alpha: "1/2", beta: 2, mu: 5, p: "1/3", q: "1/2"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "law", "surplus", "horizon", "expected"),
    [
        ("erlang3", {alpha: 3}, 1, 2, "0.56347885131800951538006823"),
        ("complex", {alpha: 2}, 1, 2, "0.56121900432269985469295566"),
        ("three", THREE, 1, 2, "0.63765767112878975489028112"),
        ("complex", {alpha: 2}, 10, 10, "0.98308181530962675905898057"),
    ],
)
def test_residues_at_higher_several_and_complex_poles(name, law, surplus, horizon, expected):
    point = law | {lam: "3/2", c: "33/20", u: surplus, t: horizon}
    assert_digits(value(name, "survival_probability", "residue", point, 24), expected, 24)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("double", {alpha: 4, beta: 2, t: "1/2"}),
        ("two", {alpha: 1, beta: "1.1", p: "1/2", u: 1, t: 2}),
    ],
    ids=["a double and a simple pole", "close poles"],
)
def test_residues_deliver_through_cancellation(name, changes):
    assert_digits(value(name, PSI, "residue", POINT | changes, 30), inverted(name, PSI, POINT | changes, 30), 30)


def test_residues_raise_where_the_work_is_out_of_reach():
    with pytest.raises(sr.PrecisionError):
        value("two", PSI, "residue", POINT | {alpha: 3, beta: "3.00000001", u: 10, t: 50}, 15)


@pytest.mark.quick_sample(1, "method", "changes")
@pytest.mark.parametrize(("quantity", "method"), EVERY_METHOD)
@pytest.mark.parametrize("changes", [{u: 0}, {c: "3/5"}, {c: "2/5"}], ids=["no capital", "no loading", "negative"])
def test_edges(quantity, method, changes):
    point = POINT | {t: "2/5", u: "1/5"} | changes
    assert_digits(value("exponential", quantity, method, point, 8), inverted("exponential", quantity, point, 8), 8)


@pytest.mark.quick_sample(2)
@pytest.mark.parametrize(("quantity", "method"), EVERY_METHOD)
def test_at_time_0_only_a_first_claim_can_ruin(quantity, method):
    expected = 0 if quantity == PSI else sp.Rational(3, 2) * sp.exp(-sp.Rational(1, 2))
    assert_digits(value("exponential", quantity, method, POINT | {t: 0, u: "1/5"}, 8), expected, 8)


@slow
@pytest.mark.parametrize(("quantity", "method"), EVERY_METHOD[1:4])
@pytest.mark.parametrize("name", ["complex", "double"])
def test_stages_serve_every_rational_law(name, quantity, method):
    point = POINT | {t: "2/5"}
    assert_digits(value(name, quantity, method, point, 15), inverted(name, quantity, point, 15), 15)


@pytest.mark.slow
def test_unequal_rates_carry_a_penalty_of_the_deficit():
    point = only(POINT, MODELS["two"])
    derived = MODELS["two"].symbolic.joint_density(u, "3/5", t, method="erlang_series")
    expected = MODELS["two"].subs(point).joint_density("1/5", "3/5", "1/5", digits=14, method="inversion")
    assert_digits(derived.evaluate(point | {u: "1/5", t: "1/5"}, digits=10), expected, 10)


@slow
@settings(max_examples=5)
@given(support.classical_models(), support.fractions(0, 2), support.fractions("1/12", "2/3"))
def test_all_methods_agree_on_random_models(model, surplus, horizon):
    for quantity in (PSI, W):
        call = getattr(model, quantity)
        expected = call(surplus, horizon, digits=12, method="inversion")
        for method in model.methods(quantity, t=horizon):
            assert_digits(call(surplus, horizon, digits=8, method=method), expected, 8)


@pytest.mark.parametrize("waits", [sr.Erlang(3, rate="7/2"), sr.Erlang(4, rate=3)], ids=str)
def test_exponential_claims_with_erlang_waits(waits):
    model = sr.SparreAndersen(sr.Exponential(rate=alpha), waits=waits, premium_rate=c)
    point = {alpha: "5/2", c: "3/5"}
    expected = model.subs(point).ruin_time_density("0.7", "1.3", digits=34, method="inversion")
    assert_digits(
        model.symbolic.ruin_time_density(u, t).evaluate(point | {u: "0.7", t: "1.3"}, digits=30), expected, 30
    )


def test_the_bessel_density_given_ruin():
    """Drekic and Willmot's series has a form with two terms, and psi(u) is elementary."""
    rate, premium, intensity, x, time = (mp.mpf(n) / 10 for n in (25, 17, 15, 7, 13))
    z = 2 * mp.sqrt(intensity * rate * time * (premium * time + x))
    density = intensity * mp.exp(-rate * (x + premium * time) - intensity * time)
    density *= mp.besseli(0, z) - time / (time + x / premium) * mp.besseli(2, z)
    ruin = intensity / (premium * rate) * mp.exp((intensity / premium - rate) * x)
    given_ruin = MODELS["exponential"].symbolic.ruin_time_density(u, t, conditional=True, method="bessel")
    assert_digits(given_ruin.evaluate(only(POINT, given_ruin), digits=30), density / ruin, 30)


def number(expr):
    """Return the value of plain SymPy, with a fixed Gauss rule for an integral."""
    for integral in expr.atoms(sp.Integral):
        ((variable, low, high),) = integral.limits
        f = sp.lambdify(variable, integral.function, "mpmath")
        nodes, weights = np.polynomial.legendre.leggauss(12)
        half = float(high - low) / 2
        total = half * sum(w * f(float(low) + half * (1 + x)) for x, w in zip(nodes, weights, strict=True))
        expr = expr.xreplace({integral: sp.Float(total)})
    return float(expr)


@pytest.mark.quick_sample(2)
@pytest.mark.parametrize(
    ("name", "quantity", "method"),
    [
        *(("exponential", *pair) for pair in EVERY_METHOD[:4] + EVERY_METHOD[5:]),
        pytest.param("exponential", W, "convolution", marks=slow),
        ("two", PSI, "residue"),
        ("two", PSI, "erlang_series"),
        ("renewal", W, "erlang_series"),
    ],
)
def test_truncations_are_plain_sympy_and_converge(name, quantity, method):
    point = POINT | {u: "1/5", t: "1/5"}
    derived, expected = formula(name, quantity, method), float(inverted(name, quantity, point, 12))
    written = [derived.subs(only(point, derived)).truncate(n).explicit() for n in (2, 5, 12)]
    assert not any(expr.free_symbols or expr.has(sp.Sum, sp.core.function.AppliedUndef) for expr in written)
    errors = [abs(number(expr) / expected - 1) for expr in written]
    assert errors[0] > 10 * errors[1] > 100 * errors[2]
    assert errors[2] < 1e-5


@pytest.mark.slow
def test_exported_modules_run_without_sympy(tmp_path):
    point = POINT | {u: "1/5", t: "2/5"}
    cases = [*(("exponential", *pair) for pair in EVERY_METHOD), ("complex", PSI, "residue")]
    calls = []
    for place, case in enumerate(cases):
        (tmp_path / f"f{place}.py").write_text(formula(*case).to_python(), encoding="utf-8")
        calls.append({symbol.name: text for symbol, text in only(point, formula(*case)).items()})
    script = (
        "import sys; sys.modules.update(sympy=None, symruin=None, numpy=None)\n"
        f"for k, call in enumerate({json.dumps(calls)}): print(__import__(f'f{{k}}').value(**call, digits=10))"
    )
    done = run_python("-c", script, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for (name, quantity, _), printed in zip(cases, done.stdout.split(), strict=True):
        assert_digits(printed, inverted(name, quantity, point, 10), 10)


def test_a_method_that_does_not_apply_names_those_that_do():
    with pytest.raises(sr.UnsupportedError, match=r"exponential claims.*erlang_series"):
        formula("erlang2", W, "bessel")
    with pytest.raises(sr.UnsupportedError, match=r"exponential waits.*erlang_series"):
        formula("renewal", PSI, "residue")


def columns():
    """Return the true values of the two papers' tables, by table, law and surplus. None came from symruin."""
    found = {}
    for row in csv.DictReader((DATA / "finite_time_tables.csv").read_text().splitlines()):
        found.setdefault((row["paper"], row["table"], row["shape"], row["u"]), []).append((row["t"], row["true"]))
    return [pytest.param(*key, cells, id="-".join(key)) for key, cells in found.items()]


@slow
@pytest.mark.parametrize(("paper", "table", "shape", "surplus", "cells"), columns())
def test_the_tables_by_the_papers_own_methods(paper, table, shape, surplus, cells):
    if paper == "garcia":
        laws = [("exponential", {alpha: 1}), ("erlang2", {alpha: 2}), ("two", {alpha: "1/2", beta: 2, p: "1/3"})]
        name, law = laws[int(table) - 1]
        derived = formula(name, "survival_probability", "residue")
    else:
        law = {alpha: shape}
        derived = formula("exponential" if shape == "1" else f"erlang{shape}", PSI, "erlang_series")
    times, expected = zip(*cells, strict=True)
    values = derived.subs(law | {lam: 1, c: "1.1", u: surplus}).lambdify(t, digits=12)(times)
    for got, wanted in zip(values, expected, strict=True):
        assert_digits(got, wanted, 12)
