"""Dickson and Willmot (2005): the density of the time of ruin, by inverting first in rho."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import sympy as sp
from sympy import Integral, Piecewise, Sum, binomial, exp, factorial, lowergamma, oo, rf

from symruin.checking.papers.calculus import as_function, convolution, integral, transform
from symruin.checking.papers.records import Column, Equation, Paper, Slip, cells, column
from symruin.checking.papers.setting import STEADY, Setting
from symruin.laws import Erlang, Exponential, MixedErlang
from symruin.models import CramerLundberg
from symruin.symbols import alpha, beta, c, delta, lam, s, t, u, x, y

q = sp.Symbol("q", positive=True)
i, j, k, m, n = sp.symbols("i j k m n", integer=True)
# The displays that hold for each n are checked for this one.
N = 3

# t, then Erlang(n, n) claims for n = 1 to 4.
TABLE_1 = """
2 0.3546 0.3649 0.3669 0.3671
4 0.4753 0.4830 0.4840 0.4839
6 0.5404 0.5459 0.5462 0.5457
8 0.5826 0.5863 0.5860 0.5852
10 0.6126 0.6150 0.6142 0.6132
20 0.6906 0.6889 0.6866 0.6849
40 0.7471 0.7416 0.7379 0.7354
"""
TABLE_2 = """
2 0.0013 0.0002 0.0000 0.0000
4 0.0059 0.0014 0.0006 0.0004
6 0.0131 0.0042 0.0023 0.0015
8 0.0220 0.0084 0.0050 0.0037
10 0.0319 0.0137 0.0088 0.0067
20 0.0822 0.0464 0.0345 0.0289
40 0.1573 0.1038 0.0840 0.0740
"""


class _Mixed(Setting):
    """Erlang(1) claims with the weight q, and otherwise Erlang(2), with the true values of the paper's functions.

    In z = beta/(beta + rho), h is the mixture with the weights z (q + (1 - q) z)/beta and z (1 - q)/beta. So the
    convolutions of H and phi are series in z, and each power of z inverts to an Erlang density.
    """

    def __init__(self) -> None:
        model = CramerLundberg(MixedErlang([q, 1 - q], rate=beta), intensity=lam, premium_rate=c)
        super().__init__(model, "a mixture of Erlang(1) and Erlang(2)")
        self.rho, self.mean = self.roots[-1], model.claims.mean
        self.E = self.define("E", (n, x), Piecewise((1, n < 1), (lowergamma(n, x) / factorial(n - 1), True)))
        self.weight = self.define("weight", (i, n), binomial(n, i - n) * q ** (2 * n - i) * (1 - q) ** (i - n))
        z = self.define("z", (delta,), beta / (beta + self.rho))(delta)
        term = binomial(n, i) * (1 - q) ** i * self.E(n + i, beta * u)
        self.H = self.define("H", (n,), (z / beta) ** n * Sum(term * (q + (1 - q) * z) ** (n - i), (i, 0, n)))
        self.gamma = self.define(
            "gamma_", (n, m), beta ** (m + 1 - n) * Sum(term * self.weight(m + 1 - i, n - i), (i, 0, n))
        )

        # The coefficient of z**m in the transform of T from k phases of surplus.
        def phases(own: Any) -> sp.Expr:
            later = q * own(k - 1, m - 1) + (1 - q) * (own(k - 1, m - 2) + own(k - 2, m - 1))
            first = Piecewise((1, sp.Eq(m, 0)), (0, True))
            return Piecewise((first, k < 0), (0, m < 1), (lam / (c * beta) * later, True))

        term = self.define("C", (k, m), phases)(k, m + 1) * self.define("P", (k,), (beta * u) ** k / factorial(k))(k)
        self.tau = self.define("tau", (m,), beta ** (m + 1) * exp(-beta * u) * Sum(term, (k, 0, 2 * m + 1)))
        self.zeta = self.define("zeta", (y,), exp(-beta * y) * Sum(self.tau(m) * y**m / factorial(m), (m, 0, oo)))
        # The sum over n of (lam t)**n/n! times the density of n claims.
        mixed = self.define("W", (i,), Sum((lam * t) ** n / factorial(n) * self.weight(i, n), (n, 1, i)))
        term = mixed(i) * beta**i * x ** (i - 1) / factorial(i - 1)
        self.claims = self.define("S", (x,), exp(-beta * x) * Sum(term, (i, 1, oo)))

    def densities(self, count: int) -> Any:
        return reduce(convolution, [self.pdf] * count)

    def cdfs(self, count: int) -> Any:
        return as_function(integral(self.densities(count), 0, x) if count else sp.S.One, x)

    def b(self, order: Any, at: sp.Expr) -> sp.Expr:
        return exp(-beta * at) * Sum(self.gamma(order, m) * at**m / factorial(m), (m, order - 1, 2 * order - 1))

    def in_time(self, f: Any, inside: Any = None) -> sp.Expr:
        """Return (4), with its sum taken under the integral."""
        whole = Integral(x * self.claims(c * t - x) * (inside or f)(x), (x, 0, c * t))
        return c * exp(-lam * t) * f(c * t) + exp(-lam * t) / t * whole


def _transforms(g: _Mixed) -> Iterator[Equation]:
    eq, rho, phi, p, m1, H = g.equation, g.rho, g.phi, g.laplace, g.mean, g.H

    def p1(at: sp.Expr) -> sp.Expr:
        return transform(g.tail, at) / m1

    yield eq("Lundberg's equation", "at rho", lam + delta - c * rho, lam * p(rho))
    yield eq("phi(0)", "the transform of T from 0", lam * m1 / c * p1(rho), phi(0))
    G = 1 - integral(lambda v: exp(-rho * (v - u)) * g.tail(v), u) / (m1 * p1(rho))
    h = as_function(integral(lambda v: exp(-rho * (v - u)) * g.pdf(v), u), u)
    renewal = phi(0) * (1 - G + convolution(as_function(G.diff(u), u), phi)(u))
    yield eq("G", "the renewal equation that it gives", renewal, phi(u))
    yield eq("derivative of G", "h", h(u) / (m1 * p1(rho)), G.diff(u))
    yield eq("H", "the integral of h", m1 * p1(rho) * G, integral(h, 0, u))
    start = g.define("start", (delta,), lam * m1 / c * p1(rho))(delta)
    Gn = g.define("G", (n,), H(n) / (start * c / lam) ** n)
    yield eq("(1)", "phi", Sum((1 - start) * start**n * (1 - Gn(n)), (n, 1, oo)), phi(u), ranges={"delta": (4, 9)})
    yield eq("(2)", "phi", Sum(start**n * (Gn(n - 1) - Gn(n)), (n, 1, oo)), phi(u))
    yield eq("(2), second line", "phi", start + Sum(start ** (n + 1) * Gn(n) - start**n * Gn(n), (n, 1, oo)), phi(u))
    yield eq("(3)", "phi", start + Sum((lam / c) ** n * (start * H(n) - H(n)), (n, 1, oo)), phi(u))
    double = lam * m1 / c * (p1(s) - p1(rho)) / (rho - s - lam / c * (p(s) - p(rho)))
    yield eq("double transform", "the transform of phi", double, transform(phi, s))
    yield eq("its symmetry", "rho and s exchanged", double.xreplace({s: rho, rho: s}), transform(phi, s))
    yield eq("transform of h", "in u", (p(rho) - p(s)) / (s - rho), transform(h, s))
    folded = as_function(integral(reduce(convolution, [h] * N), 0, u), u)
    yield eq("(8)", f"n = {N}", ((p(rho) - p(s)) / (s - rho)) ** N / s, transform(folded, s))

    parts = [convolution(lambda v: v ** (N - 1) * exp(rho * v), g.cdfs(r))(u) / factorial(N - 1) for r in range(N + 1)]

    def expansion(factor: sp.Expr) -> sp.Expr:
        return sum(binomial(N, r) * (-1) ** r * factor ** (N - r) * part for r, part in enumerate(parts))

    yield eq("after (8)", f"the convolutions of H at n = {N}", expansion(p(rho)), H(N))
    fix = "the transform is that of the density `p`, not of the distribution function `P`"
    shifted = exp(-rho * u) * expansion(p(rho) / Slip(rho, 1))
    yield eq("after (8), times exp(-rho u)", f"n = {N}", shifted, exp(-rho * u) * H(N), fix)
    yield eq("(6)", "zeta, transformed term by term", Sum(g.tau(m) / (beta + rho) ** (m + 1), (m, 0, oo)), phi(u))


def _special() -> Iterator[Equation]:
    g = Setting(CramerLundberg(Exponential(rate=alpha), intensity=lam, premium_rate=c), "exponential claims")
    term = exp(-alpha * u) * (alpha * u) ** (n - 1) / factorial(n - 1) * g.phi(0) ** n
    yield g.equation("(2), exponential", "phi", Sum(term, (n, 1, oo)), g.phi(u))
    g = Setting(CramerLundberg(Erlang(2, rate=beta), intensity=lam, premium_rate=c), "Erlang(2) claims")
    rho, z, far = g.roots[-1], (delta + lam) / c, {"delta": (6, 12)}

    def moment(power: sp.Expr) -> sp.Expr:
        """Return the integral of x**power exp(-z x) against the density of n claims."""
        return rf(2 * n, power) * beta ** (2 * n) / (beta + z) ** (2 * n + power)

    derivative = (-1) ** (n - 1) * (2 * z * moment(n - 1) - 2 * (n - 1) * moment(n - 2))
    series = z**2 + Sum((-1) ** n * (lam / c) ** n / factorial(n) * derivative, (n, 1, oo))
    yield g.equation("Lagrange's expansion", "eta(z) = z^2", series, rho**2, ranges=far)
    inner = exp(-z * t) * Sum(binomial(n - 1, i) * t ** (n - 1 - i) * moment(i), (i, 0, n - 1))
    series = exp(-z * t) + Sum((lam / c) ** n / factorial(n) * t * inner, (n, 1, oo))
    yield g.equation("series for exp(-rho t)", "its last line", series, exp(-rho * t), ranges=far)


def _coefficients(g: _Mixed) -> Iterator[Equation]:
    eq, tail = g.equation, g.define("Qbar", (k,), Piecewise((1, k < 1), (1 - q, k < 2), (0, True)))
    below = g.define("Q", (k, j), Piecewise((1, j < 1), (Sum(g.weight(i, j), (i, 0, k)), True)))
    series = Sum(g.weight(i, N) * beta**i * x ** (i - 1) / factorial(i - 1), (i, N, 2 * N))
    yield eq("p^(j*)", f"j = {N}", exp(-beta * x) * series, g.densities(N)(x))
    series = Sum(below(k, N) * (beta * x) ** k / factorial(k), (k, 0, oo))
    yield eq("P^(j*)", f"j = {N}", exp(-beta * x) * series, g.cdfs(N)(x))

    def sigma(r: int) -> sp.Expr:
        return integral(lambda v: (u - v) ** (N - 1) * g.cdfs(r)(v) * g.densities(N - r)(t + u - v), 0, u)

    def from_sigma(weight: Any) -> sp.Expr:
        return sum((-1) ** r * weight(r) * part for r, part in enumerate(sigmas))

    sigmas, true, what = [sigma(r) for r in range(N)], g.b(N, t), f"n = {N}"
    yield eq("b_n, section 4", what, from_sigma(lambda r: binomial(N, r) / factorial(N - 1)), true)
    first = from_sigma(lambda r: Slip(binomial(N - 1, r), binomial(N, r)) / factorial(N - 1))
    yield eq("b_n, section 5, first form", what, first, true, "`binomial(n, j)` for `binomial(n - 1, j)`")
    yield eq("b_n, section 5, second form", what, from_sigma(lambda r: N / (factorial(r) * factorial(N - r))), true)
    second = integral(lambda v: v ** (N - 1) * g.cdfs(1)(u - v) * g.densities(N - 1)(t + v), 0, u)
    yield eq("sigma_(n,j)", f"its two integrals at {what}, j = 1", second, sigmas[1])
    inner = Sum(below(k, j) * beta ** (i + m + k + 1) * u ** (n + i + k) / factorial(n + i + k), (k, 0, oo))
    outer = Sum(g.weight(i + m + 1, n - j) * factorial(n + i - 1) / factorial(i) * inner, (i, 0, 2 * (n - j)))
    own = g.define("alpha_", (n, j, m), exp(-beta * u) * outer)
    series = exp(-beta * t) * Sum(own(N, 1, m) * t**m / factorial(m), (m, 0, 2 * N - 3))
    yield eq("alpha_(n,j,m)", f"the series of sigma at {what}, j = 1", series, sigmas[1])
    series = N * Sum((-1) ** j / (factorial(j) * factorial(N - j)) * own(N, j, m), (j, 0, N - 1))
    yield eq("gamma_(n,m)", what, series, g.gamma(N, m), ranges={"m": range(N - 1, 2 * N)})
    earlier = Piecewise((0, m < 1), (Sum(tail(k) * beta**k * g.gamma(n, m - k - 1), (k, 0, m - 1)), True))
    a = g.define("a", (n, m), lam / c * earlier - g.gamma(n, m))
    b = as_function(true.doit(), t)
    series = exp(-beta * t) * Sum(a(N, m) * t**m / factorial(m), (m, 0, 2 * N + 1))
    yield eq("a_(n,m)", what, series, lam / c * convolution(g.tail, b)(t) - b(t))
    # a(n, m) is 0 for n above m + 1.
    tau = lam / c * tail(m) * beta**m + Sum((lam / c) ** n * a(n, m), (n, 1, m + 1))
    yield eq("tau_m", "m up to 6", tau, g.tau(m), ranges={"m": range(7)})
    every = g.define("B", (y,), Sum((lam / c) ** n * g.b(n, y), (n, 1, oo)))
    zeta = lam / c * g.tail(t) + lam / c * Integral(g.tail(x) * every(t - x), (x, 0, t)) - every(t)
    yield eq("zeta, section 4", "the inverse of phi in rho", zeta, g.zeta(t))


def _densities(g: _Mixed) -> Iterator[Equation]:
    eq, density = g.equation, g.numbers("ruin_time_density", u=u, t=t)
    joint = g.numbers("joint_density", u=0, y=y, t=t)
    yield eq(
        "(4)", "f(x) = (lam/c) p(x + y), the joint density from 0", g.in_time(lambda v: lam / c * g.pdf(v + y)), joint
    )
    given_ruin = g.numbers("ruin_time_density", conditional=True, u=0, t=t)
    yield eq("(5)", "the density from 0, given ruin", g.in_time(lambda v: g.tail(v) / g.mean), given_ruin, loaded=True)
    yield eq("(7)", "the density", g.in_time(g.zeta), density)
    restated = g.in_time(g.zeta, lambda v: g.zeta(v * Slip(t, 1)))
    yield eq("(7), restated in section 5", "the density", restated, density, "`zeta(u, y)` for `zeta(u, yt)`")
    # q^(n*)_i is 0 unless n <= i <= 2 n.
    term = g.weight(i, n) * beta**i * (m - i) * g.tau(m - i - 1)
    inner = g.define("inner", (n, m), Piecewise((0, m <= n), (Sum(term, (i, n, sp.Min(2 * n, m - 1))), True)))
    series = exp(-c * beta * t) * Sum((c * t) ** m / factorial(m) * inner(N, m), (m, 2, oo))
    whole = Integral(x * g.densities(N)(c * t - x) * g.zeta(x), (x, 0, c * t))
    yield eq("inner integral of (7)", f"n = {N}", series, whole)
    L = lam + c * beta
    later = Sum((lam / c) ** n / factorial(n) * (c * t) ** (n - 1) * inner(n, m), (n, 1, m - 1))
    series = Sum(g.tau(m) * (c * t) ** m / factorial(m), (m, 0, oo)) + Sum(
        (c * t) ** m / factorial(m) * later, (m, 2, oo)
    )
    yield eq("w(u,t)", "the final density", c * exp(-L * t) * series, density)
    later = Sum(
        lam**n / factorial(n) * factorial(m + n - 1) / L ** (m + n) * g.E(m + n, L * t) * inner(n, m), (n, 1, m - 1)
    )
    psi = Sum(g.tau(m) * (c / L) ** (m + 1) * g.E(m + 1, L * t), (m, 0, oo)) + Sum(
        c**m / factorial(m) * later, (m, 2, oo)
    )
    yield eq("psi(u,t)", "the final probability", psi, g.numbers("ruin_probability", u=u, t=t))
    finite = 1 - exp(-x) * Sum(x**STEADY / factorial(STEADY), (STEADY, 0, n - 1))
    yield eq("E(n,x)", "the Erlang distribution function", finite, g.E(n, x), ranges={"n": range(1, 8)})


def _equations() -> Iterator[Equation]:
    g = _Mixed()
    yield from (*_transforms(g), *_special(), *_coefficients(g), *_densities(g))


def _columns() -> Iterator[Column]:
    # The intensity is not stated. The tables have 1.
    for table, text, start in (("Table 1", TABLE_1, 1), ("Table 2", TABLE_2, 10)):
        for shape in range(1, 5):
            model = CramerLundberg(Erlang(shape, rate=shape), intensity=1, loading="0.1")
            yield column(table, f"psi, n = {shape}", model, "ruin_probability", cells(text, shape, "t", u=start))


PAPER = Paper(
    "dickson-willmot-2005",
    "Dickson and Willmot (2005), The density of the time to ruin in the classical Poisson risk model",
    _equations,
    _columns,
    unchecked=(
        ("lower limit `tl/c` before (4)", "Its `l` is undefined. The next line follows from `t/c`."),
        ("middle lines of the long displays", "Each display is checked at its last line."),
        ("bars and tildes", "The text mixes them. They are read as a transform on `p`, and as a tail on `P` and `G`."),
        ("rho at delta = 0", "A statement in prose: the root is called positive, and is 0 there."),
    ),
    ranges={
        "q": ("0.1", "0.9"),
        "lam": ("0.3", "1.3"),
        "c": ("1.1", "2.5"),
        "beta": ("1.2", "2.6"),
        "u": ("0.1", "0.9"),
        "t": ("0.1", "0.8"),
        "x": ("0.2", 3),
        "y": ("0.2", 3),
        "s": (0, oo),
        "delta": ("0.3", 4),
    },
)
