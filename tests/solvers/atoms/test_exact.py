"""Claims that are nothing but atoms, to any digits."""

import math
from fractions import Fraction
from itertools import pairwise

import pytest
import sympy as sp

import symruin as sr
from symruin.solvers.atoms.sums import fractions
from tests.support import assert_digits, mp, reference_call, reference_rows

R = sp.Rational
ROWS = [row for row in reference_rows("kinks") if "Constant" in row["model"] or "Discrete" in row["model"]]
TWO = sr.Discrete(["1/2", "3/2"], ["3/5", "2/5"])
FIVE = sr.Discrete(["2/5", "4/5", "6/5", 2, "14/5"], ["3/10", "1/4", "1/5", "3/20", "1/10"])
SURDS = sr.Discrete(["3/4", "sqrt(2)"], ["1/3", "2/3"])
SCATTERED = sr.Discrete([1.37, 2.91, 10.003], [0.5, 0.3, 0.2])
WIDE = sr.Discrete([R(k, 50) for k in range(1, 151)], [R(k, 75 * 151) for k in range(150, 0, -1)])


def classical(claims, loading="1/4"):
    return sr.CramerLundberg(claims, intensity="7/5", loading=loading)


def by_steps(model, u, t):
    """Return survival by following the law of the total claims from each sum that u + c t passes to the next."""
    atoms = [(mp.convert(a.evalf(130)), mp.convert(p.evalf(130))) for a, p in model.claims.atom_list()]
    lam, c, u, t = (mp.convert(sp.S(x).evalf(130)) for x in (model.intensity, model.premium_rate, u, t))

    def one_more(law, top):
        found = {}
        for total, chance in law.values():
            for amount, p in atoms:
                if total + amount <= top + 1e-100 * mp.one:
                    key = int(mp.nint((total + amount) * 10**30))
                    found[key] = (total + amount, found.get(key, (0, 0))[1] + chance * p)
        return found

    sums, layer = {}, {0: (mp.zero, mp.one)}
    while layer := one_more(layer, u + c * t):
        sums |= layer
    times = [0, *sorted((s - u) / c for s, _ in sums.values() if c and s > u), t]
    alive = {0: (mp.zero, mp.one)}
    for start, end in pairwise(times):
        layer, alive, n, mean = alive, {}, 0, lam * (end - start)
        while layer:
            for key, (total, chance) in layer.items():
                alive[key] = (total, alive.get(key, (0, 0))[1] + chance * mp.exp(-mean) * mean**n / math.factorial(n))
            layer, n = one_more(layer, u + c * start), n + 1
    return mp.fsum(chance for _, chance in alive.values())


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["call"])
def test_the_reference_values(row):
    model, name, arguments, keywords = reference_call(row)
    assert_digits(getattr(model, name)(*arguments, **keywords, digits=18), row["value"], 18)
    if name != "adjustment_coefficient" and (name, len(arguments)) != ("ruin_probability", 2):
        formula = getattr(model.symbolic, name)(*arguments, method="lattice")
        assert_digits(getattr(model, name)(*arguments, digits=50), formula.evaluate(digits=60), 50)


@pytest.mark.quick_sample(1, "claims", "name")
@pytest.mark.parametrize("claims", [TWO, FIVE, SURDS, SCATTERED], ids=["two", "five", "surds", "scattered"])
@pytest.mark.parametrize(
    ("name", "arguments", "keywords"),
    [
        ("survival_probability", (6,), {}),
        ("ruin_time_transform", ("7/2", "3/10"), {}),
        ("ruin_time_transform", ("7/2", "1/2 + 2*I"), {}),
        ("scale_function", (6, "3/10"), {"kind": "Z"}),
        ("scale_function", (6, "3/10"), {"derivative": 1}),
        ("scale_function", ("43/10", 0), {"derivative": 3}),
        ("reach_probability", (2, "9/2", "1/10"), {}),
        ("dividends", (2, "9/2", "1/10"), {"moment": 2}),
    ],
)
def test_the_numbers_equal_the_formula(claims, name, arguments, keywords):
    model = classical(claims)
    formula = getattr(model.symbolic, name)(*arguments, **keywords)
    assert formula.method == "lattice"
    assert_digits(getattr(model, name)(*arguments, **keywords, digits=50), formula.evaluate(digits=60), 50)


@pytest.mark.quick_sample(3)
@pytest.mark.parametrize("claims", [FIVE, SURDS, WIDE], ids=["five", "surds", "wide"])
@pytest.mark.parametrize("loading", ["1/4", 0, "-1/3"])
def test_the_scale_function_solves_its_equation_at_a_kink(claims, loading):
    model, atoms, delta = classical(claims, loading), claims.atom_list(), R(1, 7)
    u = 5 * atoms[-1][0] + atoms[0][0]
    for kind in "WZ":
        values = model.scale_function([u, *(u - amount for amount, _ in atoms)], delta, kind=kind, digits=40)
        after = sum(p * value for (_, p), value in zip(atoms, values[1:], strict=True))
        slope = ((model.intensity + delta) * values[0] - model.intensity * after) / model.premium_rate
        assert_digits(model.scale_function(u, delta, kind=kind, derivative=1, digits=30), slope, 30)


@pytest.mark.parametrize(("claims", "u"), [(TWO, 900), (WIDE, 60)], ids=["two", "wide"])
def test_a_tiny_value_meets_its_asymptote(claims, u):
    model = classical(claims, "1/2")
    decay = mp.convert(model.adjustment_coefficient(digits=40))
    tilted = mp.fsum(mp.convert(a * p) * mp.exp(decay * mp.convert(a)) for a, p in claims.atom_list())
    mean = mp.convert(claims.mean)
    value = model.ruin_probability(u, digits=20)
    assert value.method == "lattice"
    assert_digits(value, mean / 2 / (tilted - 1.5 * mean) * mp.exp(-decay * u), 20)


def test_a_symbolic_amount():
    formula = sr.CramerLundberg(sr.Constant("a"), intensity="lam", premium_rate="c").symbolic.ruin_probability()
    assert_digits(formula.evaluate({"a": 1.5, "lam": 0.6, "c": 1.1, "u": 3}, digits=18), "0.40324539401954363261", 18)
    with pytest.raises(sr.ModelError):
        formula.evaluate({"a": 2, "lam": 0.6, "c": 1.1, "u": 3})


@pytest.mark.parametrize(
    ("claims", "premium", "u", "t"),
    [
        (TWO, 2, 3, "5/4"),
        (TWO, "sqrt(3)", "7/10", 2),
        (TWO, "63/50", 0, 3),
        (TWO, "1/10", 1, 40),
        (TWO, 0, 3, 2),
        (TWO, 2, 30, "1/4"),
        (FIVE, "exp(1)", 2, "sqrt(2)"),
        (SURDS, 2, "sqrt(2)", "3/2"),
        (SCATTERED, 7, 5, 1),
        (sr.Discrete(["pi/3", "pi"], ["1/sqrt(3)", "1 - 1/sqrt(3)"]), 3, "pi", 2),
    ],
)
def test_finite_time_is_enclosed(claims, premium, u, t):
    model = sr.CramerLundberg(claims, intensity="7/5", premium_rate=premium)
    survival = by_steps(model, u, t)
    for name, expected in (("survival_probability", survival), ("ruin_probability", 1 - survival)):
        value = getattr(model, name)(u, t, digits=40, proved=True)
        assert value.proved
        assert abs(mp.convert(value) - expected) <= mp.convert(value.error) < expected * 1e-40


def test_a_surplus_of_exactly_zero_is_not_ruin():
    model = sr.CramerLundberg(sr.Constant("3/2"), intensity=2, premium_rate=0)
    assert_digits(model.survival_probability(3, 2), 13 * sp.exp(-4), 15)
    assert_digits(model.ruin_time_transform(3, 5), R(2, 7) ** 3, 15)
    assert_digits(model.ruin_time_density(3, 2), 16 * sp.exp(-4), 15)
    surd = sr.CramerLundberg(sr.Constant("sqrt(2)"), intensity=2, premium_rate=0)
    assert_digits(surd.survival_probability("sqrt(8)", 2), 13 * sp.exp(-4), 15)


def test_many_amounts_give_the_same_with_and_without_a_proof():
    model = classical(WIDE)
    assert_digits(model.ruin_probability("7/3", 2), model.ruin_probability("7/3", 2, digits=20, proved=True), 15)


@pytest.mark.slow
def test_a_long_horizon():
    model = classical(TWO, 1)
    assert_digits(model.ruin_probability(3, 300, proved=True), model.ruin_probability(3, digits=20), 15)
    assert_digits(model.ruin_probability(3, 10**9), model.ruin_probability(3, digits=20), 15)


@pytest.mark.parametrize("claims", [TWO, SURDS])
def test_the_density_is_the_slope(claims):
    model, t, step = classical(claims), R(17, 10), R(1, 10**25)
    after, before = model.ruin_probability(2, [t + step, t - step], digits=60)
    assert_digits(model.ruin_time_density(2, t, digits=30), (after - before) / (2 * step), 30)


def test_a_jump_of_the_density_is_named():
    model = sr.CramerLundberg(sr.Constant(2), intensity="1/2", premium_rate=3)
    # Until the surplus reaches 2, the first claim is ruin. Just after that, none can be.
    with pytest.raises(sr.UnsupportedError, match=f"jumps from {math.exp(-1 / 6) / 2:.6f} to 0.0 at u = 1, t = 1/3"):
        model.ruin_time_density(1, "1/3", digits=6)


def test_the_inverse_questions():
    model = classical(TWO)
    assert_digits(model.capital_for(sp.S(model.ruin_probability(3, 2, digits=30)), 2), 3, 15)
    assert_digits(model.capital_for(sp.S(model.ruin_probability("3/2", digits=30))), "1.5", 15)
    assert_digits(model.premium_rate_for(sp.S(model.ruin_probability(3, 2, digits=30)), 3, 2), model.premium_rate, 15)
    share = model.ruin_probability(3, 2, digits=30) / model.ruin_probability(3, digits=30)
    assert_digits(model.ruin_time_quantile(3, share), 2, 15)


def test_the_best_barrier_beats_a_grid():
    model = classical(TWO)
    best = model.dividends(0, model.optimal_barrier("1/20", digits=8), "1/20")
    assert best >= max(model.dividends(0, [R(k, 8) for k in range(80)], "1/20"))


def test_what_would_not_finish_is_refused():
    model = classical(TWO, 0)
    with pytest.raises(sr.PrecisionError, match="limit on work"):
        model.ruin_probability(3, 10**5, method="lattice")
    with pytest.raises(sr.PrecisionError, match="limit on work"):
        classical(TWO).ruin_probability(10**9, method="lattice")
    with pytest.raises(sr.UnsupportedError, match="simulate"):
        sr.CramerLundberg(TWO, intensity=2, loading=1, volatility=2).ruin_probability(3, 2)


def test_rounded_surds_keep_their_sums():
    a, b, total = fractions([sp.sqrt(2), sp.pi / 3, 3 * (sp.sqrt(2) + sp.pi / 3) + R(1, 7)], 80)
    assert total == 3 * (a + b) + Fraction(1, 7)
    (small,) = fractions([sp.sqrt(2) - R(math.isqrt(2 * 10**120), 10**60)], 80)
    assert_digits(mp.convert(small), mp.sqrt(2) - mp.mpf(math.isqrt(2 * 10**120)) / 10**60, 22)
