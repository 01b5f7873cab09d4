"""Garcia (2005): survival in finite time, by residues of a double transform."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy import Integral, Sum, exp, factorial, oo, sqrt

from symruin.checking.papers.calculus import (
    convolution,
    essential_residue,
    indicator,
    integral,
    pole_exponential,
    transform,
    vanishing_root,
)
from symruin.checking.papers.records import Column, Equation, Paper, Slip, cells, column
from symruin.checking.papers.setting import STEADY, Setting
from symruin.laws import Erlang, Exponential, Mixture
from symruin.models import CramerLundberg
from symruin.symbols import alpha, beta, c, delta, lam, s, t, u, x, y, z

b = sp.Symbol("b", positive=True)
j, k, m = sp.symbols("j k m", integer=True)
a = u + c * t
# The factors that the text lacks in many places.
C, LAM = Slip(1, c), Slip(1, lam)
_ADD_C = "`t c alpha` for `t alpha` in the exponent"
_NEAR_0 = {"z": ("0.01", "0.06")}

# t, then for each of u = 0, 1, 2 and 10 the explicit formula (1) and Seal's (2).
TABLE_1 = """
1 0.536599341 0.536599370 0.761944014 0.761944092 0.880294317 0.880294304 0.999691627 0.999691547
2 0.407136174 0.407136102 0.645431014 0.645430961 0.794327577 0.794327496 0.998650012 0.998649994
3 0.344789020 0.344789042 0.574022178 0.574022082 0.731540865 0.731540858 0.906770312 0.996770207
4 0.306693192 0.306693119 0.524715500 0.524715467 0.683592552 0.683592414 0.994104657 0.994104585
5 0.280402460 0.280402236 0.488107054 0.488106927 0.645580747 0.645580699 0.990767006 0.990766857
6 0.260881492 0.260881422 0.459570548 0.459570485 0.614551659 0.614551572 0.986885328 0.986885022
7 0.245661758 0.245661567 0.436536063 0.436535882 0.588632685 0.588632504 0.982580343 0.982577390
8 0.233373726 0.233373573 0.417448330 0.417448064 0.566579259 0.566578870 0.977957564 0.977932668
9 0.223188948 0.223188773 0.401304257 0.401304371 0.547530320 0.547530579 0.973105567 0.973070064
10 0.214573156 0.214572985 0.387424252 0.387424120 0.530869718 0.530869574 0.968096976 0.968031681
"""
TABLE_2 = """
1 0.488408329 0.488408329 0.751323376 0.751323571 0.897816146 0.897816210 0.999982332 0.999982321
2 0.364106058 0.364106058 0.635115445 0.635115467 0.814990211 0.814990259 0.999833305 0.999833287
3 0.307657089 0.307657089 0.565020725 0.565020650 0.753321999 0.753321990 0.999407099 0.999407088
4 0.273761441 0.273761441 0.517044703 0.517044698 0.705940773 0.705940754 0.998610508 0.998610486
5 0.250576368 0.250576368 0.481626155 0.481626066 0.668289058 0.668289121 0.997410280 0.997410231
6 0.233457960 0.233457960 0.454130089 0.454129892 0.637525634 0.637525569 0.995815550 0.995815446
7 0.220164930 0.220164930 0.432005863 0.432005642 0.611822732 0.611822549 0.993859724 0.993858203
8 0.209465851 0.209465851 0.413720023 0.413719840 0.589956294 0.589956068 0.991587492 0.991570632
9 0.200620565 0.200620562 0.398288708 0.398288104 0.571075787 0.571075558 0.989046753 0.989029026
10 0.193154096 0.193154049 0.385049822 0.385046060 0.554571624 0.554570268 0.986284040 0.986245934
"""
TABLE_3 = """
1 0.5808459 0.5808459 0.7986258 0.7986259 0.8832519 0.8832520 0.9965719 0.9965719
2 0.4613693 0.4613693 0.6888200 0.6888201 0.7994853 0.7994854 0.9913266 0.9913266
3 0.3976509 0.3976509 0.6172846 0.6172846 0.7373643 0.7373643 0.9848518 0.9848517
4 0.3562979 0.3562979 0.5661029 0.5661030 0.6892756 0.6892756 0.9775631 0.9775625
5 0.3267453 0.3267453 0.5272508 0.5272508 0.6507489 0.6507484 0.9697607 0.9797420
6 0.3043222 0.3043222 0.4965127 0.4965132 0.6190425 0.6190417 0.9616615 0.9616539
7 0.2865857 0.2865857 0.4714373 0.4714368 0.5923864 0.5923853 0.9534211 0.9534167
8 0.2721181 0.2721181 0.4504924 0.4507775 0.5695864 0.5697266 0.9451512 0.9451518
9 0.2600340 0.2600340 0.4326665 0.4329839 0.5498062 0.5500083 0.9369309 0.9369279
10 0.2497496 0.2497496 0.4172624 0.4175560 0.5324411 0.5326497 0.9288161 0.9288266
"""


class _Classical(Setting):
    """Adds L(s), for which Lundberg's equation is L(s) = delta, and the true transforms of survival."""

    def __init__(self, claims: Any, name: str) -> None:
        super().__init__(CramerLundberg(claims, intensity=lam, premium_rate=c), name)
        self.rho, self.R = self.roots[-1], self.roots[-2]
        self.L = c * s - lam + lam * self.laplace(s)
        self.sigma_hat = (1 - self.phi(u)) / delta
        self.double = transform(lambda v: (1 - self.phi(v)) / delta, s)
        self.survival = self.numbers("survival_probability", u=u, t=t)
        # What is left to invert once delta has become L(R).
        self.integrand = exp(delta * t + u * self.R) * (1 / self.rho - 1 / self.R)

    def residue(self, root: sp.Expr) -> sp.Expr:
        return exp(u * root) * (1 / self.rho - 1 / root) / self.L.diff(s).subs(s, root)


def _mixture() -> _Classical:
    return _Classical(Mixture([Exponential(rate=alpha), Exponential(rate=beta)], [b, 1 - b]), "two exponentials")


def _general() -> Iterator[Equation]:
    g = _mixture()
    phi, f, rho, eq = g.phi, g.laplace, g.rho, g.equation
    hat, below = transform(phi, s), c * s - lam - delta + lam * f(s)
    folded = convolution(g.pdf, phi)
    first_claim = integral(lambda v: lam * exp(-(lam + delta) * v) * (g.tail(u + c * v) + folded(u + c * v)), 0)
    yield eq("(5)", "phi, by the first claim", first_claim, phi(u))
    yield eq(
        "(6)", "the equation in phi'", (lam + delta) * phi(u) - lam * g.tail(u) - lam * folded(u), c * phi(u).diff(u)
    )
    yield eq("(7)", "the transform of phi", (c * phi(0) + lam / s * (f(s) - 1)) / below, hat)
    yield eq("(8)", "Lundberg's equation at rho", lam + delta - c * rho, lam * f(rho))
    yield eq("(9)", "phi(0)", lam * (1 - f(rho)) / (c * rho), phi(0))
    yield eq("(10)", "the transform of phi", (lam / s * (f(s) - 1) - lam / rho * (f(rho) - 1)) / below, hat)
    yield eq("(12)", "the double transform", 1 / (delta * s) - hat / delta, g.double)
    yield eq("(13)", "the double transform", -(-c * s + delta + c * s * phi(0)) / (s * delta * below), g.double)
    yield eq("(14)", "phi(0)", 1 - delta / (c * rho), phi(0))
    yield eq("(15)", "the double transform", (s - rho) / (rho * s * below), g.double)
    residues = 1 / delta + g.residue(g.roots[0]) + g.residue(g.roots[1])
    yield eq("(18)", "the sum of the residues at every pole", residues, g.sigma_hat)


def _in_time(g: _Classical) -> Iterator[Equation]:
    """The equations that need the density of T, or the law of the total claims."""
    w = lam * exp(-alpha * (u + c * y) - lam * y)
    w *= u * sp.hyper([], [1], lam * alpha * y * (u + c * y)) + c * y * sp.hyper([], [2], lam * alpha * y * (u + c * y))
    w /= u + c * y
    whole, phi = (
        Integral(exp(-delta * y) * w.subs(u, 0), (y, 0, oo)),
        g.numbers("ruin_time_transform", u=0, delta=delta),
    )
    yield g.equation("(4)", "phi(0) as the transform of the density of T", whole, phi, ranges={"delta": (2, 6)})
    yield g.equation("(11)", "survival from the density of T", 1 - Integral(w, (y, 0, t)), g.survival)

    def poisson(n: sp.Expr, mean: sp.Expr) -> sp.Expr:
        return exp(-mean) * mean**n / factorial(n)

    count = g.define("N", (m, y), lambda own: sp.Piecewise((0, m < 0), (own(m - 1, y) + poisson(m, lam * y), True)))

    def total(amount: sp.Expr, time: sp.Expr) -> sp.Expr:
        return Sum(poisson(m, alpha * amount) * count(m, time), (m, 0, oo))

    yield g.equation(
        "Seal, u = 0",
        "survival",
        Integral(total(x, t), (x, 0, c * t)) / (c * t),
        g.numbers("survival_probability", u=0, t=t),
    )
    # The last formula, integrated term by term.
    from_zero = Sum(poisson(m, alpha * c * y) * (count(m, y) - lam * y * count(m - 1, y) / (m + 1)), (m, 0, oo))
    density = lam * x * alpha * exp(-lam * x - alpha * (u + c * x)) * sp.hyper([], [2], lam * x * alpha * (u + c * x))
    seal = total(a, t) - c * Integral(density * g.define("sigma0", (y,), from_zero)(t - x), (x, 0, t))
    yield g.equation("Seal", "survival", seal, g.survival)


def _exponential() -> Iterator[Equation]:
    g = _Classical(Exponential(rate=alpha), "exponential claims")
    yield from _in_time(g)
    rho, R, eq, Z = g.rho, g.R, g.equation, g.R + alpha
    yield eq("(16)", "Lundberg's equation at R", lam + delta - R * c, alpha * lam / (R + alpha))
    below = -delta * alpha - delta * s - lam * s + c * s * alpha + c * s**2
    yield eq("(17)", "the double transform", (-rho + s) * (alpha + s) / (rho * s * below), g.double)
    below = (
        -rho * delta * alpha - 2 * rho * delta * R - 2 * rho * lam * R + 2 * rho * c * R * alpha + 3 * rho * c * R**2
    )
    r = exp(u * R) * (-rho + R) * (alpha + R) / below
    yield eq("r(s) before (19)", "the residue at R", r, g.residue(R))
    yield eq("(19)", "the transform of survival", 1 / delta + r, g.sigma_hat)
    yield eq("(20)", "the integrand in delta", exp(delta * t) * r, exp(delta * t) * (g.sigma_hat - 1 / delta))
    yield eq("(21)", "delta from R", c * R - lam + alpha * lam / (R + alpha), delta)
    yield eq("rho after (22)", "rho from R", -R - (-delta - lam + c * alpha) / c, rho)
    power = R * (-t * lam + t * C * alpha + t * c * R + u * alpha + u * R) / (alpha + R)
    factor = (-lam * alpha + c * alpha**2 + 2 * c * alpha * R + c * R**2) / (alpha * (-lam + c * alpha + c * R) * R)
    yield eq("(22)", "the integrand in R", -exp(power) * factor, g.integrand, _ADD_C)
    factor = (lam * alpha - c * Z**2) / (alpha * (lam - c * Z) * (-Z + alpha))
    power = (-Z + alpha) * (t * lam - t * c * Z - u * Z) / Z
    yield eq("before (23)", "the integrand in z", factor * exp(power), g.integrand)
    fractions = -1 + lam / (lam - c * z) + alpha / (-z + alpha)
    power = -(t * lam + u * alpha + t * c * alpha) + a * z + alpha * t * lam / z
    yield eq("(23)", "the integrand in z", (fractions * exp(power) / alpha).subs(z, Z), g.integrand)
    series = 1 + Sum((alpha**-k + (c / lam) ** k) * z**k, (k, 1, oo))
    yield eq("first series after (23)", "the partial fractions", series, fractions, ranges=_NEAR_0)
    yield eq("second series after (23)", "an exponential", Sum((a * z) ** k / factorial(k), (k, 0, oo)), exp(a * z))
    series, left = (
        Sum((alpha * t * lam / z) ** k / factorial(k), (k, 0, oo)),
        Slip(alpha * sp.I * z / 2, alpha * t * lam / z),
    )
    yield eq("third series after (23)", "an exponential", exp(left), series, "`exp(alpha t lam/z)` on the left")

    def inner(shift: sp.Expr) -> sp.Expr:
        power = shift + STEADY + 1
        return Sum(a**STEADY * (lam * alpha * t) ** power / (factorial(STEADY) * factorial(power)), (STEADY, 0, oo))

    front = exp(-((lam + C * alpha) * t + alpha * u)) / alpha
    sigma = 1 + front * inner(sp.S.Zero) - front * Sum(((c / lam) ** j + alpha**-j) * inner(j), (j, 0, oo))
    yield eq("(24)", "survival", sigma, g.survival, "`(lam + c alpha) t` for `(lam + alpha) t` in both exponents")


def _erlang() -> Iterator[Equation]:
    g = _Classical(Erlang(2, rate=alpha), "Erlang(2) claims")
    (Q, R, rho), eq = g.roots, g.equation
    Z = R + alpha
    yield eq("(25)", "the claims' transform", alpha**2 / (alpha + s) ** 2, transform(g.pdf, s))
    yield eq("(26)", "Lundberg's equation at R", delta + lam - c * R, lam * alpha**2 / (alpha + R) ** 2)
    yield eq("roots after (26)", "the third root", g.L.subs(s, Slip(-Q, Q)), delta, "the third root is `Q`, not `-Q`")
    yield eq("order after (26)", "the order of the roots", indicator(-alpha > Q, -alpha < R, R < 0, rho > 0), 1)
    below = 2 * lam * alpha * s + lam * s**2 + delta * alpha**2 + 2 * delta * alpha * s + delta * s**2
    below -= c * s * alpha**2 + 2 * c * s**2 * alpha + c * s**3
    yield eq("(27)", "the double transform", (rho - s) * (alpha + s) ** 2 / (rho * s * below), g.double)
    below = 4 * lam * alpha * s + 3 * lam * s**2 + delta * alpha**2 + 4 * delta * alpha * s + 3 * delta * s**2
    below -= 2 * c * s * alpha**2 + 6 * c * s**2 * alpha + 4 * c * s**3
    r = exp(u * s) * (rho - s) * (alpha + s) ** 2 / (rho * below)
    yield eq("r(s) before (28)", "the residue at R", r.subs(s, R), g.residue(R))
    sigma_hat = 1 / delta + r.subs(s, R) + Slip(0, r.subs(s, Q))
    yield eq("(28)", "the transform of survival", sigma_hat, g.sigma_hat, "add the same term at `Q`")
    yield eq("(29)", "delta from R", -lam + c * R + lam * alpha**2 / (alpha + R) ** 2, delta)
    top = 2 * t * lam * alpha + t * lam * R - t * C * alpha**2 - 2 * t * c * R * alpha - t * c * R**2
    wave = exp(-R * (top - u * alpha**2 - 2 * u * alpha * R - u * R**2) / (alpha + R) ** 2)
    yield eq("(30)", "the integrand", -wave / R + wave / rho, g.integrand, "`t c alpha^2` for `t alpha^2`, twice")
    front, B, whole = exp(-t * lam - t * C * alpha - u * alpha), t * lam * alpha**2, exp(delta * t + u * R)
    yield eq("(31)", "its first part", front * exp(a * Z + B / Z**2) / (-Z + alpha), -whole / R, _ADD_C)

    a1, a2 = 2 * alpha - delta / c - lam / c, alpha**2 - 2 * alpha * delta / c - 2 * alpha * lam / c
    a3 = -(alpha**2) * delta / c
    yield eq("cubic before (33)", "its roots", s**3 + a1 * s**2 + a2 * s + a3, (s - Q) * (s - R) * (s - rho))
    yield eq("rho before (33)", "rho from R", -a1 - (Z - alpha) + a3 / (rho * (Z - alpha)), rho)
    in_z = -(lam * Z**2 - c * Z**3 + c * Z**2 * alpha - lam * alpha**2) / Z**2
    yield eq("delta before (33)", "delta from z", in_z, delta)
    steady, varying = -lam * alpha**2 + c * z**2 * alpha - lam * alpha * z, -alpha * lam + 2 * c * z**2
    yield eq("(33)", "1/rho", (rho * c * z**2 / (-alpha * (steady + rho * varying))).subs(z, Z), 1 / rho)
    h = -2 * c * z**2 + alpha * lam - sqrt(alpha**2 * lam**2 + 4 * c * z**3 * lam)
    h /= 2 * (c * z**2 - lam * z - alpha * lam) * alpha
    yield eq("(34)", "1/rho", h.subs(z, Z), 1 / rho)
    ck = sp.Function("c")
    g.where += vanishing_root(ck, (alpha * steady, alpha * varying, c * z**2), z)
    yield eq("c_k after (34)", "the series of h", Sum(ck(k) * z**k, (k, 0, oo)), h, ranges=_NEAR_0)
    second = front * exp(a * Z) * Slip(exp(B) / Z**2, exp(B / Z**2)) * h.subs(z, Z)
    fix = f"{_ADD_C}, and `z^-2` inside the last exponential"
    yield eq("first display after (34)", "the second part of (30)", second, whole / rho, fix)

    def series(weight: Any, base: sp.Expr = B) -> sp.Expr:
        def inner(power: sp.Expr) -> sp.Expr:
            term = a**power * base ** (STEADY + j - 1) / (factorial(power) * factorial(STEADY + j - 1))
            return Sum(term, (STEADY, 1, oo))

        return Sum(weight(2 * j - 2) * inner(2 * STEADY - 1) + weight(2 * j - 1) * inner(2 * STEADY - 2), (j, 1, oo))

    def geometric(n: sp.Expr) -> sp.Expr:
        return alpha ** -(n + 1)

    def linear(n: sp.Expr) -> sp.Expr:
        return sp.Piecewise((a, sp.Eq(n, 1)), (0, True))

    residue, definitions = essential_residue(B, 2, linear, geometric)
    g.where += definitions
    yield eq("(32)", "the residue of -1/R", front * series(geometric), exp(-lam * t - alpha * a) * residue, _ADD_C)
    yield eq("second display after (34)", "the coefficient of 1/z", series(ck), essential_residue(B, 2, linear, ck)[0])
    yield eq("before (35)", "survival", 1 - front * series(lambda n: geometric(n) + ck(n)), g.survival, _ADD_C)
    sums, fix = series(lambda n: geometric(n) + ck(n), t * LAM * alpha**2), "`t lam alpha^2` for `t alpha^2`, twice"
    yield eq("(35)", "survival", 1 - front * sums, g.survival, f"{_ADD_C}; {fix}")
    restored = eq("(35) with c restored", "survival", 1 - exp(-lam * t - alpha * a) * sums, g.survival, fix)
    yield replace(restored, as_printed=False)


def _mixed() -> Iterator[Equation]:
    g = _mixture()
    (Q, R, rho), eq = g.roots, g.equation
    Z = R + alpha
    f = b * alpha / (alpha + s) + (1 - b) * beta / (beta + s)
    yield eq("(36)", "the claims' transform", f, transform(g.pdf, s))
    cubic = c * s**3 + (-lam - delta + c * alpha + c * beta) * s**2 - delta * beta * alpha
    cubic += (alpha * (b * lam - delta - lam + c * beta) - b * beta * lam - beta * delta) * s
    top = -(rho - s) * (alpha + s) * (beta + s)
    yield eq("(37)", "the double transform", top / (rho * s * cubic), g.double)
    yield eq("(38)", "the roots of h", cubic, c * (s - Q) * (s - R) * (s - rho))
    yield eq("(39)", "the order of the roots", indicator(-beta < Q, -alpha > Q, -alpha < R, R < 0, rho > 0), 1)
    r = exp(u * s) * top / (rho * s * cubic).diff(s)
    yield eq("(40)", "the residue at R", r.subs(s, R), g.residue(R))
    sigma_hat, fix = 1 / delta + r.subs(s, R) + Slip(0, r.subs(s, Q)), "add the same term at `Q`"
    yield eq("(41)", "the transform of survival", sigma_hat, g.sigma_hat, fix)
    yield eq("(42)", "the integrand in delta", exp(delta * t) * sigma_hat, exp(delta * t) * g.sigma_hat, fix)
    top = -t * lam * alpha - t * R * Slip(t, lam) + t * c * beta * alpha + t * R * c * alpha + t * R * c * beta
    top += t * c * R**2 + t * lam * b * alpha - t * lam * beta * b + u * (alpha + R) * (beta + R)
    wave, whole = exp(R * top / ((alpha + R) * (beta + R))), -exp(delta * t + u * R) / R
    fix = "the stray `i`, read here as `t`, is `lam` in `t R i`"
    yield eq("(43)", "the integrand in R", (1 / rho - 1 / R) * wave, g.integrand, fix)
    yield eq("after (43)", "its second part", -wave / R, whole, fix)
    top = -t * lam * Z - t * C * alpha * Z + t * c * beta * Z + t * c * Z**2 + t * lam * b * alpha - t * lam * beta * b
    wave = exp((Z - alpha) * (top - u * alpha * Z + u * beta * Z + u * Z**2) / (Z * (beta + Z - alpha)))
    yield eq("(43) in z", "its second part", -wave / (Z - alpha), whole, _ADD_C)
    wave = exp(-t * lam - t * C * alpha - u * alpha + a * Z + t * lam * Slip(1, b) * alpha / Z)
    wave *= exp(-beta * t * lam * (-1 + b) / (beta + Z - alpha))
    fix = "`t lam b alpha/z` for `t lam alpha/z`"
    yield eq("(43) in partial fractions", "its second part", -wave / (Z - alpha), whole, f"{_ADD_C}; {fix}")
    series = Sum(alpha ** -(k + Slip(0, 1)) * z**k, (k, 0, oo))
    yield eq("series of -1/(z - alpha)", "a series", series, -1 / (z - alpha), "`(1/alpha)^(k+1)`", _NEAR_0)
    series = Sum((t * lam * b * alpha / z) ** k / factorial(k), (k, 0, oo))
    yield eq("series of exp(t lam alpha/z)", "a series", exp(t * lam * Slip(1, b) * alpha / z), series, fix)

    a1, a3 = -(lam + delta - c * alpha - c * beta) / c, -delta * alpha * beta / c
    a2 = -(delta * alpha - lam * b * alpha + lam * beta * b + lam * alpha + delta * beta - c * alpha * beta) / c
    yield eq("cubic before (45)", "its roots", s**3 + a1 * s**2 + a2 * s + a3, (s - Q) * (s - R) * (s - rho))
    yield eq("(45)", "rho from R", -a1 - (Z - alpha) - delta * beta * alpha / (c * rho * (Z - alpha)), rho)
    top = -lam * Z - c * Z * alpha + c * Z * beta + c * Z**2 + lam * b * alpha - lam * beta * b
    yield eq("delta after (45)", "delta from z", (Z - alpha) * top / (Z * (beta + Z - alpha)), delta)
    b0 = beta * alpha * c * z**2 + (-beta * alpha**2 * c + beta**2 * alpha * c - beta * alpha * lam) * z
    b0 += beta * alpha**2 * lam * b - beta**2 * alpha * lam * b
    b1 = (c * beta + c * alpha) * z**2 + (
        c * beta**2 - lam * beta + lam * beta * b - c * alpha**2 - lam * b * alpha
    ) * z
    b1 += lam * b * alpha**2 - alpha * lam * beta * b
    b2 = -c * z * alpha + c * z * beta + c * z**2
    yield eq("b_0, b_1, b_2", "the quadratic in 1/rho", (b0 / rho**2 + b1 / rho).subs(z, Z), -b2.subs(z, Z))
    yield from _mixed_series(g, (b0, b1, b2))

    figure = Setting(g.model.subs({lam: 1, alpha: "1/2", beta: 2, c: "1.1", b: "1/3"}), "the model of Figure 1")
    root = -105 * z + 10 - 110 * z**2 - sqrt(5481 * z**2 + 3180 * z + 6908 * z**3 + 100 + 4356 * z**4)
    root /= 2 * (-20 + 44 * z**2 + 26 * z)
    yield figure.equation("x(z)", "1/rho", root.subs(z, R + sp.S.Half), 1 / rho)


def _mixed_series(g: _Classical, quadratic: tuple[sp.Expr, ...]) -> Iterator[Equation]:
    eq = g.equation
    ck, dk, ek, fk = map(sp.Function, "cdef")
    near, far = t * lam * b * alpha, t * lam * (1 - b) * beta
    g.where += [pole_exponential(ck, far, beta - alpha), pole_exponential(ek, alpha * t * LAM * b, alpha - beta)]
    g.where += vanishing_root(dk, quadratic, z)
    g.where += vanishing_root(fk, [part.subs(z, z + alpha - beta) for part in quadratic], z)
    own = exp(-beta * t * lam * (-1 + b) / (beta + z - alpha))
    yield eq("c_k before (44)", "a series", Sum(ck(k) * z**k, (k, 0, oo)), own, ranges=_NEAR_0)
    fix_e = "`alpha t lam b` for `alpha t b` in the function that gives `e_k`"
    yield eq("e_k", "a series", Sum(ek(k) * z**k, (k, 0, oo)), exp(near / (alpha + z - beta)), fix_e, _NEAR_0)
    for name, own, root, pole in (("d_k", dk, g.R, alpha), ("f_k", fk, g.roots[0], beta)):
        series = Sum(own(k) * (root + pole) ** k, (k, 0, oo))
        yield eq(name, "the series of 1/rho that is 0 at the pole", series, 1 / g.rho, ranges={"delta": (400, 900)})

    def innermost(name: str, top: sp.Expr) -> Any:
        term = top ** (m + STEADY - 1) / factorial(m + STEADY - 1) * a ** (STEADY - 1) / factorial(STEADY - 1)
        return g.define(name, (m,), Sum(term, (STEADY, 1, oo)))

    inner = {alpha: innermost("S_alpha", near), beta: innermost("S_beta", far)}

    def printed(pole: sp.Symbol, outer: Any, weight: Any) -> sp.Expr:
        sums = Sum(outer(j) * Sum(weight(k - 1) * inner[pole](j + k), (k, 1, oo)), (j, 0, oo))
        return exp(-t * lam - t * C * pole - u * pole) * sums

    def true(pole: sp.Symbol, weight: Any) -> Any:
        top, other, gap = (near, far, beta - alpha) if pole == alpha else (far, near, alpha - beta)
        residue, definitions = essential_residue(
            top, 1, lambda n: sp.Piecewise((a, sp.Eq(n, 1)), (0, True)) + other / gap * (-1 / gap) ** n, weight
        )
        g.where += definitions
        formula = g.formula(exp(-lam * t - pole * a) * residue)
        del g.where[-len(definitions) :]
        return formula

    at_alpha = g.define("w_alpha", (m,), alpha ** -(m + 1) + dk(m))
    at_beta = g.define("w_beta", (m,), beta ** -(m + 1) + fk(m))
    for label, weight in (("(44)", lambda n: alpha ** -(n + 1)), ("(46)", dk), ("(47)", at_alpha)):
        yield eq(label, "a residue at -alpha", printed(alpha, ck, weight), true(alpha, weight), _ADD_C)
    fix = f"`t c beta` for `t beta` in the exponent; {fix_e}"
    yield eq("(48)", "the residue at -beta", printed(beta, ek, at_beta), true(beta, at_beta), fix)
    sigma = 1 - printed(alpha, ck, at_alpha) - printed(beta, ek, at_beta)
    fix = f"`t c alpha` and `t c beta` in the exponents; {fix_e}"
    yield eq("(49)", "survival", sigma, g.survival, fix)
    yield replace(eq("(49) with c restored", "survival", sigma.xreplace({C: c}), g.survival, fix_e), as_printed=False)


def _equations() -> Iterator[Equation]:
    for section in (_general, _exponential, _erlang, _mixed):
        yield from section()


def _columns() -> Iterator[Column]:
    mixture = Mixture([Exponential(rate="1/2"), Exponential(rate=2)], ["1/3", "2/3"])
    # Table 2 does not state its rate. A rate of 2 gives the mean claim of the other two.
    tables = ((TABLE_1, Exponential(rate=1)), (TABLE_2, Erlang(2, rate=2)), (TABLE_3, mixture))
    for number, (text, claims) in enumerate(tables, 1):
        model = CramerLundberg(claims, intensity=1, premium_rate="1.1")
        for place, title in ((1, "survival, column (1)"), (2, "survival, column (2)")):
            own = [cell for n, start in enumerate((0, 1, 2, 10)) for cell in cells(text, 2 * n + place, "t", u=start)]
            yield column(f"Table {number}", title, model, "survival_probability", own)


PAPER = Paper(
    "garcia-2005",
    "Garcia (2005), Explicit solutions for survival probabilities in the classical risk model",
    _equations,
    _columns,
    unchecked=(
        ("(1), (2), (3)", "They define the surplus, the transform and phi."),
        (
            "(4), last member",
            "It is taken to define the transform in t. Its psi(u, 0) is 0, so the sign before it has no effect.",
        ),
        ("rho = 0 at delta = 0", "A statement in prose. It needs a positive loading, which is not stated."),
        ("`d^k/dz` after (34)", "Notation: it is read as `d^k/dz^k`."),
        (
            "third display after (34)",
            "A second sum over j stands inside the first, so it diverges. The display before it has the same sums.",
        ),
        (
            "triple sum before (44)",
            "Its l starts at 0, which gives (-1)!. From l = 1 it is (44) without the exponential.",
        ),
        ("Figure 1", "The text has no figures."),
    ),
    ranges={
        "lam": ("0.5", "2.5"),
        "c": ("0.5", "2.5"),
        "alpha": ("0.4", "1.8"),
        "beta": (3, 5),
        "b": ("0.3", "0.8"),
        "t": ("0.1", "0.6"),
        "u": ("0.1", "1.5"),
        "s": (0, oo),
        "delta": ("0.3", 4),
    },
)
