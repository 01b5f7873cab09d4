"""A formula that can be read and run."""

import numbers
import operator
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from symruin import limits
from symruin.algebra.names import name_of
from symruin.algebra.roots import defined_name
from symruin.algebra.workspace import Workspace
from symruin.errors import ModelError
from symruin.formula.arithmetic import combined, power
from symruin.formula.decimals import in_decimals
from symruin.formula.derivative import differentiated
from symruin.formula.display import as_text
from symruin.formula.evaluation import Evaluator, program_of
from symruin.formula.explicit import write_out
from symruin.formula.export import as_python
from symruin.formula.latex import as_latex, as_markdown
from symruin.formula.record import Record, folded, mapped
from symruin.formula.renaming import rename
from symruin.formula.substitution import by_name, substitute
from symruin.numeric.objects import number_array
from symruin.parsing.exact import checked_digits, is_float, whole
from symruin.parsing.grid import broadcast
from symruin.value import Value


def _operator(operation: Callable[[Any, Any], Any], reflected: bool = False) -> Callable[["Formula", Any], "Formula"]:
    def method(self: "Formula", other: Any) -> Any:
        if not (isinstance(other, Record | sp.Expr | numbers.Number) or is_float(other)):
            return NotImplemented
        return combined((lambda a, b: operation(b, a)) if reflected else operation, self, other)

    return method


class Formula(Record):
    """A SymPy expression with the definitions of the names in it.

    `expr` is plain SymPy. `where` lists definitions in order: a `RootFamily`, `Eq(name, ...)`, or `Eq(f(k), ...)`,
    which may recur. `conditions` says what the parameters must satisfy, and `steps` holds the derivation.
    Every number comes from `expr` and `where` as they stand.

    >>> k, x = sp.symbols("k x")
    >>> f = Formula(sp.Sum(x**k / sp.factorial(k), (k, 0, sp.oo)))
    >>> f.evaluate({x: -100}, digits=20)
    3.7200759760208359630e-44
    >>> f.truncate(3).explicit()
    x**2/2 + x + 1
    """

    def evaluate(self, mapping: Mapping[Any, Any] | None = None, *, digits: int = 15) -> Value:
        """Return the value at the given parameters. Keys are symbols or their names."""
        return Evaluator(self).checked(mapping, checked_digits(digits))

    def lambdify(self, *symbols: sp.Symbol | str, digits: int = 15) -> Callable[..., Any]:
        """Return `evaluate` as a function of the given symbols. Its arguments broadcast.

        >>> Formula("x/y").lambdify("x", "y", digits=5)(1, [3, 7])
        array([0.33333, 0.14286], dtype=object)
        """
        if len(symbols) == 1 and isinstance(symbols[0], list | tuple):
            symbols = tuple(symbols[0])
        names = [name for symbol in symbols for name in by_name({symbol: 0})]
        if len(set(names)) < len(names):
            raise ModelError("lambdify is given one symbol twice")
        if missing := [name for name in program_of(self).parameters if name not in names]:
            raise ModelError(f"lambdify needs {', '.join(missing)} among its symbols, or a value given by subs()")
        return _Function(self, tuple(names), checked_digits(digits))

    def subs(self, mapping: Mapping[Any, Any]) -> "Formula":
        """Return the formula with numbers or expressions in place of parameters."""
        defined = {name_of(name) for name in map(defined_name, self.where) if isinstance(name, sp.Symbol)}
        if clash := defined & set(by_name(mapping)):
            raise ModelError(f"{min(clash)} is defined under the formula, and is not a parameter of it")
        return substitute(self, mapping)

    def truncate(self, n: int) -> "Formula":
        """Return the formula with only the first n terms of every infinite sum."""
        count = whole(n, "n", 0, limits.MAX_TERMS)

        def cut(series: sp.Sum) -> sp.Sum:
            spans = [(i, low, low + count - 1 if high == sp.oo else high) for i, low, high in series.limits]
            return sp.Sum(series.function, *spans)

        return mapped(self, lambda expr: expr.replace(lambda part: isinstance(part, sp.Sum), cut))

    def diff(self, symbol: sp.Symbol | str, n: int = 1) -> "Formula":
        """Return the nth derivative in a parameter, through the named roots and sequences that depend on it.

        >>> g, z, a = sp.symbols("g z a")
        >>> from symruin import RootFamily
        >>> Formula(g, [RootFamily(g, z**2 - a, z, "right", 1)]).diff(a).evaluate({a: 4}, digits=3)
        0.250
        """
        if not isinstance(symbol, str | sp.Symbol):
            raise ModelError("diff takes a symbol or its name")
        (name,) = by_name({symbol: 0})
        return differentiated(self, name, whole(n, "n", 0, limits.MAX_TERMS))

    def rename(self, mapping: Mapping[Any, Any]) -> "Formula":
        """Return the formula with other names for definitions and symbols, as in `rename({"R": "r"})`."""
        return rename(self, mapping)

    def decimal(self, digits: int = 4) -> sp.Expr:
        """Return plain, real SymPy with each coefficient rounded to `digits`. The model's parameters must be numbers.

        >>> Formula("exp(-u/3)/7").decimal()
        0.1429*exp(-0.3333*u)
        """
        return in_decimals(self, checked_digits(digits))

    def explicit(self) -> sp.Expr:
        """Return plain SymPy with the definitions written out, or raise UnsupportedError if they cannot be."""
        return write_out(self)

    def latex(self, *, steps: bool = False) -> str:
        """Return math-mode LaTeX, with the definitions, and the derivation if `steps` is set. It needs amsmath."""
        return as_latex(self, steps=steps)

    def markdown(self, *, steps: bool = False) -> str:
        """Return Markdown with displayed LaTeX, after the numbered steps of the derivation if `steps` is set."""
        return as_markdown(self, steps=steps)

    def pretty(self, *, steps: bool = False) -> str:
        """Return the formula drawn for a terminal."""
        return as_text(self, draw=True, steps=steps)

    def to_python(self) -> str:
        """Return the source of a module that needs only mpmath and defines `value(*, <parameters>, digits=15)`.

        It runs the same code as `evaluate`, for real parameters, and returns an mpmath number.
        """
        return as_python(self)

    __add__, __radd__ = _operator(operator.add), _operator(operator.add, reflected=True)
    __sub__, __rsub__ = _operator(operator.sub), _operator(operator.sub, reflected=True)
    __mul__, __rmul__ = _operator(operator.mul), _operator(operator.mul, reflected=True)
    __truediv__, __rtruediv__ = _operator(operator.truediv), _operator(operator.truediv, reflected=True)
    __pow__, __rpow__ = _operator(power), _operator(power, reflected=True)

    def __neg__(self) -> "Formula":
        return combined(operator.mul, self, -1)

    def __repr__(self) -> str:
        return as_text(self)

    def _latex(self, printer: Any) -> str:
        return self.latex()

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"


def finished(
    space: Workspace, expr: sp.Basic, method: str = "formula", label: Any = None, analytic: Any = (), guards: Any = ()
) -> Formula:
    """Return an expression with all that a workspace holds for it. `Record` describes the other parts."""
    own: dict[str, Any] = {"_label": label, "_floors": tuple(space.floors), "_analytic": analytic, "_guards": guards}
    formula = Formula(expr, tuple(space.where), tuple(space.conditions), tuple(space.steps), method=method, **own)
    return folded(formula) if space.where == space.shorthands else formula


class _Function:
    """What `lambdify` returns. It keeps no state, so it can be pickled and shared between threads."""

    def __init__(self, formula: Formula, names: tuple[str, ...], digits: int) -> None:
        self._formula, self._names, self._digits = formula, names, digits

    def __call__(self, *values: Any) -> Any:
        if len(values) != len(self._names):
            raise ModelError(f"the function takes {len(self._names)} values: {', '.join(self._names)}")
        evaluator = Evaluator(self._formula)
        shape, cells = broadcast(dict(zip(self._names, values, strict=True)))
        results = [evaluator.checked(cell, self._digits) for cell in cells]
        return number_array(results, shape) if shape else results[0]
