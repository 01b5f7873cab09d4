"""Drekic and Willmot (2003): the density and moments of the time of ruin for exponential claims."""

from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy import Integral, Sum, besseli, besselj, binomial, exp, factorial, gamma, hyper, oo, sqrt

from symruin.checking.papers.calculus import as_function, convolution, transform
from symruin.checking.papers.records import Equation, Paper, Slip
from symruin.checking.papers.setting import STEADY, Setting
from symruin.laws import Erlang, Exponential
from symruin.models import CramerLundberg
from symruin.symbols import alpha, beta, delta, lam, mu, p, t, x, y

theta, nu, sigma, omega = sp.symbols("theta nu sigma omega", positive=True)
j, k, m, n = sp.symbols("j k m n", integer=True)
c = lam * (1 + theta) / mu
_ORDERS = {"k": range(1, 7), "n": range(6), "m": range(1, 6)}


def _setting(claims: Any, name: str) -> Setting:
    return Setting(CramerLundberg(claims, intensity=lam, loading=theta), name)


def _over_n(term: sp.Expr) -> sp.Expr:
    return Sum(term.xreplace({n: STEADY}), (STEADY, 0, oo))


def _general() -> Iterator[Equation]:
    g = _setting(Erlang(2, rate=mu), "Erlang(2) claims")
    rho, whole = g.roots[-1], transform(g.tail, g.roots[-1])
    yield g.equation("(1.2)", "phi", whole / ((1 + theta) * g.model.claims.mean), g.phi(0))
    right = lam + delta - g.model.premium_rate * Slip(p, rho)
    yield g.equation("(1.3)", "Lundberg's equation", right, lam * transform(g.pdf, rho), "`c rho` for `cp`")
    tail = transform(lambda v: g.tail(x + v), rho) / whole
    renewal = g.phi(0) * (tail + convolution(as_function(-tail.diff(x), x), g.phi)(x))
    yield g.equation("(1.4)", "the renewal equation that this tail gives", renewal, g.phi(x))


def _density(g: Setting) -> Iterator[Equation]:
    eq, rho, true, start = g.equation, g.roots[-1], g.phi(x), g.phi(0)
    phi = mu / ((mu + rho) * (1 + theta))
    step = exp(-mu * x) * (mu * x) ** (n - 1) / factorial(n - 1)
    tail = g.define("tail", (n,), lambda own: sp.Piecewise((0, n < 1), (own(n - 1) + step, True)))
    yield eq("(1.1)", "the transform of T", Sum((1 - phi) * phi**n * tail(n), (n, 1, oo)), true)
    yield eq("(1.5)", "the transform of T", phi * exp(-mu * (1 - phi) * x), true)
    yield eq("quadratic after (1.5)", "its root", c * rho**2 - (lam + delta - c * mu) * rho, delta * mu)
    middle, s, a = lam + delta - c * mu, lam + delta + c * mu, 2 * sqrt(lam * c * mu)
    yield eq("before (1.6)", "rho", (middle + sqrt(middle**2 + 4 * delta * c * mu)) / (2 * c), rho)
    yield eq("(1.6)", "rho", (middle + sqrt(s**2 - 4 * lam * c * mu)) / (2 * c), rho)
    yield eq("before (2.1)", "phi", (lam + delta - c * rho) / (lam * (1 + theta)), start)
    yield eq("(2.1)", "phi", (s - sqrt(s**2 - 4 * lam * c * mu)) / (2 * c * mu), start)
    yield eq("(2.2)", "the transform of T", exp(-mu * x) * _over_n(phi ** (n + 1) * (mu * x) ** n / factorial(n)), true)
    weight, power = (x / (2 * c)) ** n / factorial(n), (s - sqrt(s**2 - a**2)) ** (n + 1)
    yield eq("(2.3)", "the transform of T", exp(-mu * x) / (2 * c * mu) * _over_n(weight * power), true)
    inverse = exp(-(lam + c * mu) * t) * (n + 1) * a ** (n + 1) * besseli(n + 1, a * t) / t
    density = g.numbers("ruin_time_density", u=x, t=t)
    yield eq("(2.4)", "the density, with (2.5)", exp(-mu * x) / (2 * c * mu) * _over_n(weight * inverse), density)
    yield eq("(2.5)", "transformed back", Integral(exp(-delta * t) * inverse, (t, 0, oo)), power, ranges=_ORDERS)
    series = _over_n((Slip(nu, y) / 2) ** (2 * n + nu) / (factorial(n) * factorial(n + nu)))
    fix = "the argument, here `y`, needs a letter other than the order's"
    yield eq("(2.6)", "Bessel's function", series, besseli(nu, y), fix)
    root = sqrt(1 + theta)
    series = _over_n((n + 1) * (mu * x / root) ** n * besseli(n + 1, 2 * lam * t * root) / factorial(n))
    series *= exp(-lam * (2 + theta) * t) / t
    yield eq("(2.7)", "the density", exp(-mu * x) / root * series, density)
    psi = exp(-mu * theta / (1 + theta) * x) / (1 + theta)
    yield eq("psi(x)", "ultimate ruin", psi, g.model.symbolic.ruin_probability(x))
    given_ruin = g.numbers("ruin_time_density", conditional=True, u=x, t=t)
    yield eq("(2.8)", "the density given ruin", root * exp(-mu * x / (1 + theta)) * series, given_ruin)


def _derivative(expr: sp.Expr, order: sp.Expr) -> sp.Expr:
    """Return the derivative in omega of an order that is an index, as one case for each order up to 5."""
    (index,) = order.free_symbols
    values = (count - order.subs(index, 0) for count in range(6))
    cases = ((expr.subs(index, v).diff(omega, order.subs(index, v), simplify=False), sp.Eq(index, v)) for v in values)
    return sp.Piecewise(*cases)


def _gauss(g: Setting) -> Iterator[Equation]:
    def eq(label: str, printed: sp.Expr, reference: sp.Expr, correction: str = "") -> Equation:
        return plain.equation(label, "an identity of special functions", printed, reference, correction, _ORDERS)

    plain = Setting(g.model, "")
    size = alpha**2 + beta**2
    closed = (beta / 2) ** nu * gamma(nu + sigma) / (sqrt(size ** (nu + sigma)) * gamma(nu + 1))
    closed *= hyper([(nu + sigma) / 2, (1 - sigma + nu) / 2], [nu + 1], beta**2 / size)
    yield eq("(3.1)", closed, Integral(exp(-alpha * t) * besselj(nu, beta * t) * t ** (sigma - 1), (t, 0, oo)))
    root, gauss = sqrt(1 + theta), _first_gauss()
    closed = root / (lam**k * theta ** (k + 1)) * (root / theta) ** n * factorial(n + k) / factorial(n + 1) * gauss
    bessel = t ** (k - 1) * exp(-lam * (2 + theta) * t) * besseli(n + 1, 2 * lam * t * root)
    yield eq("before (3.2)", closed, Integral(bessel, (t, 0, oo)))

    def second(at: sp.Expr) -> sp.Expr:
        return hyper([n + k + 1, k], [n + 2], at)

    big, ratio = sqrt(1 + 4 * (1 + theta) / theta**2), (theta + 2) / theta
    yield eq("(3.3), second member", ((1 + big) / 2) ** -(n + k + 1) * second((big - 1) / (big + 1)), gauss)
    third = ((1 + ratio) / 2) ** -(n + k + 1) * second((ratio / Slip(theta, 1) - 1) / (ratio + 1))
    yield eq("(3.3)", third, gauss, "the last argument of the third member has one division by `theta` too many")
    yield eq("(3.3), last member", (theta / (1 + theta)) ** (n + k + 1) * second(1 / (1 + theta)), gauss)
    lowered = _derivative(omega ** (alpha + m - 1) * hyper([alpha, beta], [sigma], omega), m)
    right = gamma(alpha) / gamma(alpha + m) * omega ** -(alpha - 1) * lowered
    yield eq("(3.5)", right, hyper([alpha + m, beta], [sigma], omega))
    lowered = _derivative(omega ** (n + k) * (1 - omega) ** -k, k - 1)
    yield eq("(3.6)", factorial(n + 1) / factorial(n + k) * omega ** -(n + 1) * lowered, second(omega))
    q = exp(mu * x * omega) * (1 + mu * x * omega)
    yield eq("before (3.7)", _over_n((n + 1) * (mu * x * omega) ** n / factorial(n)), q)
    yield eq("(3.9)", (mu * x) ** n * exp(mu * x * omega) * (n + 1 + mu * x * omega), _derivative(q, n))
    true, powers = _derivative(omega**k * (1 - omega) ** -k, m), omega ** (k - m + j) * (1 - omega) ** (-k - j)
    term = binomial(m, j) * factorial(k) / factorial(k + j - m) * factorial(k + j - 1) / factorial(k - 1)
    yield eq("p^(j), first form", Sum(term * powers, (j, 0, m)), true)
    term = factorial(m) * binomial(k, m - j) * binomial(k + j - 1, j)
    yield eq("p^(j), second form", Sum(term * powers, (j, 0, m)), true)
    third = (1 + theta) ** m * Sum(term * theta ** (-k - j), (j, 0, m))
    yield eq("p^(j), third form", third, true.xreplace({omega: 1 / (1 + theta)}))


def _first_gauss() -> sp.Expr:
    return hyper([(n + k + 1) / 2, (n - k + 2) / 2], [n + 2], -4 * (1 + theta) / theta**2)


def _moments(g: Setting) -> Iterator[Equation]:
    moment = g.numbers("ruin_time_moment", u=x, k=k)

    def eq(label: str, printed: sp.Expr) -> Equation:
        return g.equation(label, "E(T^k; T finite) for k up to 6", printed, moment, ranges={"k": _ORDERS["k"]})

    w, R = 1 / (1 + theta), mu * theta / (1 + theta)
    psi = exp(-R * x) / (1 + theta)
    series = _over_n(factorial(n + k) * (mu * x / theta) ** n / factorial(n) ** 2 * _first_gauss())
    yield eq("(3.2)", exp(-mu * x) / (lam**k * theta ** (k + 1)) * series)
    series = _over_n(factorial(n + k) * (mu * x * w) ** n / factorial(n) ** 2 * hyper([n + k + 1, k], [n + 2], w))
    yield eq("(3.4)", w ** (k + 1) * exp(-mu * x) / lam**k * series)
    first, second = omega**k * (1 - omega) ** -k, exp(mu * x * omega) * (1 + mu * x * omega)
    front = exp(-mu * x) / (lam**k * (1 + theta) ** k)
    whole, dp, dq = (
        _derivative(*pair).xreplace({omega: w}) for pair in ((first * second, k - 1), (first, j), (second, m))
    )
    dq = g.define("q", (m,), dq)(k - 1 - j)
    yield eq("(3.7)", front * whole)
    yield eq("(3.8)", front * Sum(binomial(k - 1, j) * dp * dq, (j, 0, k - 1)))
    term = binomial(k - 1, j) * (mu * x) ** (k - 1 - j) * (k - j + lam * x / c) * dp
    yield eq("(3.10)", psi / (lam**k * (1 + theta) ** (k - 1)) * Sum(term, (j, 0, k - 1)))
    inner = Sum(binomial(k, j - n) * binomial(k + n - 1, n) * theta ** (-k - n), (n, 0, j))
    term = (lam * x / c) ** (k - 1 - j) / factorial(k - 1 - j) * (k - j + lam * x / c) * inner
    given_ruin = factorial(k - 1) / lam**k * Sum(term, (j, 0, k - 1))
    yield eq("(3.11)", psi * given_ruin)
    true = g.numbers("ruin_time_moment", conditional=True, u=x, k=k)
    yield g.equation("(3.12)", "E(T^k) given ruin for k up to 6", given_ruin, true, ranges={"k": _ORDERS["k"]})
    fix = "`m_k` is `E(T^k 1(T < oo))`, with an indicator where the text has a bar"
    yield g.equation("definition of m_k", "m_k", Slip(1, psi) * given_ruin, moment, fix, {"k": _ORDERS["k"]})

    summary, spread = g.model.symbolic.ruin_time_summary(x), 2 * R * x * (1 + theta) + theta * (2 + theta)
    yield g.equation("(3.13)", "the mean", (1 + theta) * (R * x + theta) / (c * theta**2 * mu), summary.mean)
    yield g.equation("(3.14)", "the variance", (1 + theta) ** 2 * spread / (c**2 * theta**4 * mu**2), summary.variance)
    yield g.equation("(3.15)", "the coefficient of variation", sqrt(spread) / (R * x + theta), summary.cv)
    top = 2 * (3 * R * x * (1 + theta) * (2 + theta) + theta * (6 + theta * (6 + theta)))
    yield g.equation("(3.16)", "the skewness", top / sqrt(spread) ** 3, summary.skewness)
    top = 4 * R**2 * x**2 * (1 + theta) ** 2 + 4 * R * x * (1 + theta) * (10 + 3 * theta * (4 + theta))
    top += theta * (2 + theta) * (20 + theta * (22 + 3 * theta))
    yield g.equation("(3.17)", "the kurtosis", 3 * top / spread**2, summary.kurtosis)


def _equations() -> Iterator[Equation]:
    g = _setting(Exponential(rate=mu), "exponential claims")
    yield from (*_general(), *_density(g), *_gauss(g), *_moments(g))


PAPER = Paper(
    "drekic-willmot-2003",
    "Drekic and Willmot (2003), On the density and moments of the time of ruin with exponential claims",
    _equations,
    tuple,
    unchecked=(
        ("(2.7) at t = 0", "It is 0/0 there, though stated for t >= 0. Its limit is `lam exp(-mu x)`."),
        ("remarks in section 4", "Statements in prose about the shape of the density."),
        ("Figure 1", "The figure and its parameters are missing from the text."),
    ),
    ranges={
        "theta": ("0.3", 4),
        "lam": ("0.4", 3),
        "mu": ("0.4", "2.5"),
        "x": ("0.1", "1.5"),
        "t": ("0.1", 3),
        "delta": ("0.5", 4),
        "omega": ("0.05", "0.7"),
        "alpha": ("2.5", 6),
        "beta": ("0.2", "0.9"),
        "nu": ("0.5", 4),
        "sigma": ("1.1", 4),
    },
)
