"""Moments of the time of ruin, by differentiating its transform with the roots kept named."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import sympy as sp

from symruin.algebra.bell import composite_derivative, implicit_derivative
from symruin.algebra.roots import coefficients_of
from symruin.laws import Law
from symruin.process import FIRST_WAIT
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import Roots, left_roots, named_roots, state_equation
from symruin.theory.ultimate.exponential_sum import ultimate_ruin, weights
from symruin.theory.ultimate.first_wait import first_factor

Family = Callable[[Any], sp.Expr]
# Up to this order a moment is written in the weights' derivatives. Past it, their logarithms' give far fewer terms.
_LEIBNIZ = 4
_LARGEST_FACTORED = 8


class _Derivatives:
    """The derivatives at delta = 0 of each root R_i and of g_i = log nu_i, defined as they are needed."""

    def __init__(self, d: Derivation) -> None:
        self.d, self.z = d, sp.Dummy("z")
        state_equation(d, d.delta)
        self.roots = self._roots()
        plain, first = weights(d, self.roots), first_factor(d, self.roots, sp.S.Zero)
        self.weights = lambda i: plain(i) * first.xreplace({self.roots.i: i})
        self.root: list[Family] = []
        self.log_weight: list[Family] = []
        self.weight: list[Family] = [self.weights]
        self.partial = cache(self._partial if d.process.waits.is_rational else self._general_partial)
        self.of_wait = cache(self._of_wait)

    @cached_property
    def table(self) -> list[list[sp.Expr]]:
        polynomial = self.d.process.lundberg_polynomial(-self.z, self.d.delta)
        return [coefficients_of(part, self.d.delta)[::-1] for part in coefficients_of(polynomial, self.z)[::-1]]

    def _roots(self) -> Roots:
        d = self.d
        if d.process.left_count == 1 or not d.process.waits.is_rational:
            if d.process.certain_ruin:
                return Roots(1, lambda _: sp.S.Zero, d.index("i"), d.index("j"))
            roots = left_roots(d, sp.S.Zero)
            return roots if self.outright else roots.named(d)
        # The root at 0 stays in the polynomial. At a multiple root, evaluation then perturbs the very polynomial
        # that is differentiated here, and the formula keeps its limit.
        d.conditions += [] if d.process.certain_ruin else [d.process.positive_loading]
        return named_roots(d, "R", d.process.lundberg_polynomial(-d.variable("z"), sp.S.Zero), d.process.left_count)

    def _partial(self, in_root: int, in_delta: int) -> sp.Expr:
        """Return a partial derivative of Lundberg's polynomial at (R_i, 0)."""
        terms = [
            row[in_delta] * sp.factorial(in_delta) * sp.ff(power, in_root) * self.z ** (power - in_root)
            for power, row in enumerate(self.table)
            if power >= in_root and in_delta < len(row)
        ]
        value = sp.factor(sp.Add(*terms)) if len(self.table) <= _LARGEST_FACTORED else sp.Add(*terms)
        return value.xreplace({self.z: self.roots.at(self.roots.i)})

    def _of_wait(self, law: Law, letter: str, order: int) -> sp.Expr:
        """Return a derivative of a wait's transform at c R_i."""
        roots, w = self.roots, sp.Dummy("w")
        if (at := self.d.process.premium * roots.at(roots.i)) == 0:
            return (-1) ** order * law.moment(order)
        return self._define(f"{letter}_{order}", law.transform(w).diff(w, order).xreplace({w: at}))(roots.i)

    def _general_partial(self, in_root: int, in_delta: int) -> sp.Expr:
        """The same of D(-R) - N(-R) k(delta + c R), for the claims' transform N/D and any k."""
        process, z = self.d.process, self.z
        claims, at = process.claims.rational_form, {z: self.roots.at(self.roots.i)}
        terms = (
            sp.binomial(in_root, n) * process.premium**n * slope * self.of_wait(process.waits, "k", n + in_delta)
            for n in range(in_root + 1)
            if (slope := claims.top(-z).diff(z, in_root - n).xreplace(at)) != 0
        )
        return (0 if in_delta else claims.bottom(-z).diff(z, in_root).xreplace(at)) - sp.Add(*terms)

    def _log_first(self, n: int) -> sp.Expr:
        """Return the n-th derivative of log(k1/k) at delta + c R_i, for the transform k1 of a first wait."""
        process, i = self.d.process, self.roots.i
        if FIRST_WAIT not in process.features:
            return sp.S.Zero

        def outer(p: int) -> sp.Expr:
            pairs = ((process.first_law, "h"), (process.waits, "k"))
            first, others = (_of_log([self.of_wait(*pair, m) for m in range(p + 1)]) for pair in pairs)
            return first - others

        inner = [int(m == 0) + process.premium * each(i) for m, each in enumerate(self.root)]
        return composite_derivative(outer, inner, n)

    def _define(self, name: str, value: sp.Expr) -> Family:
        if self.outright:
            return self.roots.each(sp.factor(value))
        return self.roots.each(self.d.define(name, self.roots.indices, value))

    @property
    def outright(self) -> bool:
        """Whether the one root is rational in the parameters, so that everything can be written out."""
        process = self.d.process
        is_rational = process.has_rational_waits or process.certain_ruin
        return process.left_count == 1 and process.right_count <= 1 and is_rational

    def extend(self, order: int) -> None:
        roots, i, waits = self.roots, self.roots.i, self.d.process.waits
        for n in range(len(self.root) + 1, order + 1):
            known = [derivative(i) for derivative in self.root]
            value = implicit_derivative(self.partial, known, waits.rational_form.degree if waits.is_rational else n)
            self.root.append(self._define(_primed("R", n), value))
            value = self._log_weight(n) + self._log_first(n) + roots.over_others(sp.Sum, self._pair(n))
            self.log_weight.append(self._define(f"g_{n}", value))

    def weight_derivative(self, order: int) -> sp.Expr:
        """Return a derivative of nu_i, from nu' = nu g'."""
        i = self.roots.i
        for n in range(len(self.weight), order + 1):
            terms = (sp.binomial(n - 1, m) * self.log_weight[m](i) * self.weight[n - 1 - m](i) for m in range(n))
            self.weight.append(self._define(_primed("nu", n), sp.Add(*terms)))
        return self.weight[order](i)

    def _log_weight(self, n: int) -> sp.Expr:
        """Return the n-th derivative of the logarithm of the claims' denominator at -R_i."""
        poles = self.d.process.claims.rational_form.factors
        logarithm = sp.Add(*(power * sp.log(factor.as_expr(-self.z)) for factor, power in poles))
        root, i = self.roots.at(self.roots.i), self.roots.i
        return composite_derivative(
            lambda p: sp.diff(logarithm, self.z, p).xreplace({self.z: root}), [each(i) for each in self.root], n
        )

    def _pair(self, n: int) -> Callable[[sp.Symbol], sp.Expr]:
        """Return j -> the n-th derivative of log(R_j/(R_j - R_i))."""
        series, i = [self.roots.at, *self.root], self.roots.i
        return lambda j: _of_log([each(j) for each in series]) - _of_log([each(j) - each(i) for each in series])


def _of_log(values: list[sp.Expr]) -> sp.Expr:
    """Return the highest derivative of a logarithm, from its argument and that one's derivatives."""
    order = len(values) - 1
    return composite_derivative(lambda p: (-1) ** (p - 1) * sp.factorial(p - 1) / values[0] ** p, values[1:], order)


def _primed(name: str, order: int) -> str:
    return f"d{order if order > 1 else ''}{name}"


def _chain(derivatives: list[sp.Expr], k: int) -> sp.Expr:
    """Return derivative k of exp(f) in -delta, over exp(f), from the derivatives of f in delta."""
    signed = [-e if n % 2 == 0 else e for n, e in enumerate(derivatives)]
    return composite_derivative(lambda _: sp.S.One, signed, k) if k else sp.S.One


def ruin_time_moment(d: Derivation, k: int, conditional: bool = False) -> sp.Expr:
    """Return E[T**k; T finite], or the moment given ruin."""
    if k == 0:
        return sp.S.One if conditional else ultimate_ruin(d)
    waits = (d.process.waits, d.process.first_law)
    if d.process.drift == 0 or (d.process.drift == -1 and any(law.moment(k) == sp.oo for law in waits)):
        return sp.oo
    parts: _Derivatives = d.once("derivatives", lambda: _Derivatives(d))
    roots, i, u = parts.roots, parts.roots.i, d.u
    parts.extend(k)
    weight, decay = parts.weights(i), sp.exp(-u * roots.at(i))
    if roots.count > 1 and k <= _LEIBNIZ:
        exponents = [-u * root(i) for root in parts.root]
        shares = ((-1) ** m * sp.binomial(k, m) * parts.weight_derivative(m) for m in range(k + 1))
        term = sp.Add(*(share * _chain(exponents, k - m) for m, share in enumerate(shares)))
    else:
        factor = _chain([g(i) - u * root(i) for g, root in zip(parts.log_weight, parts.root, strict=True)], k)
        factor = sp.factor(factor) if parts.outright else factor
        term = weight * factor
    d.step(
        f"Moment {k}: differentiate each term of the transform at delta = 0, and the roots implicitly"
        + ("" if parts.outright else ". g_n is derivative n of the logarithm of a term's weight"),
        (-1) ** k * sp.Subs(sp.Derivative(d.phi, (d.delta, k)), d.delta, 0),
        roots.total(term * decay),
    )
    if not conditional:
        return roots.total(term * decay)
    return factor if roots.count == 1 else roots.total(term * decay) / roots.total(weight * decay)
