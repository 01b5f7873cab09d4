"""The one bridge from SymPy to mpmath: an expression and its definitions become a program."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp
from mpmath import libmp
from sympy.core.function import AppliedUndef

from symruin.algebra.names import name_of
from symruin.algebra.roots import Definition, RootFamily, body, defined_name, parameters_of
from symruin.errors import UnsupportedError
from symruin.numeric.machine import Machine
from symruin.numeric.precision import Runner
from symruin.numeric.printer import Identifiers, Printer
from symruin.parsing.arithmetic import bit_size

Floors = tuple[tuple[sp.Symbol, sp.Expr], ...]


@dataclass(frozen=True)
class Program:
    """Python source that defines `formula(m, *early)`, which returns a function of the late parameters.

    The definitions use only the early parameters, so they are shared by all values of the late ones.
    `pinned` holds the symbols that a definition sets to a number: they run as parameters, so that a limit can
    be taken in them.
    """

    source: str
    early: tuple[str, ...]
    late: tuple[str, ...]
    one_sided: tuple[str, ...]
    fixed: tuple[str, ...]
    length: int
    pinned: Mapping[str, Fraction]

    @property
    def parameters(self) -> list[str]:
        """The names that need a value."""
        return sorted({*self.early, *self.late} - set(self.pinned))

    @cached_property
    def _formula(self) -> Any:
        # The source holds only the printer's own words and identifiers that `Identifiers` made safe.
        namespace: dict[str, Any] = {"Fraction": Fraction}
        exec(compile(self.source, "<formula>", "exec"), namespace)
        return namespace["formula"]

    def runner(self) -> Runner:
        """Return a new evaluator, with caches of its own."""
        return Runner(self._formula, self.early, self.late, self.one_sided, self.fixed, self.length)


def needed(roots: Sequence[sp.Basic], where: Sequence[Definition]) -> list[Definition]:
    """Return, in order, the definitions that some expressions use directly or through one another."""
    by_name = {defined_name(definition): definition for definition in where}
    used: set[Any] = set()
    waiting = list(roots)
    while waiting:
        expr = waiting.pop()
        for name in (expr.free_symbols | {call.func for call in expr.atoms(AppliedUndef)}) - used:
            used.add(name)
            if name in by_name:
                waiting.append(body(by_name[name]))
    return [definition for name, definition in by_name.items() if name in used]


@lru_cache(maxsize=256)
def compile_formula(expr: sp.Basic, where: tuple[Definition, ...] = (), floors: Floors = ()) -> Program:
    """Return the program for an expression, or for a Tuple of them.

    >>> x = sp.Symbol("x")
    >>> print(compile_formula(sp.exp(x / 3) - 1).source)
    def formula(m):
        mp, num, add = m.mp, m.num, m.add
    <BLANKLINE>
        def result(x):
            return add(num(-1), mp.exp(num(x/3)))
    <BLANKLINE>
        return result
    """
    try:
        return _Compiler(expr, where, dict(floors)).program()
    except RecursionError:
        raise UnsupportedError("the formula is nested too deeply to run: name its parts in `where`") from None


def argument(value: sp.Expr) -> Fraction | Callable[[Machine], Any]:
    """Return an exact number in the form that a Runner takes."""
    if value.is_Rational:
        return Fraction(value.p, value.q)
    runner = compile_formula(value).runner()

    @lru_cache(maxsize=8)
    def at(machine: Machine) -> Any:
        number = runner.value({}, libmp.prec_to_dps(machine.mp.prec), lambda: bool(value.equals(0)))[0]
        if number.imag:
            return machine.mp.convert(number)
        return Fraction(*map(int, libmp.to_rational(number._mpf_)))

    return at


def approximate(value: sp.Expr, mp: Any) -> Any:
    """Return an exact number at a context's precision."""
    if value.is_Rational:
        return mp.mpf(value.p) / value.q
    return +mp.convert(compile_formula(value).runner().value({}, mp.dps, lambda: bool(value.equals(0)))[0])


class _Compiler:
    def __init__(self, expr: sp.Basic, where: Sequence[Definition], floors: dict[sp.Symbol, sp.Expr]) -> None:
        self.expr = expr
        where = needed([expr, *floors.values()], where)
        pins = [d for d in where if isinstance(d, sp.Equality) and d.lhs.is_Symbol and d.rhs.is_Rational]
        self.pinned = {name_of(d.lhs): Fraction(d.rhs.p, d.rhs.q) for d in pins}
        self.where = [d for d in where if d not in pins]
        self.floors = floors
        defined = {defined_name(d) for d in self.where}
        self.early = set().union(*(parameters_of(d) | self._floor_symbols(body(d)) for d in self.where)) - defined
        self.late = (expr.free_symbols | self._floor_symbols(expr)) - defined
        self.names = Identifiers()

    def _floor_symbols(self, expr: sp.Basic) -> set[sp.Symbol]:
        indices = {limit[0] for part in expr.atoms(sp.Sum, sp.Product, sp.Integral) for limit in part.limits}
        arguments = {a for d in self.where if isinstance(d, sp.Equality) for a in d.lhs.args}
        return (
            {s for index in indices & set(self.floors) for s in self.floors[index].free_symbols} - indices - arguments
        )

    def program(self) -> Program:
        early = sorted({name_of(symbol) for symbol in self.early})
        late = sorted({name_of(symbol) for symbol in self.late} - set(early))
        for name in (*early, *late):  # parameters have the first choice of identifiers
            self.names(name)
        functions = {name: True for d in self.where if not isinstance(name := defined_name(d), sp.Symbol)}
        while True:
            # A function's arguments count as exact until a call with a rounded one is met.
            printer = Printer(self.names, functions, self.floors)
            blocks, result = self._print(printer)
            if not any(functions[name] for name in printer.called_rounded):
                break
            functions |= dict.fromkeys(printer.called_rounded, False)
        head = f"def formula({', '.join(['m', *map(self.names, early)])}):\n    mp, num, add = m.mp, m.num, m.add"
        tail = f"    def result({', '.join(map(self.names, late))}):\n        return {result}\n\n    return result"
        symbols = self.early | self.late
        return Program(
            source="\n\n".join([head, *blocks, tail]),
            early=tuple(early),
            late=tuple(late),
            one_sided=tuple(sorted({name_of(s) for s in symbols if s.is_nonnegative})),
            fixed=tuple(sorted({name_of(s) for s in self._integers(symbols)})),
            length=max(bit_size(part) for part in (self.expr, *map(body, self.where))),
            pinned=self.pinned,
        )

    def _integers(self, symbols: set[sp.Symbol]) -> set[sp.Symbol]:
        sums = set().union(*(part.atoms(sp.Sum, sp.Product) for part in (self.expr, *map(body, self.where))))
        in_limits = {s for part in sums for limit in part.limits for end in limit[1:] for s in end.free_symbols}
        return {s for s in symbols if s.is_integer or s in in_limits}

    def _print(self, printer: Printer) -> tuple[list[str], str]:
        scope: dict[sp.Symbol, tuple[str, bool]] = {}
        words = {}
        for definition in self.where:
            name = defined_name(definition)
            if isinstance(name, sp.Symbol):
                words[name] = self.names(name.name, "constant")
                scope[name] = (f"{words[name]}()", False)
            else:
                words[name] = self.names(name.__name__, "function")
        blocks = []
        for definition in self.where:
            name = defined_name(definition)
            word = words[name]
            if isinstance(definition, RootFamily):
                polynomial = printer.coefficients(definition.coefficients(), scope)
                blocks.append(f"    {word} = m.roots({word!r}, {polynomial}, {definition.side!r}, {definition.count})")
                continue
            arguments = {a: self.names(name_of(a), ("bound", a)) for a in definition.lhs.args}
            within = scope | {a: (text, printer.functions[name]) for a, text in arguments.items()}
            if not arguments and printer.is_exact(definition.rhs, scope):
                scope[name] = (f"{word}()", True)
            value = printer.rounded(definition.rhs, within) if arguments else printer.either(definition.rhs, within)
            blocks.append(f"    @m.memo\n    def {word}({', '.join(arguments.values())}):\n        return {value}")
        return blocks, printer.rounded(self.expr, scope)
