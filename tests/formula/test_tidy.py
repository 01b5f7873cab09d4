"""Tidying keeps a formula's value, and reaches the forms that papers print."""

import itertools

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin.algebra.roots import RootFamily
from symruin.algebra.workspace import cases, equation
from symruin.formula.notation import Bracket
from symruin.formula.record import page_of, parts_of
from symruin.formula.tidy import tidied
from symruin.formula.tidy.facts import implies
from symruin.formula.tidy.sums import plain_sums
from symruin.symbols import beta, c, delta, lam, t, u
from tests.support import assert_digits, fractions, laws, positive_loadings, rates, surpluses

Q = sp.Rational
j, k, n = sp.symbols("j k n", integer=True)
f, x = sp.Function("f"), sp.Symbol("x", positive=True)
POINT = {beta: Q(7, 5), lam: Q(2, 3), c: Q(13, 10), u: Q(5, 4), t: Q(3, 2), delta: Q(1, 7)}
EXPONENTIAL = sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium_rate=c)
ERLANG = sr.CramerLundberg(sr.Erlang(2, rate=beta), intensity=lam, premium_rate=c)
ERLANG_WAITS = sr.SparreAndersen(sr.Exponential(rate=beta), waits=sr.Erlang(2, rate=lam), premium_rate=c)
BOTH_ERLANG = sr.SparreAndersen(sr.Erlang(2, rate=beta), waits=sr.Erlang(2, rate=lam), premium_rate=c)
small = st.integers(-2, 3)


def at_point(formula):
    return formula.evaluate({name: POINT[name] for name in formula.free_symbols}, digits=30)


def fixed(model):
    return model.subs({name: POINT[name] for name in model.free_symbols})


def check_number(formula, model, quantity, *arguments, **options):
    expected = getattr(fixed(model), quantity)(*(POINT.get(a, a) for a in arguments), digits=36, **options)
    assert_digits(at_point(formula), expected, 30)


def test_rational_roots_stand_in_place():
    claims = sr.Mixture([sr.Exponential(rate=3), sr.Exponential(rate=7)], ["1/2", "1/2"])
    psi = sr.CramerLundberg(claims, intensity=3, premium_rate=1).symbolic.ruin_probability(u)
    assert (psi.expr, psi.where) == (Q(24, 35) * sp.exp(-u) + sp.exp(-6 * u) / 35, ())


def test_a_cubic_is_factored():
    psi = BOTH_ERLANG.symbolic.ruin_probability(u)
    line, quadratic = psi.where
    assert line.rhs == beta - lam / c
    assert (quadratic.count, len(quadratic.coefficients())) == (1, 3)
    for premium in (Q(13, 10), Q(1, 2), 7):
        point = POINT | {c: premium}
        expected = BOTH_ERLANG.subs({name: point[name] for name in (beta, lam, c)}).ruin_probability(
            POINT[u], digits=36
        )
        assert_digits(psi.evaluate({name: point[name] for name in psi.free_symbols}, digits=30), expected, 30)


def test_a_surd_is_named_once_and_the_expression_stands_alone():
    phi = EXPONENTIAL.symbolic.ruin_time_transform(u, delta)
    (root,) = page_of(phi).where
    assert page_of(phi).expr == (1 - root.lhs / beta) * sp.exp(-root.lhs * u)
    assert (phi.where, phi.expr.free_symbols) == ((), {beta, c, lam, u, delta})
    check_number(phi, EXPONENTIAL, "ruin_time_transform", u, delta)


def test_the_density_of_exponential_claims_is_in_bessel_functions():
    z = 2 * sp.sqrt(lam * beta * t * (u + c * t))
    wanted = lam * sp.exp(-lam * t - beta * (u + c * t)) * (sp.besseli(0, z) - c * t / (u + c * t) * sp.besseli(2, z))
    density, psi = EXPONENTIAL.symbolic.ruin_time_density(u, t), EXPONENTIAL.symbolic.ruin_probability(u, t)
    assert sp.expand(density.expr - wanted) == 0
    (integral,) = psi.expr.atoms(sp.Integral)
    assert (psi.where, psi.expr.atoms(sp.Sum)) == ((), set())
    assert sp.expand((psi.expr / integral * integral.function).subs(integral.variables[0], t) - wanted) == 0
    check_number(density, EXPONENTIAL, "ruin_time_density", u, t, method="inversion")
    check_number(psi, EXPONENTIAL, "ruin_probability", u, t, method="walk")
    assert EXPONENTIAL.symbolic.ruin_time_density(u, t, method="bessel").expr.has(sp.Sum)


def test_the_residue_has_no_recurrence_left():
    psi = EXPONENTIAL.symbolic.ruin_probability(u, t, method="residue")
    assert (psi.where, len(psi.expr.atoms(sp.Sum))) == ((), 3)
    check_number(psi, EXPONENTIAL, "ruin_probability", u, t, method="walk")


def test_a_series_takes_in_its_first_term():
    density = ERLANG_WAITS.symbolic.ruin_time_density(u, t)
    (series,) = density.expr.atoms(sp.Sum)
    index, low, _ = series.limits[0]
    assert (low, sp.expand(density.expr / series)) == (0, sp.expand(sp.exp(-lam * t - beta * (u + c * t))))
    assert {each.args[0] for each in series.atoms(sp.factorial)} == {index + 1, 2 * index + 1}
    check_number(density, ERLANG_WAITS, "ruin_time_density", u, t, method="inversion")


def test_a_moment_is_in_the_derivatives_of_the_weights_and_the_roots():
    mean = ERLANG.symbolic.ruin_time_moment(u, 1)
    root, slope, nu, nu_slope = (sp.Function(name)(*mean.expr.variables) for name in ("R", "dR", "nu", "dnu"))
    assert str(mean.expr.function) == str((u * slope * nu - nu_slope) * sp.exp(-u * root))
    check_number(mean, ERLANG, "ruin_time_moment", u, 1, method="contour")


@pytest.mark.quick_sample(2)
@pytest.mark.parametrize("model", [EXPONENTIAL, ERLANG, ERLANG_WAITS, BOTH_ERLANG], ids=range(4))
def test_no_formula_has_a_power_of_zero_or_an_unused_name(model):
    symbolic = model.symbolic
    formulas = [symbolic.ruin_probability(0), symbolic.ruin_time_moment(u, 2), symbolic.deficit_density(0)]
    for name in symbolic.methods("ruin_time_density"):
        formulas.append(symbolic.ruin_time_density(0, t, method=name))
    for formula in formulas:
        assert not any(power.base == 0 for power in formula.expr.atoms(sp.Pow))
        for definition in formula.where:
            name = definition.name if isinstance(definition, RootFamily) else definition.lhs
            name = name if name.is_Symbol is True or isinstance(definition, RootFamily) else name.func
            assert sum(part.has(name) for part in parts_of(formula)) > 1


def test_each_quantity_has_its_own_letter():
    symbolic = ERLANG.symbolic
    formulas = [symbolic.ruin_time_density(), symbolic.ruin_time_density(conditional=True), symbolic.deficit_density()]
    formulas += [symbolic.ruin_time_transform(), symbolic.gerber_shiu(u, delta, "y")]
    assert len({str(formula).partition("(")[0] for formula in formulas}) == len(formulas)


@pytest.mark.quick_sample(3)
@pytest.mark.parametrize("model", [ERLANG, ERLANG_WAITS, BOTH_ERLANG], ids=range(3))
@pytest.mark.parametrize("premium", [Q(1, 10), 20])
def test_at_delta_zero_the_roots_follow_the_sign_of_the_loading(model, premium):
    for intensity in (Q(1, 10), 10):
        free = model.subs({lam: intensity, beta: 2})
        expected = free.subs({c: premium}).ruin_probability(POINT[u], digits=20)
        for phi in (
            free.symbolic.ruin_time_transform(u, 0),
            tidied(free.symbolic.ruin_time_transform().subs({delta: 0})),
        ):
            assert_digits(phi.evaluate({c: premium, u: POINT[u]}), expected, 15)


def test_fractions_and_crossed_limits():
    m = sp.Symbol("m", integer=True, nonnegative=True)
    assert tidied(sr.Formula(sp.Min(m / 2, Q(1, 2)) * sp.exp(x))).evaluate({m: 0, x: 2}) == 0
    crossed = sr.Formula(sp.Sum(sp.Max(k, 2) * x**k, (k, 2, n - 3)))
    assert tidied(crossed).evaluate({n: 1, x: 2}) == -2 * (Q(1, 2) + 1 + 2)


def test_cases_with_several_equations_are_written_out():
    rule = equation(f(j, k), cases((x, sp.Eq(j, 0) & sp.Eq(k, 1)), (3, sp.Eq(j, 2) | sp.Eq(k, 2)), (0, True)))
    assert sr.Formula(f(0, 1) + f(0, 2) + f(1, 1), [rule]).explicit() == x + 3


def test_an_argument_captures_no_parameter():
    g = sp.Symbol("g")
    formula = tidied(sr.Formula(f(2), [equation(g, 3 * x), equation(f(x), g * sp.cos(x))]))
    assert_digits(formula.evaluate({x: 5}), 15 * sp.cos(2), 15)


@pytest.mark.slow
@given(laws(), rates, positive_loadings, surpluses, fractions(0, 2))
def test_plain_roots_keep_the_value(claims, intensity, loading, surplus, force):
    model = sr.CramerLundberg(claims, intensity=intensity, loading=loading)
    value = model.symbolic.ruin_time_transform(u, force).evaluate({u: surplus}, digits=20)
    assert_digits(value, model.ruin_time_transform(surplus, force, digits=25), 20)


@given(st.lists(st.tuples(small, small, small), min_size=1, max_size=3), st.tuples(small, small, small))
def test_what_is_said_to_follow_holds_on_a_grid(rows, claim):
    *facts, goal = (sp.S(a + b * j + d * k) for a, b, d in (*rows, claim))
    if implies(facts, goal):
        for at in itertools.product(range(-7, 8), repeat=2):
            *known, last = (a + b * at[0] + d * at[1] for a, b, d in (*rows, claim))
            assert last >= 0 or min(known) < 0


def by_hand(expr):
    """Return the exact value of finite sums and brackets, with a sum between crossed limits empty."""
    if isinstance(expr, sp.Sum):
        *inner, (index, low, high) = expr.limits
        term = sp.Sum(expr.function, *inner) if inner else expr.function
        assert high - low >= -1
        return sp.Add(*(by_hand(term.xreplace({index: sp.S(i)})) for i in range(low, high + 1)))
    if isinstance(expr, Bracket):
        return sp.S(int(bool(expr.args[0])))
    return expr.func(*map(by_hand, expr.args)) if expr.args else expr


@given(small, small, st.sampled_from([sp.Ge, sp.Le, sp.Eq, sp.Gt]), st.sampled_from([-1, 0, 1]), st.booleans())
def test_limits_take_the_place_of_brackets(shift, top, relation, slope, alone):
    marked = Bracket(relation(k, slope * n + shift)) * x**k * (k + 1) * sp.factorial(k)
    total = sp.Sum(sp.Sum(marked + (0 if alone else n * 3**k), (k, 0, n + abs(top))) * 2**n, (n, 0, 4))
    assert sp.expand(by_hand(plain_sums(total)) - by_hand(total)) == 0


@given(small, st.integers(1, 3), st.sampled_from([x, x / (k + 3), (k + 4) * x, x / (2 * k + 7) ** 2]), st.booleans())
def test_a_solved_recurrence_has_the_same_members(start, lag, ratio, as_source):
    step = ratio * f(k - lag)
    first = (
        [(step + 5 * cases((1, sp.Eq(k, start)), (0, True)), True)]
        if as_source
        else [(5, sp.Eq(k, start)), (step, True)]
    )
    formula = tidied(sr.Formula(f(n), [equation(f(k), cases((0, k < start), *first))]))
    assert not any(definition.rhs.has(f) for definition in formula.where)
    members = {start: sp.S(5)}
    for i in range(start + lag, 9, lag):
        members[i] = (ratio * members[i - lag]).subs({k: i, x: Q(3, 7)})
    for i in range(-3, 9):
        assert_digits(formula.evaluate({n: i, x: Q(3, 7)}), members.get(i, 0), 15)


@pytest.mark.parametrize(
    "term",
    [(2 * k + 3) / sp.factorial(k), 1 / sp.factorial(k) ** 2, (x * k + 2) / sp.factorial(k) / sp.factorial(k + 1)],
)
def test_a_summed_series(term):
    series = sp.Sum(term * x ** (2 * k + 1), (k, 0, sp.oo))
    closed = tidied(sr.Formula(series))
    assert not closed.expr.has(sp.Sum)
    assert_digits(
        closed.evaluate({x: Q(3, 2)}, digits=30), by_hand(sp.Sum(series.function, (k, 0, 60))).subs(x, Q(3, 2)), 30
    )
