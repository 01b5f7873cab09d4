import pickle

import pytest
import sympy as sp

import symruin as sr
from symruin.checking import verify
from symruin.symbols import alpha, beta, c, delta, lam, t, u

x, y, z = sp.symbols("x y z")
a, b = sp.symbols("a b", positive=True)
k, n = sp.symbols("k n", integer=True)
EXPONENTIAL = sr.CramerLundberg(sr.Exponential(rate=alpha), intensity=lam, premium_rate=c)
ERLANG = sr.CramerLundberg(sr.Erlang(2, rate=beta), intensity=lam, premium_rate=c)


def with_roots(expr, polynomial, count=3, side="left", name="r"):
    return sr.Formula(expr, [sr.RootFamily(sp.Function(name), polynomial, z, side, count)])


r = sp.Function("r")
CUBIC = z**3 - a * z - b


@pytest.mark.parametrize(
    ("claimed", "reference"),
    [
        ((x**3 - y**3) / (x - y), x**2 + x * y + y**2),
        (sp.exp(x / (1 + y)) * sp.exp(x * y / (1 + y)), sp.exp(x)),
        ((sp.exp(x / 2) + 3) ** 2, sp.exp(x) + 6 * sp.exp(x / 2) + 9),
        (1 / (sp.sqrt(a + 3) - sp.sqrt(a)), (sp.sqrt(a + 3) + sp.sqrt(a)) / 3),
        (sp.Sum(k**2 * x, (k, 1, 4)), 30 * x),
        (with_roots(r(1) * r(2) * r(3), CUBIC), b),
        (with_roots(r(3) ** 4, CUBIC), with_roots(a * r(1) ** 2 + b * r(1), 5 * CUBIC, 1, "right")),
        (with_roots(-r(3), CUBIC), with_roots(r(1), CUBIC.subs(z, -z))),
        ("lambda/(alpha*c)*exp(-(alpha*c - lambda)*u/c)", EXPONENTIAL.symbolic.ruin_probability(u)),
        ("2*λ/(beta*c)", ERLANG.symbolic.ruin_probability(0)),
    ],
)
def test_proofs(claimed, reference):
    verdict = verify(claimed, reference)
    assert verdict.status == "proved"
    assert verdict
    assert verdict.hint is None


@pytest.mark.parametrize(
    ("claimed", "reference"),
    [
        (sp.sqrt(x**2), x),
        (sp.sqrt(x * y), sp.sqrt(x) * sp.sqrt(y)),
        (sp.sqrt(sp.exp(2 * sp.I * a)), sp.exp(sp.I * a)),
        (sp.sqrt(a**2 - 1000 * a + 250000), 500 - a),
        (sp.Abs(a - 10**7), 10**7 - a),
        (sp.Min(a * b, 10**9), a * b),
        (sp.Piecewise((1, (x > 100) & (x < 100.001)), (x, True)), x),
        (sp.Piecewise((1, sp.log(a) > 20), (a, True)), a),
        (sp.Piecewise((1, sp.Eq(n, 40)), (n, True)), n),
        (with_roots(r(1), CUBIC), with_roots(r(2), CUBIC)),
        (with_roots(r(1), CUBIC), with_roots(r(1), CUBIC, 1, "right")),
        (with_roots(r(1), CUBIC), with_roots(r(1), CUBIC + 3)),
        (sr.Formula(y, [sp.Eq(y, 3 * x)]), sr.Formula(y, [sp.Eq(y, 4 * x)])),
        (sp.sin(x) ** 2 - sp.cos(x) ** 2, 0),
        (sp.Rational(22, 7), sp.pi),
        (x * (x - 1) * (x - 2) * (x - y), 0),
    ],
)
def test_near_misses_are_refuted(claimed, reference):
    verdict = verify(claimed, reference)
    assert verdict.status == "refuted"
    assert not verdict


def test_one_name_with_two_meanings_inside_a_series_is_not_proved():
    f = sp.Function("f")
    series = sp.Sum(f(k) / sp.factorial(k), (k, 0, sp.oo))
    first, second = (sr.Formula(series, [sp.Eq(f(k), sp.Piecewise((1, k < 1), (w * f(k - 1), True)))]) for w in (a, -a))
    assert verify(first, second).status == "refuted"
    assert verify(first, sp.exp(a)).status == "agrees"


@pytest.mark.parametrize(
    ("claimed", "reference"),
    [
        (sp.Sum((x / 2) ** (2 * k) / sp.factorial(k) ** 2, (k, 0, sp.oo)), sp.besseli(0, x)),
        (sp.hyper([1], [2], x), (sp.exp(x) - 1) / x),
        (sp.Integral(sp.exp(-a * x), (x, 0, b)), (1 - sp.exp(-a * b)) / a),
        (sp.Sum(a**k * b ** (n - k) / sp.factorial(k) / sp.factorial(n - k), (k, 0, n), (n, 0, sp.oo)), sp.exp(a + b)),
        (sp.Sum(z, (z, 1, y)), y * (y + 1) / 2),
        (sp.sin(x) ** 2 + sp.cos(x) ** 2 - 1, 0),
        (sp.log(6), sp.log(2) + sp.log(3)),
        ((1 + a) ** 5000 * (1 - a) ** 5000, (1 - a**2) ** 5000),
    ],
)
def test_agreement_is_not_called_proof(claimed, reference):
    assert verify(claimed, reference).status == "agrees"


def test_a_refutation_has_exact_generic_parameters_and_both_values():
    claimed, reference = sp.exp(-a * b) * x, sp.exp(-a) * x
    verdict = verify(claimed, reference)
    point = verdict.counterexample
    assert all(value.is_Rational for value in point.values())
    assert len({0, 1, 2, *point.values()}) == 6
    assert point["a"] == point[a] == point[sp.Symbol("a")]
    assert abs(verdict.claimed_value - claimed.subs(point).evalf(40)) < 1e-30
    assert abs(verdict.reference_value - reference.subs(point).evalf(40)) < 1e-30
    assert verdict.only_in_claimed == ("b",)
    assert "only in the claim: b" in str(verdict)
    assert verify(claimed, reference).counterexample == point
    assert pickle.loads(pickle.dumps(verdict)).hint == verdict.hint


def test_digits_set_the_smallest_change_that_is_caught():
    true = ERLANG.symbolic.ruin_time_transform(u, delta)
    off = sr.Formula(true.expr * (1 + sp.Rational(1, 10**20)), true.where)
    assert verify(off, true, digits=30).status == "refuted"
    assert verify(off, true, digits=15).status == "agrees"
    assert verify(sp.exp(-500 - a) * (1 + sp.Rational(1, 10**28)), sp.exp(-500 - a)).status == "refuted"


def test_ranges_and_conditions_set_the_domain():
    assert verify(sp.Abs(x), x, ranges={x: (0, sp.oo)})
    assert verify(sp.Abs(x), -x, ranges={"x": (-3, "-0.5")})
    assert verify(sp.Abs(x - y), x - y, ranges={"x": ("y", None)})
    assert not verify(sp.Abs(x), x, ranges={x: (-1e-6, 5)})
    assert verify(n**2, 3 * n - 2, ranges={n: {1, 2}})
    assert not verify(n**2, 3 * n - 2, ranges={n: range(1, 4)})
    assert verify(sr.Formula(sp.Abs(x - 7000), conditions=[x > 7000, x < 7001]), x - 7000)
    assert verify(sr.Formula(sp.cos(x + y), conditions=[sp.Eq(x + y, 5)]), sp.cos(5))


def test_too_few_points_are_undecided():
    impossible = sr.Formula(sp.sin(a), conditions=[a > 3, a**2 < 3])
    for claimed in (impossible, sp.Function("f")(a)):
        verdict = verify(claimed, sp.cos(a))
        assert (verdict.status, bool(verdict), verdict.counterexample) == ("undecided", False, None)


@pytest.mark.slow
def test_a_divergent_series_counts_for_nothing(monkeypatch):
    monkeypatch.setattr("symruin.numeric.runtime.summation.MAX_TERMS", 20_000)
    assert verify(sp.Sum(a**k, (k, 0, sp.oo)), 1 / (1 - a), ranges={a: (3, 9)}).status == "undecided"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"ranges": {"q": (0, 1)}}, "neither formula has"),
        ({"ranges": {"a": (3, 1)}}, "is empty"),
        ({"ranges": {"a": (-3, -1)}}, "assumed of a"),
        ({"ranges": {"a": 3}}, "a pair"),
        ({"ranges": [0, 1]}, "must be a dict"),
        ({"digits": 0}, "digits"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(sr.ModelError, match=message):
        verify(a, a + 1, **keywords)


def test_text_is_not_executed_and_an_equation_is_refused():
    with pytest.raises(sr.ModelError, match="claimed"):
        verify("__import__('os').getcwd()", x)
    with pytest.raises(sr.ModelError, match="two sides"):
        verify(sp.Eq(x, y), x)


SERIES = sp.Sum(a**k / sp.factorial(k + 1), (k, 0, sp.oo))


@pytest.mark.quick_sample(5)
@pytest.mark.parametrize(
    ("claimed", "reference", "words"),
    [
        (sp.exp(-(lam + alpha) * t), sp.exp(-(lam + c * alpha) * t), "a factor c is missing"),
        (sp.exp(-(lam + alpha) * t), sp.exp(-(lam + c * alpha) * t), "agrees when c = 1"),
        (3 * a**2 * sp.sin(b) / 7, sp.sin(b) * sp.sqrt(a), "the reference times 3*a**(3/2)/7"),
        (sp.sin(a - b) + a, sp.sin(a + b) + a, "a sign is wrong"),
        (sp.sin((a + b) ** 3), sp.sin((a + b) ** 2), "an exponent is off by one"),
        (SERIES.replace(k + 1, k + 2), (sp.exp(a) - 1) / a, "off by one"),
        (sp.Sum(SERIES.function, (k, 1, sp.oo)), SERIES, "an index is off by one"),
        (1 - sp.exp(-a), sp.exp(-a), "1 minus"),
        (sp.exp(-sp.Symbol("l") * t), sp.exp(-lam * t), "l stands for lam"),
        (sp.sin(t + alpha) + sp.cos(t + 3), sp.sin(t + c * alpha) + sp.cos(lam * t + 3), "a factor lam is missing"),
    ],
)
def test_hints_name_the_slip_and_the_repair_passes(claimed, reference, words):
    verdict = verify(claimed, reference)
    assert words in verdict.hint
    assert verify(verdict.repair, reference)


def test_no_repair_is_offered_that_fits_only_the_counterexample():
    verdict = verify(sp.sin(a) + b, sp.Piecewise((sp.sin(a) - b, a < 500), (0, True)))
    assert verdict.status == "refuted"
    assert verdict.repair is None


def test_a_hint_says_when_only_the_sign_of_a_parameter_matters():
    assert "agrees when x > 0" in verify(sp.sqrt(x**2), x).hint


def test_text_may_hold_an_infinite_sum_or_integral():
    assert verify("Sum(x**k/factorial(k), (k, 0, oo))", "exp(x)").status == "agrees"
    assert verify("Integral(exp(-c*x), (x, 0, oo))", "1/c**2").status == "refuted"
    with pytest.raises(sr.ModelError, match="not a number"):
        verify("1/0", "x")


@pytest.mark.parametrize("values", [(-5, 5), {-3, 4}])
def test_a_range_may_not_contradict_an_assumption(values):
    with pytest.raises(sr.ModelError, match="never negative"):
        verify("Abs(u)", "u", ranges={"u": values})
