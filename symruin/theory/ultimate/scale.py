"""The scale function W, whose transform in u is 1/(kappa(s) - delta) for the Laplace exponent kappa of the surplus."""

from collections.abc import Callable

import sympy as sp

from symruin.algebra.factoring import factored
from symruin.algebra.roots import RootFamily
from symruin.algebra.series import quotient
from symruin.algebra.workspace import cases, laplace
from symruin.errors import UnsupportedError
from symruin.formula.explicit import explicit_roots
from symruin.laws import Law
from symruin.process import Process
from symruin.quantities import Quantity
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import polynomial_in, right_roots
from symruin.theory.ultimate.exponential_sum import ultimate_ruin

# form(d, delta, x, n) is derivative n of W at x. For n = -1 it is 1/delta plus the integral of W, which is Z/delta.
Form = Callable[[Derivation, sp.Expr, sp.Expr, int], sp.Expr]


def exponent(process: Process, s: sp.Expr) -> sp.Expr:
    """Return kappa(s), the logarithm of the mean of exp(s times the gain in a unit of time)."""
    return sp.expand(-process.motion().wait_argument(s, 0)) - process.intensity * (1 - process.written_transform(s))


def mean_gain(process: Process) -> sp.Expr:
    """Return kappa'(0)."""
    return factored(process.premium - process.intensity * process.claims.mean)


def state(d: Derivation, delta: sp.Expr) -> None:
    """Put the definition of W among the steps."""
    transform = laplace(d.sign("scale")(d.x, delta), d.x, d.s)
    d.step("The scale function is defined by its transform", transform, 1 / (exponent(d.process, d.s) - delta))


def by_roots(d: Derivation, delta: sp.Expr, x: sp.Expr, n: int) -> sp.Expr:
    """Return the sum of the residues of the transform times exp(s x), for rational claims."""
    process, i, z = d.process, d.index("i"), d.variable("z")
    # At delta = 0 the root 0 is known. Without a loading it is double.
    zeros = 0 if delta != 0 else 1 + (process.drift == 0)

    def make() -> Callable[[sp.Expr, int], sp.Expr]:
        state(d, delta)
        count = process.left_count + process.right_count - zeros
        if not count:
            return lambda x, n: sp.S.Zero
        polynomial = polynomial_in(d, z, 1, delta)
        polynomial = sp.cancel(polynomial / z) if zeros > 1 else polynomial
        multiple = delta / d.delta or 1
        name = d.names.function("rqp"[multiple - 1] if multiple < 4 else f"z_{multiple}")
        family, slope = RootFamily(name, polynomial, z, "left", count), exponent(process, z).diff(z)
        if count == 1:
            (root,) = explicit_roots(family)
            terms = [(root, factored(1 / slope.xreplace({z: root})))]
        elif count == 2 and not zeros:
            # The transform is (beta + s)/(c (s - r_1) (s - r_2)).
            bottom, pairs = process.claims.rational_form.bottom, ((name(1), name(2)), (name(2), name(1)))
            terms = [(root, bottom(root) / (process.premium * (root - other))) for root, other in pairs]
        else:
            terms = [(name(i), 1 / slope.xreplace({z: name(i)}))]
        d.where += [family] * (count > 1)

        def total(x: sp.Expr, n: int) -> sp.Expr:
            term = sp.Add(*(weight * root**n * sp.exp(root * x) for root, weight in terms))
            return term if len(terms) == count else sp.Sum(term, (i, 1, count))

        return total

    return d.once(("scale", delta), make)(x, n) + (_at_zero_root(process, x, zeros, n) if zeros else 0)


def _at_zero_root(process: Process, x: sp.Expr, order: int, n: int) -> sp.Expr:
    if order == 1:
        return 1 / mean_gain(process) if n == 0 else sp.S.Zero
    second, third = (process.intensity * process.claims.moment(k) for k in (2, 3))
    second += process.volatility**2
    parts = [2 * x / second + factored(2 * third / (3 * second**2)), factored(2 / second)]
    return parts[n] if n < 2 else sp.S.Zero


def by_transform(d: Derivation, delta: sp.Expr, x: sp.Expr, n: int) -> sp.Expr:
    """Return the inverse transform as it stands, for any claims."""
    state(d, delta)
    transform = d.s ** min(n, 0) / (exponent(d.process, d.s) - delta)
    inverse = sp.InverseLaplaceTransform(transform, d.s, x, None)
    return sp.Derivative(inverse, (x, n)) if n > 0 else inverse + (1 / delta if n else 0)


def scale_function(form: Form, d: Derivation, kind: str, order: int, at_zero: bool) -> sp.Expr:
    """Return a derivative of W or of Z."""
    delta = sp.S.Zero if at_zero else d.delta
    if kind == "W":
        return form(d, delta, d.u, order)
    if at_zero:
        d.step("Z is 1 plus delta times the integral of W", d.sign("Z")(d.u, 0), 1)
        return sp.Integer(order == 0)
    return sp.expand_mul(delta * form(d, delta, d.u, order - 1), deep=False)


def named(form: Form, d: Derivation, delta: sp.Expr, name: str = "W") -> Callable[..., sp.Expr]:
    """Return (x, n=0) -> W(x) or W'(x), as functions that are defined under the formula."""

    def at(x: sp.Expr, n: int = 0) -> sp.Expr:
        def make() -> sp.Expr:
            if not n:
                return d.define(name, (d.x,), form(d, delta, d.x, 0))
            plain = at(d.x)
            slope = sp.Derivative(plain, d.x) if form is by_transform else form(d, delta, d.x, 1)
            return d.define(f"d{plain.name}", (d.x,), slope)

        return d.once(("named scale", delta, n), make)(x)

    return at


def survival(d: Derivation, W: Callable[[sp.Expr], sp.Expr]) -> Callable[[sp.Expr], sp.Expr]:
    """Return the probability of survival as a function of the surplus, from W at delta = 0."""
    gain = mean_gain(d.process)
    d.conditions.append(d.process.positive_loading)
    d.step("Survival is W(u) over the limit of W", d.sign("psi")(d.u), 1 - gain * d.sign("scale")(d.u, 0))
    return lambda x: gain * W(x)


def ruin_time_transform(form: Form, d: Derivation, or_zero: bool = False) -> sp.Expr:
    """Return Z(u) - delta W(u)/rho. With `or_zero` it holds at delta = 0 too, where the factor of W is its limit."""
    delta, u = d.delta, d.u
    W, rho = named(form, d, delta), right_roots(d, delta, any_loading=True).named(d).at(1)
    Z = d.define("Z", (d.x,), sp.expand_mul(delta * form(d, delta, d.x, -1), deep=False))
    result = Z(u) - delta / rho * W(u)
    d.step("Stop the discounted scale functions, which are martingales, at ruin", d.phi, result)
    if or_zero:
        return Z(u) - cases((sp.Max(mean_gain(d.process), 0), sp.Eq(delta, 0)), (delta / rho, True)) * W(u)
    d.conditions.append(delta > 0)
    return result


def ruin(form: Form, quantity: Quantity, d: Derivation) -> sp.Expr:
    """Return the transform of the time of ruin, or the probability of ruin, whole or for one cause."""
    process, u, delta = d.process, d.u, d.delta if "delta" in quantity.names else sp.S.Zero
    W = named(form, d, delta)
    if delta != 0:
        whole = ruin_time_transform(form, d)
    else:
        whole = ultimate_ruin(d) if process.certain_ruin else 1 - survival(d, W)(u)
    if quantity.penalty == "one":
        return whole
    rho = right_roots(d, delta, any_loading=True).named(d).at(1)
    by_oscillation = process.motion().half_variance * (W(u, 1) - rho * W(u))
    return by_oscillation if quantity.penalty == "oscillation" else whole - by_oscillation


def _density_at_zero(claims: Law) -> sp.Expr:
    """Return the density next to 0, which a law with atoms elsewhere has too."""
    x = sp.Dummy(positive=True)
    if claims.is_abstract or not claims.has_atoms() or not (pieces := claims.tail_pieces(x)):
        return claims.pdf(0)
    return sp.limit(-pieces[0].tail.diff(x), x, 0)


def at_no_surplus(process: Process, delta: sp.Expr, n: int) -> sp.Expr:
    """Return derivative n of W at 0, which is a coefficient of its transform at infinity."""
    claims, (c, half) = process.claims, process.motion()
    # In z = 1/s, kappa - delta is half/z**2 + c/z - lambda - delta + lambda p, and p is f(0) z + f'(0) z**2 + ...
    head = [half] * process.diffuses + [c, -process.intensity - delta]
    needed = n - process.diffuses + 1 - len(head)
    if claims.is_rational:
        top, bottom = (poly.all_coeffs() for poly in (claims.rational_form.numerator, claims.rational_form.denominator))
        density = quotient([0] * (len(bottom) - len(top) - 1) + top, bottom, max(needed, 0), sp.S)
    elif not claims.is_abstract and claims.atom_list() is not None:
        density = [sp.S.Zero] * needed
    else:
        density = [_density_at_zero(claims)] if needed == 1 else []
        if needed > 1 or any(value.has(sp.InverseLaplaceTransform) for value in density):
            raise UnsupportedError(
                f"derivative {n} of the scale function at 0 needs more than is known of the claims there"
            )
    series = quotient([1], [*head, *(process.intensity * value for value in density)], n + 1, sp.S)
    return series[n - process.diffuses] if n >= process.diffuses else sp.S.Zero


def start(process: Process, delta: sp.Expr, kind: str, order: int) -> sp.Expr:
    """Return a derivative of W or of Z at 0."""
    if kind == "W":
        return at_no_surplus(process, delta, order)
    return delta * at_no_surplus(process, delta, order - 1) if order else sp.S.One
