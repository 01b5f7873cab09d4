"""Results for any claim density and any rational waits, after Dickson and Hipp (2001)."""

import functools

import sympy as sp

from symruin.algebra.bell import implicit_derivative
from symruin.algebra.factoring import factored, shorter
from symruin.algebra.roots import coefficients_of
from symruin.algebra.series import quotient
from symruin.algebra.workspace import equation, laplace
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import Roots, right_roots
from symruin.theory.ultimate.exponential_sum import double_transform


def integro_differential_equation(d: Derivation) -> sp.Equality:
    """Return B(delta - c D) phi = A(delta - c D) g, for the waits' transform A/B and the derivative D in u.

    g is the value just after a claim. For Erlang waits A is a constant. Volatility adds sigma**2 D**2/2 to c D.
    """
    process, u, x, phi = d.process, d.u, d.x, d.sign("phi")
    claims, waits = process.claims, process.waits.rational_form
    after = sp.Integral(phi(u - x) * claims.pdf(x), (x, 0, u)) + 1 - claims.cdf(u)
    d.step("Just after a claim from the surplus u", d.sign("g")(u), after)
    if process.diffuses:
        d.step("From u = 0, ruin comes at once by oscillation", phi(0), 1)
    else:
        first_wait = laplace(process.waits.pdf(d.t) * d.sign("g")(u + process.premium * d.t), d.t, d.delta)
        words = (
            "Condition on the first wait. Its density solves a linear equation, so derivatives in u undo the integral"
        )
        d.step(words, phi(u), first_wait)

    def applied(poly: sp.Poly, function: sp.Expr) -> sp.Expr:
        parts = map(factored, coefficients_of(poly.as_expr(process.motion().wait_argument(d.s, d.delta)), d.s)[::-1])
        return sp.Add(*(part * (sp.Derivative(function, (u, k)) if k else function) for k, part in enumerate(parts)))

    return equation(applied(waits.denominator, phi(u)), applied(waits.numerator, after))


def _gap(d: Derivation) -> sp.Expr:
    """Return B(delta) - A(delta), divided by c**m."""
    waits = d.process.waits.rational_form
    return factored(waits.bottom(d.delta) - waits.top(d.delta)) / d.process.premium**waits.degree


def transform_from_zero(d: Derivation) -> sp.Expr:
    """Return phi(0), the limit of s times the double transform."""
    d.step("The transform in u", laplace(d.phi, d.u, d.s), double_transform(d))
    roots = right_roots(d, d.delta)
    result = 1 - _gap(d) / roots.product(lambda r: r, roots.j)
    d.step("Multiply by s and let it grow", d.sign("phi")(0, d.delta), result)
    return result


def moment_from_zero(d: Derivation, k: int = 0, conditional: bool = False) -> sp.Expr:
    """Return E[T**k; T finite] from no capital, by differentiating phi(0) at delta = 0."""
    process = d.process
    if process.certain_ruin:
        return sp.S.One if k == 0 else sp.oo
    d.conditions.append(process.positive_loading)
    if not process.claims.is_abstract and process.claims.moment(k + 1) == sp.oo:
        return sp.oo
    if conditional and not k:
        return sp.S.One
    phi, root, j = d.sign("phi"), d.sign("root"), d.index("j")
    d.step("From no capital", phi(0, d.delta), 1 - _gap(d) / sp.Product(root(j, d.delta), (j, 1, process.right_count)))
    # One root tends to 0 with delta. It cancels the factor delta above, and its series needs only the claims' moments.
    small = _root_derivatives(d, None, k + 1)
    waits = process.waits.rational_form
    difference = sp.Poly(waits.bottom(d.delta) - waits.top(d.delta), d.delta).all_coeffs()
    gap = [factored(part) / process.premium**waits.degree for part in difference[-2::-1]]
    series = quotient(gap, [slope / sp.factorial(n + 1) for n, slope in enumerate(small)], k + 1, shorter)
    if process.right_count > 1:
        roots = right_roots(d, sp.S.Zero)
        slopes = _root_derivatives(d, roots, k)
        for place in range(1, roots.count + 1):
            terms = [slope.subs(roots.i, place) / sp.factorial(n + 1) for n, slope in enumerate(slopes)]
            series = quotient(series, [roots.at(place), *terms], k + 1, shorter)
    moments = [int(n == 0) - (-1) ** n * sp.factorial(n) * series[n] for n in (0, k)]
    return shorter(moments[1] / moments[0] if conditional else moments[1])


def _root_derivatives(d: Derivation, roots: Roots | None, order: int) -> list[sp.Expr]:
    """Return the derivatives at delta = 0 of the roots on the right, or without `roots` of the one that is 0."""
    process, s, w = d.process, sp.Dummy("s"), sp.Dummy("w")
    waits, at = process.waits.rational_form, sp.S.Zero if roots is None else roots.at(roots.i)

    def claims(n: int) -> sp.Expr:
        if roots is None:
            return (-1) ** n * process.claims.moment(n)
        return sp.diff(process.written_transform(s), s, n).subs(s, at)

    def partial(p: int, b: int) -> sp.Expr:
        """Return a derivative of B(delta - c s) - A(delta - c s) p(s), of order p in s and b in delta."""

        def of_wait(poly: sp.Poly, n: int) -> sp.Expr:
            derivative = factored((-process.premium) ** n * poly.as_expr(w).diff(w, n + b))
            return derivative.subs(w, process.motion().wait_argument(at, 0))

        terms = (sp.binomial(p, n) * of_wait(waits.numerator, n) * claims(p - n) for n in range(p + 1))
        return of_wait(waits.denominator, p) - sp.Add(*terms)

    found: list[sp.Expr] = []
    for n in range(1, order + 1):
        value = implicit_derivative(partial, found, waits.degree)
        if roots is None and process.right_count == 1:
            found.append(factored(value))
            continue
        indices = () if roots is None else roots.indices
        name = f"d{n if n > 1 else ''}{'r_0' if roots is None else 'r'}"
        # The moments of one summary share their definitions.
        defined = d.once(("root derivative", name), functools.partial(d.define, name, indices, shorter(value)))
        found.append(defined(*indices) if indices else defined)
    return found


def exponential_claims(d: Derivation) -> sp.Expr:
    """Return w(u, t) for exponential claims and Erlang waits: one term for each number of claims before ruin."""
    process, u, t = d.process, d.u, d.t
    rate, reach, f, m = process.claim_rate, d.u + process.premium * t, d.variable("f"), d.index("m")
    d.step("The transform, in its value f at u = 0", d.phi, f * sp.exp(-rate * (1 - f) * u))
    d.step(
        "Lundberg's equation in f is ready for Lagrange's theorem",
        f,
        process.waits.laplace(process.motion().wait_argument(-rate * (1 - f), d.delta)),
    )

    # In Lagrange's term of order n + 1, the waits' transform to that power belongs to the density of an arrival
    # time, times exp(-c rate (1 - f) t). It remains to expand exp(c rate t f) times the slope of f exp(rate u f).
    def coefficient(n: sp.Expr) -> sp.Expr:
        return rate**n * reach ** (n - 1) * (reach + n * u) / sp.factorial(n)

    d.step(
        "Term m + 1 of the theorem is the density of that arrival time, times this coefficient of f^m over m + 1",
        (1 + rate * u * f) * sp.exp(rate * reach * f),
        1 + sp.Sum(coefficient(m) * f**m, (m, 1, sp.oo)),
    )

    def term(n: sp.Expr) -> sp.Expr:
        return coefficient(n) / (n + 1) * process.waits.sum_density(n + 1, t)

    series = d.series("n", 1, term, 8)  # Poisson weights times Erlang densities: one peak
    return sp.exp(-rate * reach) * (process.waits.pdf(t) + series)
