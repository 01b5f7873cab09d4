"""What follows from the first fall of the surplus below its start, for any claims and exponential waits.

The discounted density of the surplus x before that fall, above the start, and its depth y is
(lambda/c) exp(-rho x) p(x + y): Gerber and Shiu (1998).
"""

import sympy as sp

from symruin.algebra.exponentials import terms_of
from symruin.algebra.workspace import equation, laplace
from symruin.laws.guards import ForNumbers
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import right_roots
from symruin.theory.ultimate.penalties import X, Y, terms


def _ratio(d: Derivation) -> sp.Expr:
    return d.process.intensity / d.process.premium


def _root(d: Derivation, at_zero: bool) -> sp.Expr:
    """Return rho. At delta = 0 it is 0, unless the loading is negative."""
    if at_zero and d.process.drift != -1:
        d.conditions += [] if d.process.certain_ruin else [d.process.positive_loading]
        root = sp.S.Zero
    else:
        root = right_roots(d, sp.S.Zero if at_zero else d.delta, any_loading=True).named(d).at(1)
    start = d.sign("phi")(0, 0 if at_zero else d.delta)
    words = "The first fall comes at a surplus x above the start with the discounted density (lambda/c) exp(-rho x)"
    mass = d.process.claims.mean if root == 0 else laplace(d.process.claims.tail(d.x), d.x, root)
    d.step(f"{words} times the claims' tail", start, _ratio(d) * mass)
    return root


def _cost(d: Derivation, penalty: sp.Expr) -> sp.Expr:
    """Return what a claim costs on average when it meets the surplus x."""
    claims, weight = d.process.claims, penalty.xreplace({X: d.x, Y: d.y})
    if not penalty.has(Y):
        return weight * claims.tail(d.x)
    return _over_depths(d, weight, penalty.is_polynomial(Y))


def _over_depths(d: Derivation, weight: sp.Expr, converges: bool | None = True) -> sp.Expr:
    """Return the integral of weight * p(x + y) over y. One that surely converges is worked out for rational claims."""
    function = weight * d.process.claims.pdf(d.x + d.y)
    found = terms_of(function, d.y) if converges and d.process.claims.is_rational else None
    if found is None or any(term.rate.has(sp.I) for term in found):
        return sp.Integral(function, (d.y, 0, sp.oo))
    return sp.Add(*(term.integral(sp.S.Zero, sp.oo) for term in found))


def renewal_equation(d: Derivation, penalty: sp.Expr, at_zero: bool) -> sp.Equality:
    """Return the defective renewal equation of the Gerber-Shiu function."""
    root, claims, u, x, y, phi = _root(d, at_zero), d.process.claims, d.u, d.x, d.y, d.sign("phi")
    fall = claims.tail(x) if root == 0 else _over_depths(d, sp.exp(-root * y))
    fall, cost = d.define("g", (x,), fall), d.define("omega", (x,), _cost(d, penalty))
    again = sp.Integral(phi(u - x) * fall(x), (x, 0, u))
    at_once = sp.Integral(sp.exp(-root * (x - u)) * cost(x), (x, u, sp.oo))
    return equation(phi(u), _ratio(d) * again + _ratio(d) * at_once)


def gerber_shiu(d: Derivation, penalty: sp.Expr, at_zero: bool) -> sp.Expr:
    """Return the Gerber-Shiu function at u = 0, where the first fall is ruin."""
    root, claims, x = _root(d, at_zero), d.process.claims, d.x
    if root == 0 and not penalty.has(X):
        return _ratio(d) * sp.Integral(penalty.xreplace({Y: d.y}) * claims.tail(d.y), (d.y, 0, sp.oo))
    if penalty.has(Y) and not claims.is_abstract and (shared := _over_shares(penalty, root, x)) is not None:
        return _ratio(d) * sp.Integral(shared * claims.pdf(x), (x, 0, sp.oo))
    if penalty.has(Y):
        words = "numbers from this formula need a single integral (model.gerber_shiu gives them for any penalty)"
        d.guards.append(ForNumbers(words, sp.false))
    return _ratio(d) * laplace(d.define("omega", (x,), _cost(d, penalty))(x), x, root)


def _over_shares(penalty: sp.Expr, root: sp.Expr, size: sp.Symbol) -> sp.Expr | None:
    """Return the integral of exp(-rho x) w(x, y) along x + y = size, for powers times exponentials, or None.

    It saves one of two quadratures. Each term is Euler's integral for Kummer's function.
    """
    total = sp.S.Zero
    for _, in_x in terms(penalty, X):
        if in_x is None or not in_x.has_whole_power or in_x.rate.has(Y):
            return None
        for _, in_y in terms(in_x.coefficient, Y):
            if in_y is None or not in_y.has_whole_power:
                return None
            j, k, slope = in_x.power, in_y.power, in_y.rate - in_x.rate - root
            kummer = sp.hyper([j + 1], [j + k + 2], slope * size) if slope != 0 else 1
            beta = sp.factorial(j) * sp.factorial(k) / sp.factorial(j + k + 1)
            total += in_y.coefficient * beta * size ** (j + k + 1) * sp.exp(-in_y.rate * size) * kummer
    return total


def deficit_density(d: Derivation) -> sp.Expr:
    """Return the defective density of the deficit at u = 0, for a loading of 0 or above."""
    _root(d, True)
    return _ratio(d) * d.process.claims.tail(d.y)


def deficit_cdf(d: Derivation) -> sp.Expr:
    """Return its integral up to y."""
    _root(d, True)
    return _ratio(d) * sp.Integral(d.process.claims.tail(d.x), (d.x, 0, d.y))
