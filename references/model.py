"""The quantities, from the Gerber-Shiu function phi(u; delta). Claims have the transform p and waits A/B."""

from collections.abc import Callable
from functools import cache
from math import factorial, prod

from flint import acb, acb_poly, acb_series, arb, arb_mat, ctx, fmpq, fmpq_mat
from inversion import GUARD, invert
from laws import General, Rational, S, exponential, whole

# The penalties that a row may name, as powers of x (the surplus before ruin) and y (the deficit).
PENALTIES = {"y": (0, 1), "y**2": (0, 2), "x*y": (1, 1)}


class Model:
    """A renewal risk model. `enclosed` stays true until a step is taken whose error has no bound."""

    def __init__(self, claims: Rational | General, *, waits: Rational, premium_rate: fmpq) -> None:
        self.claims, self.waits, self.c = claims, waits, premium_rate
        self.enclosed = isinstance(claims, Rational)
        self.p = cache(lambda real, imag, prec: claims.transform(acb(real, imag)))

    def ruin_probability(self, u: fmpq, t: fmpq | None = None) -> acb:
        return self._until(t, lambda delta: self.ruin_time_transform(u, delta))

    def survival_probability(self, u: fmpq, t: fmpq | None = None) -> acb:
        return self._until(t, lambda delta: 1 - self.ruin_time_transform(u, delta))

    def ruin_time_density(self, u: fmpq, t: fmpq) -> acb:
        return self._invert(lambda delta: self.ruin_time_transform(u, delta), t)

    def ruin_time_transform(self, u: fmpq, delta: fmpq | acb) -> acb:
        claims = self.claims
        if isinstance(claims, Rational):
            return self._by_product(u, self._roots(delta)[0])
        return self._by_inversion(u, delta, lambda s: acb(claims.mean()) if s == 0 else (1 - self._p(s)) / s)

    def ruin_time_moment(self, u: fmpq, k: fmpq, *, conditional: bool = False) -> acb:
        order = whole(k)
        if order >= ctx.cap:
            raise ValueError(f"only moments below {ctx.cap} are covered")
        delta, roots = acb_series([0, 1], prec=order + 1), []
        a, b, n, d = self.waits.top, self.waits.bottom, self.claims.top, self.claims.bottom
        slope = self._lundberg(fmpq(0)).derivative()
        for root in self._roots(fmpq(0))[0]:
            s = acb_series([root], prec=order + 1)
            for _ in range(order):  # Each chord step makes one more coefficient of the root exact.
                z = delta - s * acb(self.c)
                s -= (horner(b, z) * horner(d, s) - horner(a, z) * horner(n, s)) / slope(root)
            roots.append(s)
        series = self._by_product(u, roots)
        return (-1) ** order * factorial(order) * series[order] / (series[0] if conditional else 1)

    def adjustment_coefficient(self) -> acb:
        return -max(self._roots(fmpq(0))[0], key=lambda root: root.real.mid())

    def deficit_cdf(self, u: fmpq, y: fmpq, t: fmpq | None = None) -> acb:
        shift, top = self._shift()
        w = polynomial(((arb_mat(shift) * y).exp() - arb_mat(shift**0)) * arb_mat(shift.solve(top)))
        return self._until(t, lambda delta: self._by_residues(u, delta, w))

    def joint_density(self, u: fmpq, y: fmpq, t: fmpq) -> acb:
        shift, top = self._shift()
        w = polynomial((arb_mat(shift) * y).exp() * arb_mat(top))
        return self._invert(lambda delta: self._by_residues(u, delta, w), t)

    def deficit_weight(self, u: fmpq, rate: fmpq, t: fmpq) -> acb:
        """Return the weight of Exponential(rate) in the deficit of a ruin by t, for mixed exponential claims."""
        rest = self.claims.bottom / (S + rate)
        w = acb_poly(rest * self.claims.top(-rate) / (rate * rest(-rate)))
        return self._until(t, lambda delta: self._by_residues(u, delta, w))

    def gerber_shiu(self, u: fmpq, delta: fmpq, penalty: str) -> acb:
        if penalty not in PENALTIES:
            raise ValueError(f"the penalty must be one of {', '.join(PENALTIES)}")
        (in_x, in_y), (shift, top), d = PENALTIES[penalty], self._shift(), acb_poly(self.claims.bottom)
        w = polynomial((-shift).inv() ** (in_y + 1) * top * factorial(in_y))
        if not in_x:
            return self._by_residues(u, delta, w)
        top = w * d.derivative() - w.derivative() * d  # A factor x is -d/ds.
        return self._by_inversion(u, delta, lambda s: top(s) / d(s) ** 2)

    def _until(self, t: fmpq | None, phi: Callable[[fmpq | acb], acb]) -> acb:
        return phi(fmpq(0)) if t is None else self._invert(lambda delta: phi(delta) / delta, t)

    def _invert(self, transform: Callable[[acb], acb], at: fmpq, real: bool = True) -> acb:
        self.enclosed = False
        return invert(transform, at, real=real)

    def _p(self, s: acb) -> acb:
        """Return p(s), once for each point: every node in delta uses the same nodes in s."""
        return self.p(s.real.mid().fmpq(), s.imag.mid().fmpq(), ctx.prec)

    def _shift(self) -> tuple[fmpq_mat, fmpq_mat]:
        """Return T, the matrix of multiplication by s modulo D, and the column N, where p = N/D.

        The claims' density at x + y has the transform (exp(T y) N)/D in x. So, with a penalty w(y), omega has the
        transform W/D, where W is the integral of w(y) exp(T y) N.
        """
        n, d = self.claims.bottom.degree(), self.claims.bottom
        shift = fmpq_mat([[(S ** (j + 1) % d)[i] for j in range(n)] for i in range(n)])
        return shift, fmpq_mat([[self.claims.top[i]] for i in range(n)])

    def _waits(self, delta: fmpq | acb) -> tuple[acb_poly, acb_poly]:
        """Return A(delta - c s) and B(delta - c s)."""
        z = acb_poly([delta, -self.c])
        return horner(self.waits.top, z), horner(self.waits.bottom, z)

    def _lundberg(self, delta: fmpq | acb) -> acb_poly:
        a, b = self._waits(delta)
        return b * acb_poly(self.claims.bottom) - a * acb_poly(self.claims.top)

    def _roots(self, delta: fmpq | acb) -> tuple[list[acb], list[acb]]:
        """Return enclosures of the left and the right roots of Lundberg's polynomial, which must be simple."""
        polynomial, right = self._lundberg(delta), []
        if delta == 0:
            polynomial, right = acb_poly(polynomial.coeffs()[1:]), [acb(0)]
        roots = polynomial.roots(tol=arb(2) ** (GUARD // 2 - ctx.prec), maxprec=4 * ctx.prec)
        left = [root for root in roots if root.real < 0]
        right += [root for root in roots if root.real > 0]
        if (len(left), len(right)) != (self.claims.bottom.degree(), self.waits.bottom.degree()):
            raise ValueError("the roots do not split: an infinite horizon needs a positive loading")
        return left, right

    def _right_roots(self, delta: fmpq | acb) -> list[acb]:
        """Return the right roots. With Erlang(m, rate) waits they solve delta + rate - c s = rate p(s)^(1/m)."""
        if isinstance(self.claims, Rational):
            return self._roots(delta)[1]
        m = self.waits.bottom.degree()
        rate = self.waits.bottom[m - 1] / m
        if (self.waits.top.degree(), self.waits.bottom) != (0, (S + rate) ** m):
            raise ValueError("general claims are covered only with Erlang waits")
        if delta == 0 and not self.claims.mean() < self.c * m / rate:
            raise ValueError("an infinite horizon needs a positive loading")
        start, roots = acb(delta + rate) / self.c, [acb(0)] if delta == 0 else []
        for j in range(len(roots), m):
            factor = acb(fmpq(2 * j, m)).exp_pi_i() * rate / self.c
            roots.append(fixed_point(lambda s, factor=factor: start - factor * self._p(s).root(m), start))
        return roots

    def _by_product(self, u: fmpq, left: list) -> acb | acb_series:
        """Return phi for the penalty 1 as a sum of exponentials. The roots are numbers, or series in delta."""
        d, terms = self.claims.bottom, []
        for i, s in enumerate(left):
            others = prod(other / (other - s) for j, other in enumerate(left) if j != i)
            terms.append(horner(d / d[0], s) * others * (s * acb(u)).exp())
        return sum(terms)

    def _by_residues(self, u: fmpq, delta: fmpq | acb, w: acb_poly) -> acb:
        """Return phi as the residues of (A W - q D)/(B D - A N) at the left roots; q cancels the right ones."""
        (left, right), a, d = self._roots(delta), self._waits(delta)[0], acb_poly(self.claims.bottom)
        top = a * w - acb_poly.interpolate(right, [a(r) * w(r) / d(r) for r in right]) * d
        slope = self._lundberg(delta).derivative()
        return sum(top(s) / slope(s) * (s * u).exp() for s in left)

    def _by_inversion(self, u: fmpq, delta: fmpq | acb, omega: Callable[[acb], acb]) -> acb:
        """Return phi from its transform in u, (A omega - q)/(B - A p), where q cancels the right roots."""
        right, (a, b) = self._right_roots(delta), self._waits(delta)
        q = acb_poly.interpolate(right, [a(r) * omega(r) for r in right])
        if u == 0:  # The limit of s times the transform.
            return -q[len(right) - 1] / (-self.c) ** len(right)
        return self._invert(lambda s: (a(s) * omega(s) - q(s)) / (b(s) - a(s) * self._p(s)), u, isinstance(delta, fmpq))


def classical(claims: Rational | General, *, intensity: fmpq, premium_rate: fmpq) -> Model:
    return Model(claims, waits=exponential(rate=intensity), premium_rate=premium_rate)


def horner(exact, x):
    """Return a polynomial with rational coefficients at a ball, a series or a polynomial."""
    total = 0 * x
    for coefficient in reversed(exact.coeffs()):
        total = total * x + acb(coefficient)
    return total


def polynomial(column: arb_mat | fmpq_mat) -> acb_poly:
    return acb_poly(column.entries())


def fixed_point(step: Callable[[acb], acb], start: acb) -> acb:
    """Return the s with Re s > 0 and step(s) = s, by the secant method."""
    old, new = start.mid(), step(start).mid()
    before = new - old
    for _ in range(100):
        gap = (step(new) - new).mid()
        if abs(gap) < abs(new) * arb(2) ** (GUARD - ctx.prec) and new.real > 0:
            return new
        old, new, before = new, (new - gap * (new - old) / (gap - before)).mid(), gap
    raise ArithmeticError("a root of Lundberg's equation was not found")
