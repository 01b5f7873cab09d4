"""Laws with atoms and kinks, against tails that are written out here and integrated by mpmath."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp

import symruin as sr
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.numeric.runtime.work import Work

mp = new_context(80)
x = sp.Symbol("x", positive=True)
CYCLE = "PhaseType([1, 0, 0], [[-3, 3, 0], [0, -3, 3], [1, 0, -3]])"
_RATES, _VECTORS = mp.eig(mp.matrix([[-3, 3, 0], [0, -3, 3], [1, 0, -3]]))
_ENDS = mp.inverse(_VECTORS) * mp.ones(3, 1)


def cycle(y):
    return mp.fsum(_VECTORS[0, i] * mp.exp(_RATES[i] * y) * _ENDS[i] for i in range(3)).real


def lognormal(y):
    return mp.erfc(mp.log(y) / mp.sqrt(2) / 0.75) / 2


def two_rates(y):
    return (mp.exp(-2 * y) + 3 * mp.exp(-y / 2)) / 4


def pareto(y):
    return min(1, (1.5 / y) ** 3.5)


def capped(tail, limit):
    return lambda y: tail(y) if y < limit else 0


def above(tail, deductible):
    return lambda y: tail(y + deductible) / tail(mp.mpf(deductible))


def slow(*row):
    return pytest.param(*row, marks=pytest.mark.slow)


# The text of a law, its tail, and its breaks.
LAWS = [
    ("Constant(1.5)", lambda y: int(y < 1.5), [1.5]),
    ("Discrete([4, 0.5, 4], [0.125, 0.75, 0.125])", lambda y: (3 * (y < 0.5) + (y < 4)) / 4, [0.5, 4]),
    ("Empirical([1, 2, 4, 1]).limited(3)", lambda y: (2 * (y < 1) + (y < 2) + (y < 3)) / 4, [1, 2, 3]),
    ("Empirical([1, 2, 4, 1]).excess(1.5).scaled(2)", lambda y: ((y < 1) + (y < 5)) / 2, [1, 5]),
    ("Uniform(0.5, 2.5)", lambda y: max(0, min(1, (2.5 - y) / 2)), [0.5, 2.5]),
    ("Exponential(rate=0.75).limited(2)", capped(lambda y: mp.exp(-0.75 * y), 2), [2]),
    ("Lomax(1, scale=2).limited(3)", capped(lambda y: 2 / (2 + y), 3), [3]),
    ("ParetoI(3.5, minimum=1.5)", pareto, [1.5]),
    ("ParetoI(3.5, minimum=1.5).excess(1).limited(3)", capped(above(pareto, 1), 3), [0.5, 3]),
    ("Erlang(2, rate=3).excess(0.5)", above(lambda y: (1 + 3 * y) * mp.exp(-3 * y), 0.5), []),
    ("Mixture([Exponential(rate=2), Exponential(rate=0.5)], [0.25, 0.75]).excess(1.5)", above(two_rates, 1.5), []),
    ("FromTransform('exp(-s)*2/(2 + s)', 's').scaled(2)", lambda y: min(1, mp.exp(2 - y)), [2]),
    (
        "Convolution([Uniform(0, 2), Exponential(rate=2)])",
        lambda y: (5 - 2 * y - mp.exp(-2 * y)) / 4 if y < 2 else (mp.exp(4 - 2 * y) - mp.exp(-2 * y)) / 4,
        [2],
    ),
    (
        "Mixture([FromDensity('Max(0, 1 - Abs(x - 1))', 'x'), Constant(1.5)], [0.75, 0.25])",
        lambda y: 0.75 * (1 - y**2 / 2 if y < 1 else max(2 - y, 0) ** 2 / 2) + 0.25 * (y < 1.5),
        [1, 1.5, 2],
    ),
    slow(f"{CYCLE}.limited(1.5)", capped(cycle, 1.5), [1.5]),
    slow(f"{CYCLE}.excess(0.5)", above(cycle, 0.5), []),
    slow("Lognormal(meanlog=0, sdlog=0.75).limited(2)", capped(lognormal, 2), [2]),
    slow("Lognormal(meanlog=0, sdlog=0.75).excess(2)", above(lognormal, 2), []),
    slow("Gamma(0.25, rate=2).limited(2)", capped(lambda y: mp.gammainc(0.25, 2 * y, regularized=True), 2), [2]),
    slow("Burr(2, power=2.5, scale=2).limited(3)", capped(lambda y: (1 + (y / 2) ** 2.5) ** -2, 3), [3]),
    slow("InverseGamma(4.5, scale=3)", lambda y: mp.gammainc(4.5, 0, 3 / y, regularized=True), []),
]


def close(value, expected):
    value = approximate(value, mp) if isinstance(value, sp.Basic) else value
    return abs(value - expected) <= 1e-16 * abs(expected)


@pytest.mark.quick_sample(7)
@pytest.mark.parametrize(("text", "tail", "breaks"), LAWS)
def test_every_capability_agrees_with_the_tail(text, tail, breaks):
    def integral(weight, low=0):
        ends = sorted({low, *(end for end in [*breaks, 1, 4, 16] if end > low)})
        return mp.quad(lambda y: weight(y) * tail(y), [*ends, mp.inf])

    law, mean, s, at = sr.parse_law(text), integral(lambda y: 1), mp.mpc(3, 1), sp.Rational(5, 8)
    assert close(law.mean, mean)
    assert close(law.moment(2), integral(lambda y: 2 * y))
    assert close(1 - law.cdf(at), tail(mp.mpf(0.625)))
    beyond = integral(lambda y: 1, 0.625)
    assert close(law.stop_loss(x).subs(x, at), beyond)
    assert close(1 - law.equilibrium().cdf(at), beyond / mean)
    transform = 1 - s * integral(lambda y: mp.exp(-s * y))
    value, slope = law.evaluator(Work())(s.real, mp.j, 2, 70, 2)[1]
    assert close(law.laplace("3 + I"), transform)
    assert close(value, transform)
    assert close(slope, integral(lambda y: (1 - s * y) * mp.exp(-s * y)))

    pieces = law.tail_pieces(x)
    assert [float(piece.start) for piece in pieces] == [0, *breaks]
    assert sorted(set(map(float, law.break_points()))) == breaks
    for start, atom, form in pieces[1:]:
        place = approximate(start, mp)
        assert not form.has(sp.Piecewise)
        assert close(form.subs(x, start + sp.Rational(1, 8)), tail(place + 0.125))
        assert abs(approximate(atom, mp) - (tail(place - 2.0**-70) - tail(place))) < 1e-18
    assert law.has_atoms() == any(piece.atom != 0 for piece in pieces)

    drawn = law.sampler(np.random.default_rng(5), 20_000)
    assert abs((drawn > 0.625).mean() - tail(mp.mpf(0.625))) < 0.015
    assert abs(drawn.mean() - mean) <= 4 * drawn.std() / 20_000**0.5
    assert sr.parse_law(repr(law)) == law == pickle.loads(pickle.dumps(law))

    if law.tail_decay() != 0:
        root = mp.mpf(str(sr.CramerLundberg(law, intensity=2, loading=0.25).adjustment_coefficient(digits=20)))
        assert close(integral(lambda y: mp.exp(root * y)), 1.25 * mean)


@pytest.mark.parametrize(
    ("text", "atoms"),
    [
        ("Convolution([Constant(2), Discrete([1, 3], ['1/3', '2/3'])]).limited(4)", "((3, 1/3), (4, 2/3))"),
        ("Mixture([Empirical([2, 5]), Constant(2)], [0.5, 0.5]).excess(1)", "((1, 3/4), (4, 1/4))"),
        ("FromTransform('(exp(-s) + 2*exp(-3*s))/3', 's').scaled('sqrt(2)')", "((sqrt(2), 1/3), (3*sqrt(2), 2/3))"),
        ("ParetoI(3, minimum=2).limited(1.5)", "((3/2, 1),)"),
        ("Discrete(['2*a', 'a'], ['p', '1 - p'])", "((a, 1 - p), (2*a, p))"),
        ("Discrete(['a', 'b'], [0.5, 0.5])", "None"),
        ("Uniform(0, 3).limited(2)", "None"),
    ],
)
def test_a_law_of_atoms_alone_lists_them(text, atoms):
    law = sr.parse_law(text)
    assert str(law.atom_list()) == atoms
    with pytest.raises(sr.UnsupportedError, match="has an atom"):
        law.pdf("1/2")


def test_a_bounded_law_has_a_transform_where_its_closed_form_divides_by_zero():
    law = sr.Exponential(rate=3).limited(2)
    assert law.laplace(-3) == 7
    assert sr.Mixture([law, sr.Constant(2)], [0.5, 0.5]).laplace(-3) == (7 + sp.exp(6)) / 2
    for gap in (0, 2.0**-50):
        assert close(law.evaluator(Work())(mp.mpf(-3) + gap, 0, 1, 70, 1)[0][0], 7 - 8 * mp.mpf(gap))


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("exponential(rate=2).excess(5).scaled(4)", "exponential(mean=2)"),
        ("lomax(3, scale=2).excess(5)", "lomax(3, scale=7)"),
        ("paretoi(3, minimum=2).excess(5)", "lomax(3, scale=5)"),
        ("uniform(2, 5).excess(3).limited(2)", "uniform(0, 2)"),
        ("gamma(2.5, rate=3).LIMITED(limit=5).limited(4).scaled(3)", "gamma(2.5, rate=1).limited(12)"),
        ("weibull(2, scale=3).limited(inf).excess(0)", "weibull(2, scale=3)"),
    ],
)
def test_a_law_stays_in_its_family(text, same):
    assert sr.parse_law(text) == sr.parse_law(same)


def test_an_excess_is_rational_where_its_density_is():
    law = sr.Convolution([sr.Constant(2), sr.Exponential(rate=3)])
    assert not law.excess(1).is_rational
    model = sr.CramerLundberg(law.excess(4), intensity=2, premium_rate=1)
    assert close(mp.mpf(str(model.ruin_probability(5, digits=20, method="roots"))), 2 * mp.exp(-5) / 3)


@pytest.mark.parametrize(
    "text", ["Uniform(1, 3).limited(M)", "Discrete([1, 3], [0.5, 0.5]).limited(M)", "Uniform(1, 4).excess(M)"]
)
@pytest.mark.parametrize("amount", ["1/2", "2", "7/2"])
def test_a_symbolic_limit_holds_on_each_side_of_a_break(text, amount):
    law = sr.parse_law(text)
    known = sr.parse_law(text.replace("(M)", f"({amount})"))
    assert law.subs({"M": amount}) == known
    assert law.moment(2).subs(sp.Symbol("M"), sp.S(amount)) == known.moment(2)


@pytest.mark.parametrize("s", [-0.02, mpmath.mpc(0.01, 0.03), 40])
def test_many_amounts_are_summed_to_every_digit(s):
    data = np.random.default_rng(2).lognormal(2, 0.8, 1500).round(3)
    wide = new_context(220)
    amounts, s = [wide.mpf(str(amount)) for amount in data], wide.convert(s)
    (row,) = sr.Empirical(data).evaluator(Work())(s, 0, 1, 150, 3)
    for n, value in enumerate(row):
        expected = wide.fsum(a**n * wide.exp(-s * a) for a in amounts) / wide.factorial(n) / len(amounts)
        assert abs(value / expected - 1) < 1e-44


def test_data_has_its_coefficient_and_approximations():
    data = np.random.default_rng(3).lognormal(8, 0.7, 2000)
    law = sr.Empirical(data)
    model = sr.CramerLundberg(law, intensity=3, loading=0.2)
    root = float(model.adjustment_coefficient())
    assert np.expm1(root * data).mean() == pytest.approx(1.2 * data.mean() * root, rel=1e-12)
    constant = 0.2 * data.mean() / ((data * np.exp(root * data)).mean() - 1.2 * data.mean())
    assert model.approximation("cramer_lundberg", 9000) == pytest.approx(constant * np.exp(-9000 * root), rel=1e-11)
    assert sr.parse_model(repr(model)) == model
    # Long floats are not taken for fractions with unrelated denominators.
    assert 10**20 % law.mean.q == 0
    assert sr.Empirical([2 / 3, 1 / 3]).mean == sp.S.Half


@pytest.mark.slow
def test_the_largest_data_reads_back():
    law = sr.Empirical(np.random.default_rng(4).lognormal(0, 1, 100_000))
    assert sr.parse_law(repr(law)) == law


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sr.Constant(0), "value must be above 0"),
        (lambda: sr.Discrete([1, 2], [1]), "one entry for each of the 2 values"),
        (lambda: sr.Discrete([1, 2], [1.5, -0.5]), "0 or above, not -1/2"),
        (lambda: sr.Empirical([2, -3.5]), "entry 2 must be above 0, not -3.5"),
        (lambda: sr.Empirical(np.array([2, 3, np.nan])), "entry 3 is not a number"),
        (lambda: sr.Empirical(np.ones((3, 2))), "one column"),
        (lambda: sr.Empirical(np.ones(100_001)), "from 1 to 100,000"),
        (lambda: sr.Uniform(3, 2), "high must be above low"),
        (lambda: sr.Uniform(1, 2).excess(2), "below the largest amount, 2"),
        (lambda: sr.Constant(2).limited(0), "limit must be above 0"),
        (lambda: sr.AbstractLaw("f").scaled(2), "particular law"),
        (lambda: sr.parse_law("constant(2).pdf(1)"), r"expected limited\(...\) or scaled"),
        (lambda: sr.parse_law("mixture([constant(1), constant(2)], [1.5, -0.5])"), "amount 2 is negative"),
        (lambda: sr.parse_law("mixture([exponential(rate=2), uniform(3, 3.001)], [1.01, -0.01])"), "negative near"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(sr.ModelError, match=message):
        make()


def test_a_simulated_surplus_of_exactly_zero_is_not_ruin():
    run = sr.CramerLundberg(sr.Constant(0.1), intensity=2, premium_rate=0).simulate(0.3, 1, paths=20_000, seed=1)
    four_claims = 1 - float(sp.exp(-2)) * (1 + 2 + 2 + 4 / 3)
    assert abs(run.estimate - four_claims) < 4 * run.standard_error
