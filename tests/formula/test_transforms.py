"""The public transforms, against quadrature, matrix exponentials and stored values."""

import pickle

import mpmath
import pytest
import sympy as sp

import symruin as sr
from symruin.symbols import beta, c, delta, lam, p, s, t, u, x

mp = mpmath.mp.clone()
mp.dps = 30
a, b, sigma = sp.symbols("a b sigma")


def agrees(formula, point, expected, digits=19):
    value = formula.evaluate(point, digits=digits + 3)
    assert abs(mp.mpmathify(str(value)) / mp.mpmathify(expected) - 1) < mp.mpf(10) ** -digits


def function(expr, variable):
    return sp.lambdify(
        variable, expr, [{name: getattr(mp, name) for name in ("exp", "sin", "cos", "sqrt", "mpf")}, "mpmath"]
    )


def by_matrix(expr, at):
    """Invert a proper rational function with numbers by the exponential of its companion matrix."""
    top, bottom = (sp.Poly(part, s).all_coeffs()[::-1] for part in sp.cancel(expr).as_numer_denom())
    size = len(bottom) - 1
    matrix = mp.zeros(size)
    for k in range(size):
        matrix[size - 1, k] = mp.mpmathify(sp.N(-bottom[k] / bottom[-1], 40))
        if k:
            matrix[k - 1, k] = 1
    power = mp.expm(matrix * mp.mpf(at))
    return mp.fsum(mp.mpmathify(sp.N(part / bottom[-1], 40)) * power[k, size - 1] for k, part in enumerate(top))


def exponent(claims, volatility=0):
    return c * s + volatility**2 * s**2 / 2 - lam * (1 - claims.laplace(s))


FIRST = {"beta": "5/2", "lam": "3/2", "c": "0.9", "delta": "0.05", "x": "0.7"}
SECOND = {"beta": 3, "lam": 2, "c": "1.7", "sigma": "0.6", "delta": "0.05", "x": "1.3"}


@pytest.mark.parametrize(
    ("kappa", "point", "w", "z"),
    [
        (exponent(sr.Exponential(rate=beta)), FIRST, "2.1877009471481946033", "1.0590934732381393341"),
        (exponent(sr.Erlang(2, rate=beta), sigma), SECOND, "1.3240722908453815234", "1.0561223684336552155"),
    ],
)
def test_scale_functions(kappa, point, w, z):
    scale = sr.inverse_laplace(1 / (kappa - delta), s, x)
    agrees(scale, point, w)
    agrees(sr.inverse_laplace(kappa / (s * (kappa - delta)), s, x), point, z)
    agrees(1 + delta * sr.convolve(scale, 1, x), point, z)


MIXTURE = sr.Mixture([sr.Exponential(rate=beta), sr.Exponential(rate=a)], [p, 1 - p])
VALUES = {beta: 3, lam: 2, c: sp.Rational(5, 2), delta: sp.Rational(1, 7), p: sp.Rational(1, 3)}
VALUES |= {sigma: sp.Rational(3, 5), a: 2, b: 5}


@pytest.mark.parametrize(
    "expr",
    [
        1 / (exponent(sr.Erlang(3, rate=beta), sigma) - delta),
        1 / (exponent(MIXTURE, sigma) - delta),
        1 / exponent(sr.Erlang(2, rate=beta)),
        (s + 3) / ((s + a) ** 3 * (s + b) ** 2),
        s / ((s + a) ** 2 + b**2) ** 2,
        1 / (s**2 + a * s + b) ** 2,
        (s + 2) / (s**2 + s + 3) ** 2 / (s**2 - 2),
        s**2 / ((s**3 + a * s + b) ** 2 * (s + 3)),
        1 / ((s + sp.sqrt(2)) * (s**2 + a)),
        1 / ((s + sp.sqrt(a)) * (s**2 - a)),
        1 / ((s + a) * (s + 2)),  # the poles meet
        1 / (s**2 + 2 * a * s + 4),
        1 / (s**3 - 3 * s + a),
        1 / ((s + 2) * (s**3 + a * s + 12)),
    ],
    ids=str,
)
def test_inversion(expr):
    inverse, expected = sr.inverse_laplace(expr, s, t), by_matrix(expr.subs(VALUES), "1.25")
    assert not inverse.expr.has(sp.I)
    agrees(inverse, VALUES | {t: "1.25"}, expected)
    agrees(inverse.subs(VALUES), {t: "1.25"}, expected)


def test_a_complex_coefficient():
    agrees(
        sr.inverse_laplace(1 / (s**2 + sp.I), s, t) * sr.inverse_laplace(1 / (s - sp.I), s, t),
        {t: 2},
        mp.sin(2 * mp.sqrt(1j)) / mp.sqrt(1j) * mp.expj(2),
    )


def test_delays():
    inverse = sr.inverse_laplace("(1 - exp(-a*s))**2/(s + 3)", "s", "t")
    agrees(inverse, {"a": 2, "t": 3}, mp.exp(-9) - 2 * mp.exp(-3))
    agrees(inverse, {"a": 2, "t": "1/2"}, mp.exp(-1.5))
    agrees(sr.laplace(inverse, "t", "s"), {"a": 2, "s": 4}, (1 - mp.exp(-8)) ** 2 / 7)
    for point in ({"a": -2, "t": 3}, {"a": 2, "t": -3}):
        with pytest.raises(sr.ModelError, match=r"needs|nonnegative"):
            inverse.evaluate(point)


def test_an_improper_function_has_an_impulse():
    assert sr.inverse_laplace(s**2 / (s + 2), s, t).expr == sp.DiracDelta(t, 1) - 2 * sp.DiracDelta(t) + 4 * sp.exp(
        -2 * t
    )


CLOSED = [
    x**2 * sp.exp(-3 * x) + 2,
    x * sp.exp(-x) * sp.cos(3 * x + 1),
    x * sp.exp(-x) * sp.Heaviside(x - 1),
    sp.Piecewise((x, x < 1), (sp.exp(-x), True)),
]


@pytest.mark.quick_sample(2)
@pytest.mark.parametrize("f", [*CLOSED, 1 / (2 + x) ** 2], ids=str)
def test_against_quadrature(f):
    g, other = function(f, x), x * sp.exp(-3 * x) + sp.sin(2 * x)
    results = sr.laplace(f, x, s), sr.dickson_hipp(f, x, s), sr.convolve(f, other, x)
    assert all(result.expr.has(sp.Integral) == (f not in CLOSED) and not result.expr.has(sp.I) for result in results)
    agrees(results[0], {s: 4}, mp.quad(lambda z: mp.exp(-4 * z) * g(z), [0, 1, 4, 16]))
    for at in (0.5, 2.5):
        beyond = mp.quad(lambda z, at=at: mp.exp(4 * (at - z)) * g(z), [at, max(at, 1), 4, 20])
        agrees(results[1], {s: 4, x: at}, beyond)
    h = function(other, x)
    agrees(results[2], {x: 2.5}, mp.quad(lambda z: g(z) * h(2.5 - z), [0, 1, 2.5]))


def test_fractional_powers():
    agrees(sr.laplace("sqrt(t)*exp(-2*t)", "t", 3), {}, mp.gamma(1.5) / mp.mpf(5) ** 1.5)
    assert sr.convolve("1/sqrt(x)", "1/sqrt(x)", "x").expr == sp.pi
    ahead = sr.dickson_hipp("sqrt(x)*exp(-2*x)", "x", 3)
    assert not ahead.expr.has(sp.Integral)
    for at in (0, 2):
        agrees(ahead, {"x": at}, mp.quad(lambda z, at=at: mp.sqrt(at + z) * mp.exp(-5 * z - 2 * at), [0, 2, 16]))


def test_a_transform_at_a_removable_point():
    agrees(sr.laplace(x * sp.Heaviside(3 - x), x, 0), {}, "4.5")


@pytest.mark.slow
def test_named_roots():
    claims = sr.Erlang(3, rate=beta)
    psi = sr.CramerLundberg(claims, intensity=lam, premium_rate=c).symbolic.ruin_probability(u)
    # Pollaczek and Khinchine's transform.
    exact = (1 / s - (c - lam * claims.mean) / exponent(claims)).subs(VALUES)
    transform, point = sr.laplace(psi, u, s), VALUES | {u: "1.25"}
    agrees(transform, VALUES | {s: 2}, sp.N(exact.subs(s, 2), 30))
    agrees(sr.inverse_laplace(transform, s, u), point, by_matrix(exact, "1.25"))
    agrees(sr.inverse_laplace(transform**2, s, u), point, by_matrix(exact**2, "1.25"))
    agrees(sr.convolve(psi, psi, u), point, by_matrix(exact**2, "1.25"))
    agrees(sr.convolve(psi, claims.pdf(u), u), point, by_matrix(exact * (3 / (3 + s)) ** 3, "1.25"))
    agrees(sr.dickson_hipp(psi, u, 2), point, by_matrix((exact.subs(s, 2) - exact) / (s - 2), "1.25"))
    with pytest.raises(sr.ModelError, match="needs"):
        transform.evaluate(VALUES | {c: 2, s: 2})
    assert pickle.loads(pickle.dumps(transform)) == transform


def test_two_families_of_roots():
    first, second = 1 / (s**3 + 2 * s + 5), s / (s**3 + a * s**2 + 7)
    both = sr.convolve(sr.inverse_laplace(first, s, x), sr.inverse_laplace(second, s, x), x)
    agrees(both, {a: 3, x: "1.25"}, by_matrix(first * second.subs(a, 3), "1.25"))


def test_one_term_of_a_sum_meets_a_rate():
    k, exact = sp.Symbol("k", integer=True), sum(1 / (s + k) for k in range(1, 6)) / (s + 2)
    both = sr.convolve(sp.Sum(sp.exp(-k * x), (k, 1, 5)), sp.exp(-2 * x), x)
    for result in both, sr.inverse_laplace(sp.Sum(1 / (s + k), (k, 1, 5)) / (s + 2), s, x):
        agrees(result, {x: "1.25"}, by_matrix(exact, "1.25"))


def test_a_root_with_two_names():
    cubic = s**3 + 2 * s + 5
    both = sr.convolve(
        sr.inverse_laplace(1 / cubic, s, x),
        sr.Formula(sp.exp(-b * x), [sr.RootFamily(b, -cubic.subs(s, -s), s, "right", 1)]),
        x,
    )
    root = mp.findroot(lambda z: z**3 + 2 * z + 5, -1)
    agrees(both, {x: "1.25"}, by_matrix(1 / (cubic * (s - sp.Rational(str(root)))), "1.25"))


def test_the_density_of_a_law_with_no_explicit_poles():
    law = sr.PhaseType([1, 0, 0], [[-3, 3, 0], [0, -3, 3], [1, 0, -3]])
    transform = sr.laplace(law.pdf(x), x, s)
    assert not transform.expr.has(sp.Integral)
    agrees(transform, {s: 2}, mp.mpf(18) / 116)


def test_a_definition_that_holds_the_variable():
    k, g = sp.Symbol("k", integer=True), sp.Function("g")
    powers = sp.Eq(g(k), sp.Piecewise((1, k <= 0), (b * g(k - 1), True)))
    f = sr.Formula(g(2) * sp.exp(-b), [sp.Eq(b, 3 * x), powers])
    agrees(sr.laplace(f, x, s), {s: 2}, mp.mpf(18) / 125)
    agrees(sr.convolve(f, "exp(-3*x)", x), {x: 2}, 24 * mp.exp(-6))


def test_a_root_as_the_rate():
    rho = sr.Formula(b, [sr.RootFamily(b, s**3 - 2, s, "right", 1)])
    agrees(sr.dickson_hipp(sp.exp(-b * x), x, rho), {b: 3, x: 2}, mp.exp(-6) / (3 + mp.cbrt(2)))


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: sr.inverse_laplace("1/sqrt(s)", "s", "t"), sr.UnsupportedError, "rational"),
        (lambda: sr.inverse_laplace("1/(s + exp(-s))", "s", "t"), sr.UnsupportedError, "rational"),
        (lambda: sr.inverse_laplace("exp(-s**2)/s", "s", "t"), sr.UnsupportedError, "rational"),
        (lambda: sr.inverse_laplace("exp(2*s)/s", "s", "t"), sr.UnsupportedError, "delay"),
        (lambda: sr.inverse_laplace("1/s", "s", "s"), sr.ModelError, "t may not depend on s"),
        (lambda: sr.inverse_laplace("1/s", "s", -2), sr.ModelError, "t must be 0 or above"),
        (lambda: sr.laplace("t", 2, "s"), sr.ModelError, "t must be a symbol"),
        (lambda: sr.laplace(sp.DiracDelta(t - 2), t, s), sr.UnsupportedError, "DiracDelta"),
        (lambda: sr.laplace(sr.Formula(t, (), [t < 3]), t, s), sr.UnsupportedError, "only where"),
        (
            lambda: sr.laplace(sr.Formula(b, [sr.RootFamily(b, s**3 - t, s, "right", 1)]), t, a),
            sr.UnsupportedError,
            "depends on t",
        ),
        (lambda: sr.convolve([2], "x", "x"), sr.ModelError, "f"),
        (lambda: sr.dickson_hipp("x", "x", "2*x"), sr.ModelError, "r may not depend on x"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()
