"""Print SymPy expressions as Python source for a Machine."""

import keyword
import re
import unicodedata
from collections.abc import Iterable, Mapping, Set
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.breaks import break_points
from symruin.algebra.names import name_of
from symruin.algebra.requirements import IsDensity, KeepsPoles, Requirements, Search
from symruin.algebra.roots import RootFamily
from symruin.errors import UnsupportedError
from symruin.numeric.runtime.special import FUNCTIONS
from symruin.symbols import LOOPS

_RESERVED = {"m", "mp", "num", "add", "Fraction", "digits", "abs", "min", "max", "int", "float"}
_ELEMENTARY = {"exp", "sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "gamma", "binomial"}
_ELEMENTARY |= {"asin", "acos", "atan", "asinh", "acosh", "atanh", "atan2"}
_NAMED = {sp.pi: "pi", sp.E: "e", sp.I: "j", sp.EulerGamma: "euler", sp.GoldenRatio: "phi", sp.Catalan: "catalan"}
_CONSTANTS = {constant: f"m.constant({name!r})" for constant, name in _NAMED.items()}
_CONSTANTS |= {sp.oo: "float('inf')", -sp.oo: "float('-inf')", sp.nan: "m.pole()", sp.zoo: "m.pole()"}
_EXACT_FUNCTIONS = (sp.Add, sp.Mul, sp.Abs, sp.Min, sp.Max, sp.Mod)
_INTEGER_FUNCTIONS = (sp.floor, sp.ceiling, sp.sign, sp.KroneckerDelta)
_LARGEST_EXACT_POWER = 64  # a higher power of a fraction is long, so it is rounded
_LONGEST_CHAIN = 100  # operands, well within the depth of Python's compiler

# Maps each bound symbol, and each symbol with a definition, to its source and whether its value is exact.
# The symbol that was bound last comes last.
Scope = dict[sp.Symbol, tuple[str, bool]]


class Identifiers:
    """Gives each name a safe Python identifier, so that no name from a user reaches the source as code."""

    def __init__(self) -> None:
        self._given: dict[Any, str] = {}

    def __call__(self, name: str, kind: Any = None) -> str:
        if (name, kind) not in self._given:
            plain = name.isidentifier() and unicodedata.normalize("NFKC", name) == name
            word = name if plain else re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
            word = word if word[:1].isalpha() else "v" + word
            while keyword.iskeyword(word) or word in _RESERVED or word in self._given.values():
                word += "_"
            self._given[name, kind] = word
        return self._given[name, kind]


class Printer:
    """`exact` prints arithmetic on integers and fractions; `rounded` prints arithmetic on balls.

    `functions` maps each defined function to the places of its arguments that are rounded, and `floors` maps
    the index of an infinite sum to the value before which it may not stop. `known` maps a part to its exact value,
    and to the parameters that must not have moved for that to hold.
    """

    def __init__(
        self,
        names: Identifiers,
        functions: Mapping[Any, Set[int]],
        floors: Mapping[sp.Symbol, sp.Expr],
        equations: Mapping[Any, sp.Equality],
        known: Mapping[sp.Basic, tuple[sp.Expr, list[str]]],
    ) -> None:
        self.known = known
        self.names, self.functions, self.floors, self.equations = names, functions, floors, equations
        self.called_rounded: set[tuple[Any, int]] = set()
        self.bound: set[str] = set()

    def is_exact(self, expr: sp.Basic, scope: Scope) -> bool:
        if expr.is_Symbol:
            return scope[expr][1] if expr in scope else True
        if expr.is_Pow:
            small = expr.exp.is_Integer and abs(expr.exp) <= _LARGEST_EXACT_POWER
            return bool(small) and self.is_exact(expr.base, scope)
        if isinstance(expr, _EXACT_FUNCTIONS):
            return all(self.is_exact(part, scope) for part in expr.args)
        return bool(expr.is_Rational) or isinstance(expr, _INTEGER_FUNCTIONS)

    def either(self, expr: sp.Basic, scope: Scope) -> str:
        return self.exact(expr, scope) if self.is_exact(expr, scope) else self.rounded(expr, scope)

    def exact(self, expr: sp.Basic, scope: Scope) -> str:
        if expr.is_Symbol:
            return scope[expr][0] if expr in scope else self.names(name_of(expr))
        if expr.is_Rational:
            return _integer(expr.p) if expr.q == 1 else f"Fraction({_integer(expr.p)}, {_integer(expr.q)})"
        if expr.is_Add:
            terms = expr.as_ordered_terms() if len(expr.args) < 20 else expr.args
            return _chain([self.exact(term, scope) for term in terms], " + ").replace("+ -", "- ")
        if expr.is_Mul or expr.is_Pow:
            return self._exact_product(expr, scope)
        parts = [self.either(part, scope) for part in expr.args]
        if isinstance(expr, sp.KroneckerDelta):
            return f"int({self.condition(sp.Eq(*expr.args[:2], evaluate=False), scope)})"
        if isinstance(expr, sp.ceiling):
            return f"(-m.floor(-({parts[0]})))"
        if isinstance(expr, sp.Mod):
            return f"(({parts[0]}) % ({parts[1]}))"
        word = {sp.floor: "m.floor", sp.sign: "m.sign"}.get(expr.func) or expr.func.__name__.lower()
        return f"{word}({', '.join(parts)})"

    def _exact_product(self, expr: sp.Expr, scope: Scope) -> str:
        number, rest = expr.as_coeff_Mul()
        above = [_integer(abs(number.p))] if abs(number.p) != 1 else []
        below = [_integer(number.q)] if number.q != 1 else []
        for factor in sp.Mul.make_args(rest):
            base, power = factor.args if factor.is_Pow else (factor, 1)
            text = self.exact(base, scope)
            text = f"({text})" if base.is_Add or base.is_Mul or base.is_Pow or text[0] == "-" else text
            (above if power > 0 else below).append(text if abs(power) == 1 else f"{text}**{abs(power)}")
        top, bottom = _chain(above, "*") or "1", _chain(below, "*")
        sign = "-" if number < 0 else ""
        if not below:
            return sign + top
        if not _has_parameter(rest, scope):  # / would divide two integers into a float
            return f"{sign}Fraction({top}, {bottom})"
        return f"{sign}{top}/({bottom})" if len(below) > 1 else f"{sign}{top}/{bottom}"

    def rounded(self, expr: sp.Basic, scope: Scope) -> str:
        """Return source that can stand as a factor in a product."""
        if isinstance(expr, sp.Tuple):
            return "(" + "".join(self.rounded(part, scope) + ", " for part in expr) + ")"
        if self.is_exact(expr, scope):
            return f"num({self.exact(expr, scope)})"
        if expr in self.known:
            value, names = self.known[expr]
            return f"({self.rounded(value, scope)} if m.still(*{names!r}) else {self._inexact(expr, scope)})"
        return self._inexact(expr, scope)

    def _inexact(self, expr: sp.Basic, scope: Scope) -> str:
        if expr.is_Symbol:
            return scope[expr][0]
        if expr in _CONSTANTS:
            return _CONSTANTS[expr]
        if isinstance(expr, AppliedUndef):
            return self._defined(expr, scope)
        if expr.func is sp.polygamma and not (expr.args[0].is_integer and expr.args[0].is_nonnegative):
            raise UnsupportedError("polygamma needs an order that is a whole number")
        name = type(expr).__name__
        if expr.func in (sp.Abs, sp.re, sp.im, sp.conjugate, sp.arg):
            return f"m.part({name!r}, {self._list(expr.args, scope)})"
        for kind in type(expr).__mro__:
            if hasattr(self, f"_print_{kind.__name__}"):
                return str(getattr(self, f"_print_{kind.__name__}")(expr, scope))
        if name in FUNCTIONS and expr.func is getattr(sp, name, None):
            return f"m.function({name!r}, {self._list(expr.args, scope)})"
        raise UnsupportedError(f"a formula with {name} in it cannot be evaluated: rewrite that part")

    def condition(self, test: sp.Basic, scope: Scope) -> str:
        if test in (sp.true, sp.false):
            return str(bool(test))
        if isinstance(test, sp.And | sp.Or):
            joint = " and " if isinstance(test, sp.And) else " or "
            return "(" + joint.join(self.condition(part, scope) for part in test.args) + ")"
        if isinstance(test, sp.Not | sp.ITE):
            return self.condition(test.to_nnf(), scope)
        if isinstance(test, Search):
            return f"({self.condition(test.args[0], scope)} or {self._search(test, scope)})"
        if not test.is_Relational:
            raise UnsupportedError(f"a condition with {type(test).__name__} in it cannot be evaluated")
        if all(self.is_exact(side, scope) for side in test.args):
            return f"{self.exact(test.lhs, scope)} {test.rel_op} {self.exact(test.rhs, scope)}"
        gap = self.rounded(test.lhs - test.rhs if test.lhs != test.rhs else sp.S.Zero, scope)
        return f"m.{'nonzero' if test.rel_op in ('==', '!=') else 'sign'}({gap}) {test.rel_op} 0"

    def _search(self, test: Search, scope: Scope) -> str:
        _, first, second = test.args
        if isinstance(test, KeepsPoles):
            return f"m.keeps_poles({self._list((first, *second), scope)})"
        if isinstance(test, IsDensity):
            factors = (f"({self._coefficients(factor, scope)}, {power})" for factor, power in second)
            return f"m.is_density({', '.join([self._coefficients(first, scope), *factors])})"
        word, within = self.bind(first.variables[0], scope, True)
        return f"m.is_nonnegative(lambda {word}: {self.rounded(first.expr, within)}, {self.rounded(second, scope)})"

    def _print_Requirements(self, expr: Requirements, scope: Scope) -> str:
        pairs = (f"\n        ({text.name!r}, lambda: {self.condition(test, scope)})," for text, test in expr.args)
        return f"m.require({''.join(pairs)}\n    )"

    def family(self, family: RootFamily, key: str, scope: Scope) -> str:
        """Return the function that gives a family's roots."""
        if family.start is None:
            return (
                f"m.roots({key}, {family.side!r}, {family.count}, {self._coefficients(family.coefficients(), scope)})"
            )
        word, within = self.bind(family.variable, scope, False)
        if sp.S(family.start).has(family.variable):
            rest, top, factors = family.factored()
            parts = [f"lambda {word}: {self.rounded(rest, within)}"]
            parts += [self._coefficients(top, scope), *(f"({self._coefficients(f, scope)}, {n})" for f, n in factors)]
            return f"m.solutions({key}, {family.count}, {', '.join(parts)})"
        equation, start = self.rounded(family.polynomial, within), self.rounded(family.start, scope)
        return f"m.zeros({key}, {family.count}, lambda {word}: {equation}, lambda: {start})"

    def _coefficients(self, coefficients: Iterable[sp.Expr], scope: Scope) -> str:
        """Return a function that gives a polynomial's coefficients at the precision in force."""
        return f"lambda: [{self._list(coefficients, scope)}]"

    def _list(self, parts: Iterable[sp.Basic], scope: Scope) -> str:
        return ", ".join(self.rounded(part, scope) for part in parts)

    def _split(self, expr: sp.Expr, scope: Scope) -> tuple[sp.Expr, list[sp.Expr]]:
        """Return the exact part of a sum or a product, and its other members."""
        exact, others = sp.sift(expr.args, lambda part: self.is_exact(part, scope), binary=True)
        return expr.func(*exact), others

    def _defined(self, call: AppliedUndef, scope: Scope) -> str:
        if call.func not in self.functions:
            raise UnsupportedError(f"the function {call.name!r} has no definition, so the formula gives no numbers")
        self.called_rounded |= {(call.func, k) for k, part in enumerate(call.args) if not self.is_exact(part, scope)}
        parts = [
            (self.rounded if k in self.functions[call.func] else self.either)(part, scope)
            for k, part in enumerate(call.args)
        ]
        return f"{self.names(call.name, 'function')}({', '.join(parts)})"

    def _print_Add(self, expr: sp.Add, scope: Scope) -> str:
        exact, others = self._split(expr, scope)
        return f"add({self._list([exact, *others] if exact != 0 else others, scope)})"

    def _print_Mul(self, expr: sp.Mul, scope: Scope) -> str:
        exact, others = self._split(expr, scope)
        above = [] if exact in (1, -1) else [self.rounded(exact, scope)]
        below = []
        for factor in others:
            if factor.is_Pow and factor.exp == -1 and not isinstance(factor.base, sp.factorial | sp.gamma):
                below.append(f"/{self._operand(factor.base, scope)}")
            else:
                above.append(self.rounded(factor, scope))
        return ("-" if exact == -1 else "") + (_chain(above, "*") or "1") + "".join(below)

    def _operand(self, expr: sp.Expr, scope: Scope) -> str:
        text = self.rounded(expr, scope)
        return f"({text})" if (expr.is_Mul or expr.is_Pow) and not self.is_exact(expr, scope) else text

    def _print_Pow(self, expr: sp.Pow, scope: Scope) -> str:
        base, power = expr.args
        if isinstance(base, sp.factorial | sp.gamma) and power.is_Integer and power < 0:
            return self._print_gamma(base, scope, True) + (f"**{-power}" if power != -1 else "")
        if power == sp.S.Half:
            return f"m.sqrt({self.rounded(base, scope)})"
        if power.is_Integer:
            return f"{self._operand(base, scope)}**{_integer(power.p)}"
        return f"m.power({self.rounded(base, scope)}, {self.either(power, scope)})"

    def _print_exp(self, expr: sp.exp, scope: Scope) -> str:
        return f"m.exp({self.either(expr.args[0], scope)})"

    def _print_log(self, expr: sp.log, scope: Scope) -> str:
        return f"m.log({self.either(expr.args[0], scope)})"

    def _print_gamma(self, expr: sp.gamma | sp.factorial, scope: Scope, inverse: bool = False) -> str:
        argument = expr.args[0] + int(isinstance(expr, sp.factorial))
        if self.is_exact(argument, scope):
            return f"m.factorial({self.exact(argument - 1, scope)}{', True' * inverse})"
        return f"m.function({'rgamma' if inverse else 'gamma'!r}, {self.rounded(argument, scope)})"

    _print_factorial = _print_gamma

    def _print_binomial(self, expr: sp.binomial, scope: Scope) -> str:
        return f"m.binomial({', '.join(self.either(part, scope) for part in expr.args)})"

    def _print_hyper(self, expr: sp.hyper, scope: Scope) -> str:
        return f"m.function('hyper', {self._list([sp.S(len(expr.ap)), *expr.ap, *expr.bq, expr.argument], scope)})"

    def _print_MinMaxBase(self, expr: sp.Expr, scope: Scope) -> str:
        return f"m.extreme({1 if isinstance(expr, sp.Max) else -1}, {self._list(expr.args, scope)})"

    def _print_Mod(self, expr: sp.Mod, scope: Scope) -> str:
        top, bottom = expr.args
        return self.rounded(top - bottom * sp.floor(top / bottom, evaluate=False), scope)

    def _print_Heaviside(self, expr: sp.Heaviside, scope: Scope) -> str:
        return self.rounded(expr.rewrite(sp.Piecewise), scope)

    def _print_Piecewise(self, expr: sp.Piecewise, scope: Scope) -> str:
        cases: list[str] = []
        for value, test in expr.args:
            if test == sp.true:
                return "(" + " ".join([*cases, self.rounded(value, scope)]) + ")"
            cases.append(f"{self.rounded(value, scope)} if {self.condition(test, scope)} else")
        return "(" + " ".join([*cases, "m.undefined()"]) + ")"

    def bind(self, symbol: sp.Symbol, scope: Scope, exact: bool) -> tuple[str, Scope]:
        """Return the identifier of an index or an argument, and the scope in which it stands."""
        self.bound.add(word := self.names(name_of(symbol), ("bound", symbol)))
        return word, {other: entry for other, entry in scope.items() if other != symbol} | {symbol: (word, exact)}

    def summand(self, expr: sp.Expr, scope: Scope) -> str:
        """Return a term of a finite sum."""
        return self.rounded(expr, scope)

    def _limit(self, limit: sp.Expr, scope: Scope) -> str:
        if limit.is_infinite:
            raise UnsupportedError("only a Sum can be infinite, and only upwards: rewrite it to run from an integer")
        text = self.either(limit, scope)
        return text if limit.is_Integer else f"m.index({text})"

    def _print_ExprWithIntLimits(self, expr: sp.Sum | sp.Product, scope: Scope) -> str:
        *inner, (index, low, high) = expr.limits
        term = expr.func(expr.function, *inner) if inner else expr.function
        word, within = self.bind(index, scope, True)
        printed = self.summand if high != sp.oo and isinstance(expr, sp.Sum) else self.rounded
        head = f"lambda {word}: {printed(term, within)}, {self._limit(low, scope)}"
        if high != sp.oo or isinstance(expr, sp.Product):
            kind = "sum" if isinstance(expr, sp.Sum) else "product"
            return f"m.{kind}({head}, {self._limit(high, scope)}, {operations(term)})"
        if index in self.floors:
            return f"m.series({head}, {operations(term)}, floor=lambda: {self.either(self.floors[index], scope)})"
        # Terms far ahead are cheap to look at only when they need no earlier ones.
        return f"m.series({head}, {operations(term)}, probe={not term.has(*LOOPS, AppliedUndef)})"

    def _print_Integral(self, expr: sp.Integral, scope: Scope) -> str:
        *inner, (variable, *ends) = expr.limits
        if len(ends) != 2:
            raise UnsupportedError("an Integral needs both its limits to be evaluated")
        term = sp.Integral(expr.function, *inner) if inner else expr.function
        word, within = self.bind(variable, scope, True)
        parts = [f"lambda {word}: {self.rounded(term, within)}", *(self.either(end, scope) for end in ends)]
        breaks = [f"lambda: {self.either(point, scope)}" for point in break_points(term, variable, self.equations)]
        return f"m.integral({', '.join([*parts, str(operations(term)), *breaks])})"

    def _polynomial(self, poly: sp.Poly, scope: Scope) -> str:
        source = self._coefficients(poly.all_coeffs(), scope)
        return f"m.all_roots({self.names('roots', poly)!r}, {source})"

    def _print_UnevaluatedExpr(self, expr: sp.Expr, scope: Scope) -> str:
        return self.rounded(expr.args[0], scope)

    def _print_RootSum(self, expr: sp.RootSum, scope: Scope) -> str:
        word, within = self.bind(expr.fun.variables[0], scope, False)
        return f"add(*[{self.rounded(expr.fun.expr, within)} for {word} in {self._polynomial(expr.poly, scope)}])"

    def _print_ComplexRootOf(self, expr: sp.CRootOf, scope: Scope) -> str:
        # SymPy numbers the roots in its own order. Its estimate is accurate enough to single out the one it means.
        digits = 20 + expr.poly.degree() * max(len(str(a)) for a in expr.poly.all_coeffs())
        near = sp.Add(
            *(
                sp.Rational(part) * unit
                for part, unit in zip(expr.eval_approx(digits).as_real_imag(), (1, sp.I), strict=True)
            )
        )
        return f"m.nearest({self._polynomial(expr.poly, scope)}, {self.rounded(near, scope)})"


def _has_parameter(expr: sp.Basic, scope: Scope) -> bool:
    """Say whether a parameter, which is never a Python int, takes part in the arithmetic."""
    if expr.is_Add or expr.is_Mul or expr.is_Pow:
        return any(_has_parameter(part, scope) for part in expr.args)
    return bool(expr.is_Symbol) and expr not in scope


def operations(expr: sp.Basic) -> int:
    """Return a rough count of the arithmetic in one evaluation, leaving out sums, which count their own."""
    if isinstance(expr, LOOPS):
        return 4
    name = type(expr).__name__
    own = 8 if name in _ELEMENTARY or expr.is_Pow else 300 if name in FUNCTIONS else 1
    return own + sum(map(operations, expr.args))


def _integer(number: int) -> str:
    # Python refuses to read or write very long decimal integers.
    return str(number) if number.bit_length() < 2000 else hex(number)


def _chain(parts: list[str], sign: str) -> str:
    """Join operands, in bracketed groups if there are many: the compiler recurses on a long chain."""
    if len(parts) <= _LONGEST_CHAIN:
        return sign.join(parts)
    return _chain([f"({sign.join(parts[i : i + _LONGEST_CHAIN])})" for i in range(0, len(parts), _LONGEST_CHAIN)], sign)
