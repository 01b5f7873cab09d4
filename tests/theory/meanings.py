"""What the signs in a derivation stand for, from the numeric calls, and the value of one side of a step."""

from functools import cache, lru_cache

import numpy as np
import sympy as sp
from numpy.polynomial import Polynomial, laguerre, legendre
from sympy.core.function import AppliedUndef

import symruin as sr
from symruin.algebra.roots import RootFamily
from symruin.formula.evaluation import Evaluator
from symruin.theory.components import components

R, S = sp.Rational, sp.Symbol("s")
# delta and s are large, so that every series and every transform converges quickly.
POINT = {"u": R(7, 10), "t": R(3, 10), "y": R(2, 5), "x": R(1, 10), "delta": 40, "s": 25, "w": R(1, 3), "m": 3, "i": 3}
POINT |= {"b": R(9, 10), "r": R(1, 5), "q": 40, "n": 2}
POINT["tau"] = POINT["t"]  # once a density is integrated up to t, the floors of its series are in tau
DELTA, NODES, TERMS = POINT["delta"], 10, 16
# What an AbstractLaw named "p" stands for.
HIDDEN = sr.Erlang(2, rate="5/2")


def exact(number):
    number = complex(number)
    return R(repr(number.real)) + sp.I * R(repr(number.imag))


def gauss(low, high):
    return [
        (low + (high - low) * exact((a + 1) / 2), (high - low) * exact(b / 2))
        for a, b in zip(*legendre.leggauss(NODES), strict=True)
    ]


def gauss_laguerre(low, rate):
    return [
        (low + exact(a / rate), exact(b * np.exp(a) / rate)) for a, b in zip(*laguerre.laggauss(NODES), strict=True)
    ]


def particular(expr):
    """Put the hidden law in the place of the abstract one."""
    laws = {
        "p": HIDDEN.pdf,
        "p_hat": HIDDEN.laplace,
        "p_star": lambda n, v: HIDDEN.rate ** (2 * n) * v ** (2 * n - 1) * sp.exp(-HIDDEN.rate * v) / sp.gamma(2 * n),
    }
    expr = expr.replace(lambda e: isinstance(e, AppliedUndef) and e.name in laws, lambda e: laws[e.name](*e.args))
    expr = expr.xreplace({v: HIDDEN.moment(int(v.name[2:])) for v in expr.free_symbols if v.name.startswith("p_")})
    return expr.replace(sp.InverseLaplaceTransform, residues)


def residues(transform, s, x, _):
    """Invert a rational transform with simple poles."""
    top, bottom = sp.fraction(sp.cancel(transform.subs(sr.symbols.delta, DELTA)))
    poles = sp.Poly(bottom, s).nroots(n=20)
    return sp.Add(*(exact((top / bottom.diff(s)).subs(s, pole)) * sp.exp(exact(pole) * x) for pole in poles))


def by_gauss(expr):
    """Write out each finite integral as a rule, since integrals inside integrals are slow to all their digits."""

    def rule(integral):
        v, low, high = integral.limits[0]
        return sp.Add(*(weight * integral.function.xreplace({v: node}) for node, weight in gauss(low, high)))

    return expr.replace(
        lambda e: isinstance(e, sp.Integral) and len(e.limits) == 1 and not e.limits[0].has(sp.oo), rule
    )


@cache
def call(model, name, *arguments, **options):
    return getattr(model, name)(*arguments, **options)


class Meanings:
    """The signs of one formula. `weights` gives the penalty's mean under each law of the deficit."""

    def __init__(self, model, formula, weights=None, penalty=None):
        self.model, self.weights, self.penalty = model, weights, penalty
        self.claims, self.c = model.claims, model._process.premium
        self.wait = lambda s: model._process.motion().wait_argument(s, DELTA)
        if any(line.has(sp.Integral) for line in formula.where if isinstance(line, sp.Equality)):
            formula = formula.truncate(9)  # series of integrals are slow, and fall like a factorial
        self.floors, self.where = formula._floors, [self.definition(line) for line in formula.where]
        bodies = {line.lhs: line.rhs for line in self.where if isinstance(line, sp.Equality)}
        self.where = [
            sp.Eq(line.lhs, line.rhs.xreplace(bodies).doit(), evaluate=False)
            if isinstance(getattr(line, "rhs", 0), sp.Derivative)
            else line
            for line in self.where
        ]
        self.defined = {
            str(line.name if isinstance(line, RootFamily) else getattr(line.lhs, "name", "")) for line in self.where
        }
        self.evaluator = lru_cache(maxsize=None)(self.evaluator)
        self.rho = exact(self.roots(DELTA).right[0])

    @staticmethod
    def definition(line):
        if isinstance(line, RootFamily):
            return line.xreplace({line.polynomial: particular(line.polynomial)})
        return sp.Eq(line.lhs, by_gauss(particular(line.rhs)), evaluate=False)

    def roots(self, delta):
        return call(self.model, "lundberg_roots", delta)

    def phi(self, u, delta=DELTA):
        if self.weights is None:
            return call(self.model, "ruin_time_transform", u, delta)
        laws, rates = [part.law for part in components(self.claims)], range(len(self.weights))
        totals = [float(call(self.model, "gerber_shiu", u, delta, f"exp(-{rate}*y)")) for rate in rates]
        parts = np.linalg.solve([[float(law.laplace(rate)) for law in laws] for rate in rates], totals)
        return parts @ [float(weight) for weight in self.weights]

    def psi(self, u, t=sp.oo):
        return call(self.model, "ruin_probability", u, t)

    def psi_N(self, u, n):
        return call(self.model, "claim_count_probability", u, n, digits=11)

    def sigma(self, u, t):
        return call(self.model, "survival_probability", u, t)

    def w(self, u, t):
        return call(self.model, "ruin_time_density", u, t, method="inversion")

    def scale(self, x, delta):
        return call(self.model, "scale_function", x, delta)

    def Z(self, x, delta):
        return call(self.model, "scale_function", x, delta, kind="Z")

    def reach(self, u, level, delta):
        return call(self.model, "reach_probability", u, level, delta)

    def dividends(self, u, barrier, k):
        return call(self.model, "dividends", u, barrier, POINT["delta"], moment=k)

    def delayed(self, u, rate):
        return call(self.model, "parisian_ruin_probability", u, sr.Exponential(rate=rate))

    def m(self, k, u):
        return call(self.model, "ruin_time_moment", u, k, method="contour")

    def psi_CL(self, u):
        rate = -float(max(self.roots(0).left, key=lambda root: complex(root).real))
        return float(self.psi(60)) * np.exp(rate * float(60 - u))

    def root(self, j, delta):
        return self.roots(delta).right[j - 1]

    def L(self, s):
        return self.c * s - (1 - self.claims.laplace(s)) / self.model.waits.mean

    def Q(self, _):
        return self.claims.laplace(self.rho)

    def G(self, s):
        wait = self.model.waits.laplace(self.wait(s))
        return wait / (1 - wait * self.claims.laplace(s))

    def F(self, s, t=None):
        """Lundberg's function without its roots on the right, or with a time the law of the total claims."""
        if t is not None:
            return self.total_claims(float(s), float(t))
        bottom = sp.Poly(sp.denom(sp.cancel(self.model.waits.laplace(S))), S).monic().eval(self.wait(s))
        whole = bottom * (1 - self.model.waits.laplace(self.wait(s)) * self.claims.laplace(s))
        return complex(whole) / np.prod([1 - complex(s) / complex(root) for root in self.roots(DELTA).right])

    def total_claims(self, x, t):
        """Invert the transform on a circle that holds 0 and the claims' poles."""
        s = 30 * np.exp(2j * np.pi * (np.arange(128) + 0.5) / 128) / 2
        p = sp.lambdify(S, self.claims.laplace(S))(s)
        return np.mean(np.exp(s * x + t * (p - 1) / float(self.model.waits.mean)))

    def g(self, u):
        """The transform just after a claim from the surplus u."""
        inside = sum(float(weight * self.claims.pdf(x)) * float(self.phi(u - x)) for x, weight in gauss(0, u))
        return inside + 1 - float(self.claims.cdf(u))

    def cost(self, x):
        y = sp.Dummy("y", positive=True)
        integrand = self.penalty.subs({sr.symbols.x: x, sr.symbols.y: y}) * self.claims.pdf(x + y)
        return sp.Integral(integrand, (y, 0, sp.oo)).evalf(14)

    def H(self, *arguments):
        """The transform of the deficit, or for claims with one rate the n-fold convolution of a fall."""
        if len(arguments) == 1:
            return call(self.model, "gerber_shiu", POINT["u"], DELTA, f"exp(-{arguments[0]}*y)")
        (n, u), rate = arguments, self.fastest
        fall = (self.claims.laplace(self.rho) - self.claims.laplace(1 / S - rate)) / (1 / S - rate - self.rho)
        stages = Polynomial([float(part) for part in sp.Poly(sp.cancel(fall), S).all_coeffs()[::-1]]) ** int(n)
        marks = float(rate * u)
        poisson = np.exp(-marks) * np.cumprod([1, *(marks / np.arange(1, 150))])
        return sum(part * poisson[k:].sum() / float(rate) ** k for k, part in enumerate(stages.coef))

    @property
    def fastest(self):
        return -min(self.claims.rational_form.denominator.real_roots())

    def Res(self, expr, values):
        """Integrate round each pole, following the large root rho of L(rho) = L(R)."""
        names = {v.name: v for v in expr.free_symbols}
        expr = expr.replace(lambda e: isinstance(e, AppliedUndef), lambda e: self.L(*e.args))
        f = sp.lambdify((names["R"], names["rho"]), expr.subs({names[name]: values[name] for name in "ut"}))
        top, bottom = (
            Polynomial([float(a) for a in sp.Poly(part, S).all_coeffs()[::-1]])
            for part in sp.fraction(sp.cancel(self.L(S)))
        )
        total = 0
        for pole in map(complex, sp.roots(self.claims.rational_form.denominator)):
            circle = 1.5 * np.exp(2j * np.pi * np.arange(128) / 128)
            while min(abs(top(pole + circle) / bottom(pole + circle))) < 20:  # until rho is much the largest root
                circle *= 0.95
            for z in circle:
                r = pole + z
                total += z * f(r, max((top - top(r) / bottom(r) * bottom).roots(), key=abs)) / 128
        return total

    def is_sign(self, expr):
        return isinstance(expr, AppliedUndef) and expr.name not in self.defined

    def evaluator(self, expr):
        return Evaluator(sr.Formula(expr, self.where, _floors=self.floors))

    def is_plain(self, part):
        """Say whether the package can be left to evaluate a part."""
        if isinstance(part, sp.Sum) and part.limits[-1][2] == sp.oo:
            return part.variables[-1] in dict(self.floors)
        return not (self.is_sign(part) or isinstance(part, sp.Integral | sp.Subs))

    def value(self, expr, values):
        """Return the value of an expression, given those of its symbols by name."""
        if expr.is_Symbol and expr.name in values and expr.name not in self.defined:
            return sp.S(values[expr.name])
        if expr.is_Rational:
            return expr
        if all(map(self.is_plain, sp.preorder_traversal(expr))):
            point = {name: sp.S(value) for name, value in values.items()}
            return exact(self.evaluator(expr)(point, 12))
        if self.is_sign(expr):
            if expr.name == "Res":
                return exact(self.Res(*expr.args, values))
            return exact(getattr(self, expr.name)(*(self.value(part, values) for part in expr.args)))
        if isinstance(expr, sp.Subs):
            if not any(map(self.is_sign, expr.atoms(AppliedUndef))):
                (v,), (at,), (order,) = (
                    expr.variables,
                    expr.point,
                    [self.value(n, values) for _, n in expr.expr.variable_count],
                )
                inner = expr.expr.expr.subs({n: values[n.name] for n in expr.expr.expr.free_symbols if n.is_integer})
                return self.value(inner.diff(v, order), values | {v.name: self.value(at, values)})
            assert (expr.expr.expr.name, expr.point) == ("phi", (0,))
            order = expr.expr.derivative_count
            return (-1) ** order * exact(self.m(order, values["u"]))
        if isinstance(expr, sp.Integral | sp.Sum | sp.Product):
            return self.over_range(expr, values)
        return exact(expr.func(*(self.value(part, values) for part in expr.args)).evalf(17))

    def over_range(self, expr, values):
        *inner, (v, low, high) = expr.limits
        body, low = expr.func(expr.function, *inner) if inner else expr.function, self.value(low, values)

        def at(node):
            return self.value(body, values | {v.name: node})

        if not isinstance(expr, sp.Integral):
            terms = 5 if body.has(sp.Subs) else TERMS  # high derivatives are slow, and Lagrange's terms fall fast
            indices = range(low, low + terms if high == sp.oo else self.value(high, values) + 1)
            return (sp.Add if isinstance(expr, sp.Sum) else sp.Mul)(*map(at, indices))
        if high != sp.oo:
            return sum(weight * at(node) for node, weight in gauss(low, self.value(high, values)))
        slopes = [f.exp.diff(v) for f in sp.Mul.make_args(sp.factor_terms(expr.function)) if isinstance(f, sp.exp)]
        rate = -float(self.value(sp.Add(*slopes), values))
        return sum(weight * at(node) for node, weight in gauss_laguerre(low, rate))
