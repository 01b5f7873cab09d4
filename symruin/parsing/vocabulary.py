"""The functions of each syntax, in terms of those of `arithmetic` and `constructs`, so that the same limits hold."""

from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp

from symruin.errors import ModelError
from symruin.parsing import arithmetic, constructs
from symruin.parsing.text import LITERALS, expression

Table = dict[str, Callable[..., Any]]
_OURS = arithmetic.FUNCTIONS
_HIGHEST_DERIVATIVE = 20


def _of_expressions(table: Table) -> Table:
    def checked(function: Callable[..., sp.Expr]) -> Callable[..., sp.Expr]:
        return lambda *arguments: arithmetic.checked(function(*map(expression, arguments)))

    return {name: checked(function) for name, function in table.items()}


def _renamed(pairs: str) -> Table:
    return {pair.partition("=")[0]: _OURS[pair.rpartition("=")[2]] for pair in pairs.split()}


def _reciprocal(name: str) -> Callable[[sp.Expr], sp.Expr]:
    return lambda argument: 1 / _OURS[name](argument)


def gamma(order: sp.Expr, start: sp.Expr | None = None, end: sp.Expr | None = None) -> sp.Expr:
    """Return the gamma function, or its integral from a start, or between two points."""
    if start is None:
        return _OURS["gamma"](order)
    if end is None:
        return _OURS["uppergamma"](order, start)
    return _OURS["lowergamma"](order, end) - (0 if start == 0 else _OURS["lowergamma"](order, start))


def beta(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """Return the beta function."""
    return gamma(a) * gamma(b) / gamma(a + b)


def double_factorial(number: sp.Expr) -> sp.Expr:
    """Return n!!, within the limit on a factorial."""
    _OURS["factorial"](number)
    return sp.factorial2(number)


def indicator(condition: Any) -> sp.Expr:
    """Return 1 where a condition holds, and otherwise 0."""
    return constructs.piecewise([sp.S.One, condition], [sp.S.Zero, True])


def derivative(expr: Any, variable: Any, order: Any = sp.S.One) -> sp.Expr:
    """Return a derivative, not yet worked out."""
    if not isinstance(variable, sp.Symbol) or (expression(order).is_number and order not in range(_HIGHEST_DERIVATIVE)):
        raise ModelError(f"a derivative is taken in a symbol, fewer than {_HIGHEST_DERIVATIVE} times")
    return sp.Derivative(expression(expr), (variable, order))


def _hyper(above: int, below: int, regularized: bool = False) -> Callable[..., sp.Expr]:
    def call(*arguments: Any) -> sp.Expr:
        if len(arguments) != above + below + 1:
            raise ModelError(f"{above}F{below} takes {above + below + 1} arguments")
        return _pfq(regularized)(list(arguments[:above]), list(arguments[above:-1]), arguments[-1])

    return call


def _pfq(regularized: bool) -> Callable[..., sp.Expr]:
    def call(*arguments: Any) -> sp.Expr:
        value = constructs.hyper(*arguments)
        return value / arithmetic.product([gamma(b) for b in arguments[1]]) if regularized else value

    return call


def _iterated(name: str) -> Callable[..., sp.Expr]:
    """Return Mathematica's form, whose outermost range comes first, and in which {k, n} starts at 1."""

    def call(term: Any, *spans: Any) -> sp.Expr:
        short = [name != "Integral" and isinstance(span, list) and len(span) == 2 for span in spans]
        full = [[span[0], sp.S.One, span[1]] if is_short else span for span, is_short in zip(spans, short, strict=True)]
        return constructs.FUNCTIONS[name](term, *reversed(full))

    return call


def _listed_cases(cases: Any, default: Any = sp.S.Zero) -> sp.Expr:
    return constructs.piecewise(*(cases if isinstance(cases, list) else [cases]), [default, True])


def _alternating_cases(*items: Any) -> sp.Expr:
    pairs = [[value, test] for test, value in zip(items[::2], items[1::2], strict=False)]
    return _listed_cases(pairs, *items[2 * len(pairs) :])


def _bessel_y(order: sp.Expr, argument: sp.Expr) -> sp.Expr:
    return sp.bessely(order, argument, evaluate=False)


_ELEMENTARY = _renamed("exp sin cos tan sinh cosh tanh erf erfc arcsin=asin arccos=acos arctan=atan min=Min max=Max")
_ELEMENTARY |= {"cot": _reciprocal("tan"), "sec": _reciprocal("cos"), "csc": _reciprocal("sin")}
_ELEMENTARY |= {"coth": _reciprocal("tanh"), "sech": _reciprocal("cosh")}
_BESSEL = _renamed("BesselI=besseli BesselJ=besselj BesselK=besselk") | {"BesselY": _bessel_y}
# SymPy would multiply out a power to find these.
_PARTS: Table = {"Re": partial(sp.re, evaluate=False), "Im": partial(sp.im, evaluate=False)}
_ONE_ARGUMENT: Table = {"log": lambda argument: sp.log(argument), "ln": lambda argument: sp.log(argument)}

# The words that are functions on a page, with or without brackets.
PRINTED = _of_expressions(
    _ELEMENTARY | _ONE_ARGUMENT | _renamed("sqrt sgn=sign sh=sinh ch=cosh Erf=erf Erfc=erfc") | {"Ei": sp.Ei} | _PARTS
)
FACTORIALS = _of_expressions({"!": _OURS["factorial"], "!!": double_factorial})
# The letters that are functions when they have a subscript and a bracket, and no other meaning.
INDEXED = _of_expressions({name[-1]: function for name, function in _BESSEL.items()} | {"E": _OURS["expint"]})
# The same without a subscript, by their numbers of arguments.
LETTERS: dict[tuple[str, int], Callable[..., sp.Expr]]
LETTERS = {("Gamma", 1): gamma, ("Gamma", 2): gamma, ("gamma", 2): _OURS["lowergamma"], ("B", 2): beta}

# By custom these letters are functions,
FUNCTION_LETTERS = {*"fghFGHwVWZ", "psi", "Psi", "phi", "varphi", "Phi"}
# these never are,
PARAMETERS = {"c", "lam", "alpha", "beta", "mu", "theta", "u", "t", "x"}
# and these take an event or a random variable.
STATISTICS = {"P", "Pr", "Prob", "E", "Var", "Cov"}

MATHEMATICA: Table = _of_expressions(
    {name.replace("arc", "arc ").title().replace(" ", ""): function for name, function in _ELEMENTARY.items()}
    | _BESSEL
    | _PARTS
    | _renamed("Sqrt=sqrt Abs Sign=sign Floor=floor Ceiling=ceiling Binomial=binomial Factorial=factorial Rational")
    | _renamed("Pochhammer=rf ExpIntegralE=expint")
    | {
        "Log": lambda *arguments: sp.log(*reversed(arguments)),
        "Gamma": gamma,
        "GammaRegularized": lambda order, *ends: gamma(order, *ends) / gamma(order),
        "Beta": beta,
        "Power": arithmetic.power,
        "Plus": lambda first, *terms: arithmetic.total([first, *terms]),
        "Times": lambda *factors: arithmetic.product(list(factors)),
        "Factorial2": double_factorial,
        "ExpIntegralEi": sp.Ei,
        "ProductLog": lambda argument: sp.LambertW(argument),
        "KroneckerDelta": lambda a, b=sp.S.Zero: sp.KroneckerDelta(a, b),
        "UnitStep": lambda argument: sp.Heaviside(argument, 1),
        "HeavisideTheta": lambda argument: sp.Heaviside(argument),
        "Mod": sp.Mod,
    }
) | {
    **{
        f"Hypergeometric{p}F1{'Regularized' * regularized}": _hyper(p, 1, regularized)
        for p in range(3)
        for regularized in (False, True)
    },
    "HypergeometricPFQ": _pfq(False),
    "HypergeometricPFQRegularized": _pfq(True),
    "Sum": _iterated("Sum"),
    "Product": _iterated("Product"),
    "Integrate": _iterated("Integral"),
    "NIntegrate": _iterated("Integral"),
    "Piecewise": _listed_cases,
    "If": lambda test, value, other: _listed_cases([[value, test]], other),
    "Boole": indicator,
    "D": lambda expr, variable: derivative(expr, *(variable if isinstance(variable, list) else [variable])),
}

MAPLE = _of_expressions(
    _ELEMENTARY
    | _BESSEL
    | _PARTS
    | _ONE_ARGUMENT
    | _renamed("sqrt abs signum=sign floor ceil=ceiling binomial factorial pochhammer=rf Heaviside")
    | {
        "GAMMA": lambda order, start=None: gamma(order, start),
        "Beta": beta,
        "doublefactorial": double_factorial,
        "Ei": lambda first, second=None: sp.Ei(first) if second is None else _OURS["expint"](first, second),
        "LambertW": lambda argument: sp.LambertW(argument),
        "KummerM": _hyper(1, 1),
    }
) | {
    **dict.fromkeys(("sum", "Sum", "add"), constructs.FUNCTIONS["Sum"]),
    **dict.fromkeys(("product", "Product", "mul"), constructs.FUNCTIONS["Product"]),
    **dict.fromkeys(("int", "Int"), constructs.FUNCTIONS["Integral"]),
    **dict.fromkeys(("diff", "Diff"), lambda expr, variable: derivative(expr, variable)),
    "hypergeom": _pfq(False),
    "piecewise": _alternating_cases,
}

CALLS: dict[str, Table] = {"mathematica": MATHEMATICA, "maple": MAPLE}
_TRUTHS = {"True": True, "False": False}
_CONSTANTS: dict[str, dict[str, Any]] = {
    "python": LITERALS,
    "plain": {**_TRUTHS, "pi": sp.pi, "Pi": sp.pi, "E": sp.E, "I": sp.I},
    "latex": {"pi": sp.pi},
    "mathematica": {
        **_TRUTHS,
        "Pi": sp.pi,
        "E": sp.E,
        "I": sp.I,
        "Infinity": sp.oo,
        "∞": sp.oo,
        "EulerGamma": sp.EulerGamma,
    },
    "maple": {"true": True, "false": False, "Pi": sp.pi, "pi": sp.pi, "I": sp.I, "infinity": sp.oo},
}
CONSTANTS = {syntax: names | {"π": sp.pi} for syntax, names in _CONSTANTS.items()}
