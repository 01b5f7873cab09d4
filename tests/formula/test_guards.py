"""A formula's conditions hold by every way to run it, and at degenerate points it is right or raises."""

import inspect
import random
from contextlib import suppress
from fractions import Fraction

import pytest
import sympy as sp

import symruin as sr
from symruin.models.approximations import ROWS as APPROXIMATIONS
from symruin.models.table import METHODS
from symruin.numeric.runtime import work
from symruin.process import DIFFUSION
from symruin.quantities import BY_CAUSE
from symruin.symbols import alpha, beta, c, delta, lam, mu, p, s, t, u, y
from tests.support import assert_digits, exported, mp

q = sp.Symbol("q")
MIXED = sr.CramerLundberg(
    sr.Mixture([sr.Exponential(rate=3), sr.Exponential(rate=1)], [p, 1 - p]), intensity=1, premium_rate=3
)


def ways(formula):
    """Return each way to get a formula's number from values by name."""
    module = exported(formula, MAX_WORK=work.MAX_WORK)
    names = [name for name in inspect.signature(module).parameters if name != "digits"]
    return {
        "evaluate": lambda point: formula.evaluate(point),
        "export": lambda point: module(**{name: str(point[name]) for name in names}),
        "subs": lambda point: formula.subs(point).evaluate(),
        "lambdify": lambda point: formula.lambdify(*point)(*point.values()),
        "export after subs": lambda point: exported(formula.subs(point))(),
    }


def refused(formula, point, match):
    for way in ways(formula).values():
        with pytest.raises(sr.ModelError, match=match):
            way(point)


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize("name", ["lundberg", "cramer_lundberg", "tijms", "segerdahl"])
def test_an_approximation_refuses_a_weight_that_cancels_a_pole(name):
    formula = MIXED.symbolic.approximation(name, u, 2 if name == "segerdahl" else sp.oo)
    refused(formula, {"p": 1, "u": 1}, "cancel|needs")
    for way in ways(formula).values():
        expected = MIXED.subs({p: "2/5"}).approximation(name, 2, 2 if name == "segerdahl" else sp.oo)
        assert float(way({"p": "2/5", "u": 2})) == pytest.approx(expected, rel=1e-12)


def test_the_model_itself_has_the_right_value_there():
    assert MIXED.subs({p: 1}).approximation("cramer_lundberg", 1) == pytest.approx(float(mp.exp(mp.mpf(-8) / 3) / 9))
    assert_digits(MIXED.subs({p: 1}).adjustment_coefficient(), Fraction(8, 3), 15)
    refused(MIXED.symbolic.adjustment_coefficient(), {"p": 1}, "cancel")


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize(
    ("claims", "valid", "invalid"),
    [
        (sr.Mixture([sr.Exponential(rate=3), sr.Exponential(rate=2)], [q, 1 - q]), -2, 5),
        (sr.Mixture([sr.Exponential(rate=3), sr.Exponential(rate=2)], [q, 1 - q]), "-1/2", "-2.001"),
        (sr.MixedErlang([(1 - q) / 2, q, (1 - q) / 2], rate=3), -1, -3),
        (sr.FromTransform(3 * (1 + q**2) / ((s + 3) * ((s + q) ** 2 + 1)), s), 4, 2),
        (sr.Mixture([sr.Gamma("1/2", rate=2), sr.Gamma("1/2", rate=3)], [1 - q, q]), "-1/2", -6),
        (sr.FromDensity(q * sp.exp(-3 * sp.Symbol("v")), "v"), 3, 2),
    ],
    ids=["touching 0", "just below 0", "a dip", "a slow wave", "gamma", "mass"],
)
def test_a_law_must_have_a_density(claims, valid, invalid):
    model = sr.CramerLundberg(claims, intensity=2, premium_rate=9)
    formula = model.symbolic.ruin_probability(0)
    for way in ways(formula).values():
        assert_digits(way({"q": valid}), 2 * claims.subs({q: valid}).mean / 9, 15)
    refused(formula, {"q": invalid}, "negative|integrate to 1")


@pytest.mark.slow
def test_tijms_needs_its_second_exponential_to_fall_faster():
    claims = sr.Mixture([sr.Erlang(4, rate=beta), sr.Exponential(rate=9)], ["1/10", "9/10"])
    model = sr.CramerLundberg(claims, intensity=2, loading=mu)
    formula, seen = model.symbolic.approximation("tijms"), set()
    for rate, loading in [(2, "1/5"), (30, "1/5"), (20, 3), (14, 9)]:
        point = {"beta": rate, "mu": loading, "u": 2}
        try:
            expected = model.subs(point).approximation("tijms", 2)
        except sr.UnsupportedError:
            seen.add("refused")
            refused(formula, point, "needs")
        else:
            seen.add("given")
            assert all(float(way(point)) == pytest.approx(expected, rel=1e-12) for way in ways(formula).values())
    assert seen == {"refused", "given"}


def test_a_condition_may_use_a_definition():
    g, a = sp.symbols("g a")
    formula = sr.Formula(g, [sp.Eq(g, sp.log(1 + sp.exp(-a)) - sp.exp(-300))], [g > 0])
    for way in ways(formula).values():
        assert_digits(way({"a": 200}), mp.exp(-200), 15)
    refused(formula, {"a": 400}, "g > 0")


@pytest.mark.parametrize(("facts", "valid", "invalid"), [("odd", 3, 4), ("nonzero", -2, 0), ("negative", -2, 2)])
def test_assumptions_travel(facts, valid, invalid):
    formula = sr.Formula(sp.Symbol("n", **{facts: True}) + 5)
    assert all(way({"n": valid}) == valid + 5 for way in ways(formula).values())
    refused(formula, {"n": invalid}, "n")


TWO = sr.Mixture([sr.Exponential(rate=alpha), sr.Exponential(rate=beta)], [p, 1 - p])
MODELS = {
    "exponential": sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium_rate=c),
    "mixture": sr.CramerLundberg(TWO, intensity=lam, premium_rate=c),
    "shapes": sr.CramerLundberg(sr.MixedErlang([p, 1 - p], rate=beta), intensity=lam, premium_rate=c),
    "stages": sr.CramerLundberg(sr.Convolution(TWO.laws), intensity=lam, premium_rate=c),
    "Erlang waits": sr.SparreAndersen(sr.Exponential(rate=beta), waits=sr.Erlang(2, rate=lam), premium_rate=c),
    "mixed waits": sr.SparreAndersen(sr.Exponential(rate=lam), waits=TWO, premium_rate=c),
}
DIFFUSING = sr.CramerLundberg(TWO, intensity=lam, premium_rate=c, volatility="3/5")
# For the rows that serve none of those.
GAMMA = sr.CramerLundberg(sr.Gamma("2/7", rate=beta), intensity=lam, premium_rate=c)
ATOMS = sr.CramerLundberg(sr.Discrete(["1/4", "3/4"], [p, 1 - p]), intensity=lam, premium_rate=c)
PENALTY = "x + 2*y"


def degenerate_point(model, draw):
    """Return values of which one or more are degenerate."""
    point = {x.name: sp.Rational(draw.choice([3, 5, 7, 9]), 4) for x in (beta, lam, u, delta, s, y)}
    point |= {"alpha": point["beta"] + sp.Rational(2, 3), "t": sp.Rational(1, 9), "p": sp.Rational(2, 7)}
    loading = sp.Rational(draw.choice([2, 3]), 5)
    for fault in draw.sample(["delta", "u", "t", "weight", "rates", "loading"], draw.choice([1, 2, 3])):
        if fault == "weight":
            point["p"] = sp.Integer(draw.choice([0, 1]))
        elif fault == "rates":
            point["alpha"] = point["beta"]
        elif fault == "loading":
            loading = 0
        else:
            point[fault] = sp.S.Zero
    point["c"] = (1 + loading) * model.claims.subs(point).mean / model.waits.subs(point).mean
    return point


def cases(model, row):
    """Yield a row's formulas, each with a function that gives its number from a model and a point."""
    symbolic, name = model.symbolic, row.quantity.name
    start, horizon = 0 if row.from_zero else u, sp.oo if row.finite is False else t

    def at(value, point):
        return sp.sympify(value).xreplace({x: point[x.name] for x in (u, t, delta, y)})

    def plain(*arguments, pick=lambda result: result):
        cause = {"cause": row.quantity.penalty} if row.quantity in BY_CAUSE.values() else {}
        formula = pick(getattr(symbolic, name)(*arguments, **cause, method=row.name))
        return formula, lambda m, point: pick(
            getattr(m, name)(
                *(a if a is PENALTY or isinstance(a, sr.Law) else at(a, point) for a in arguments), **cause
            )
        )

    if name == "double_transform":
        yield symbolic.double_transform(s, delta), double_transform
    elif name == "deficit_components":
        pairs = symbolic.deficit_components(u, horizon, cumulative=row.finite is False, method=row.name)
        if len(pairs) == 1:  # with more, a degenerate law has other components
            quantity = "ruin_probability" if row.finite is False else "ruin_time_density"
            yield pairs[0][0], lambda m, point: getattr(m, quantity)(point["u"], at(horizon, point))
    elif name == "lundberg_roots":
        yield plain(delta, pick=lambda roots: roots.left[-1])
        yield plain(delta, pick=lambda roots: roots.right[-1])
    elif name == "root_expansion":
        yield symbolic.root_expansion("rho"), lambda m, point: m.lundberg_roots(point["delta"]).right[0]
    elif name == "time_domain":  # for exponential claims, phi(0) is lam/c times the tail's transform at rho
        if isinstance(model.claims, sr.Exponential):
            formula = symbolic.time_domain(lam / c * sp.exp(-beta * sr.symbols.x))
            yield formula, lambda m, point: m.ruin_time_density(0, point["t"])
    elif name == "ruin_time_summary":
        yield plain(start, pick=lambda summary: summary.variance)
    elif not name.endswith("equation"):
        given = {"u": start, "t": horizon, "delta": delta, "y": y, "k": 1, "n": 3, "penalty": PENALTY}
        given |= {"level": 3, "barrier": y, "delay": sr.Exponential(rate=3) if "rate" in row.quantity.names else t}
        yield plain(*(given[a] for a in inspect.signature(getattr(symbolic, name)).parameters if a in given))


def double_transform(model, point):
    """The transform at rational claims' roots: (1 - D(s)/D(0) prod R/(R + s))/s."""
    at, bottom = mp.convert(point["s"]), sp.denom(sp.cancel(model.claims.laplace(s)))
    roots = [mp.convert(root) for root in model.lundberg_roots(point["delta"], digits=30).left]
    return (1 - mp.convert(bottom.subs(s, point["s"]) / bottom.subs(s, 0)) * mp.fprod(r / (r - at) for r in roots)) / at


def compare(model, formula, numeric, draw, count):
    """Return how many values were given. None may differ from the model's."""
    run, given = ways(formula), 0
    for _ in range(count):
        point = degenerate_point(model, draw)
        for way in ("evaluate", "export"):
            with suppress(sr.SymruinError):
                found, given = mp.convert(run[way](point)), given + 1
                try:
                    expected = mp.convert(numeric(model.subs(point), point))
                except sr.SymruinError as error:
                    pytest.fail(f"{way} gives {found} at {point}, and the model raises: {error}")
                assert found == expected or abs(found - expected) < abs(expected) * 1e-11, (way, point)
    return given


ROWS = list(
    {
        (row.quantity, row.name, row.finite, row.from_zero): row
        for row in METHODS
        # Formulas in an unsolved scale function have no numbers, and those in time for one cause are too slow.
        if row.derive and row.named and row.name != "scale" and (row.name != "seal" or DIFFUSION not in row.supports)
    }.values()
)


def marked(row):
    """Only formulas in roots can be quick. The series and integrals of survival mirror those of ruin."""
    is_slow, is_mirror = row.name != "roots", row.quantity.name == "survival_probability"
    return pytest.param(row, marks=[pytest.mark.slow] * is_slow + [pytest.mark.exhaustive] * (is_slow and is_mirror))


@pytest.mark.quick_sample(6)
@pytest.mark.parametrize(
    "row", list(map(marked, ROWS)), ids=lambda row: f"{row.quantity}-{row.name}-{row.finite}-{row.from_zero}"
)
def test_degenerate_points(row, monkeypatch):
    models, count = 2, 3
    # The limit of a series can take minutes. A lower allowance turns those into refusals.
    monkeypatch.setattr(
        work, "MAX_WORK", (400_000 + models * 100_000) // (8 if row.quantity.name == "root_expansion" else 1)
    )
    draw, given, tried = random.Random(f"{row.quantity} {row.name} {models}"), 0, 0
    served = [MODELS[name] for name in draw.sample(sorted(MODELS), len(MODELS))]
    served.insert(draw.randrange(3), DIFFUSING)
    for model in 5 * {"spectral": [GAMMA], "lattice": [ATOMS]}.get(row.name, served):
        try:
            found = list(cases(model, row))
        except sr.UnsupportedError:
            continue
        given += sum(compare(model, *case, draw, count) for case in found)
        if (tried := tried + bool(found)) >= models and given:
            break
    assert given or row.quantity.name.endswith("equation")


@pytest.mark.quick_sample(3)
@pytest.mark.parametrize(
    "row", [row for row in APPROXIMATIONS if row.derive], ids=lambda row: f"{row.name}-{row.finite}"
)
def test_degenerate_points_of_the_approximations(row):
    claims = sr.Mixture([sr.Lomax(3, scale=alpha), sr.Exponential(rate=beta)], [p, 1 - p])
    model = sr.CramerLundberg(claims, intensity=lam, premium_rate=c) if row.name == "heavy_tail" else MODELS["mixture"]
    formula = model.symbolic.approximation(row.name, u, t if row.finite else sp.oo)

    def numeric(model, point):
        return model.approximation(row.name, point["u"], point["t"] if row.finite else sp.oo)

    assert compare(model, formula, numeric, random.Random(row.name), 12)
