"""The one bridge from SymPy to mpmath: an expression and its definitions become a program."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.algebra.names import name_of
from symruin.algebra.roots import Definition, RootFamily, body, defined_name
from symruin.errors import UnsupportedError
from symruin.kinds import Context
from symruin.numeric.identities import Known, whole_parts
from symruin.numeric.loops import LoopPrinter
from symruin.numeric.printer import Identifiers
from symruin.numeric.runtime.precision import Settled
from symruin.numeric.runtime.runner import Runner
from symruin.parsing.arithmetic import bit_size
from symruin.parsing.choices import choices
from symruin.symbols import LOOPS

Floors = tuple[tuple[sp.Symbol, sp.Expr], ...]
# The precision of a single run that asks only whether a number is clear of 0.
_GLANCE_BITS = 384


@dataclass(frozen=True)
class Program:
    """Python source that defines `formula(m, *values)`, for a Machine and the values of `names`.

    `pinned` holds the symbols that a definition sets to a number: they run as parameters, so that a limit can
    be taken in them.
    """

    source: str
    names: tuple[str, ...]
    one_sided: tuple[str, ...]
    fixed: tuple[str, ...]
    length: int
    jumps: bool
    integrates: bool
    pinned: Mapping[str, Fraction]

    @property
    def parameters(self) -> list[str]:
        """The names that need a value."""
        return sorted(set(self.names) - set(self.pinned))

    @property
    def settings(self) -> tuple[Any, ...]:
        """What a Runner needs to know of it."""
        return self.names, self.one_sided, self.fixed, self.length, self.jumps, self.integrates

    @cached_property
    def _formula(self) -> Any:
        # The source holds only the printer's own words and identifiers that `Identifiers` made safe.
        namespace: dict[str, Any] = {"Fraction": Fraction}
        exec(compile(self.source, "<formula>", "exec"), namespace)
        return namespace["formula"]

    def runner(self) -> Runner:
        """Return a new evaluator, with caches of its own."""
        return Runner(self._formula, *self.settings)


def needed(roots: Sequence[sp.Basic], where: Sequence[Definition], floors: Floors = ()) -> list[Definition]:
    """Return, in order, the definitions that some expressions use directly or through one another."""
    used = _names_used(roots, where, dict(floors))
    return [definition for definition in where if defined_name(definition) in used]


def parameters_in(expr: sp.Basic, where: Sequence[Definition]) -> set[str] | None:
    """Return the names that need a value for an expression to be run, or None if a function in it is undefined."""
    used = _names_used([expr], where, {}) - {defined_name(definition) for definition in where}
    return set(map(name_of, used)) if all(isinstance(name, sp.Symbol) for name in used) else None


def _names_used(roots: Sequence[sp.Basic], where: Sequence[Definition], floors: Mapping[Any, sp.Expr]) -> set[Any]:
    """Return the free symbols and the functions of some expressions, and of all the definitions they lead to."""
    by_name = {defined_name(definition): definition for definition in where}
    used: set[Any] = set()
    waiting = [_direct_names(expr, floors) for expr in roots]
    while waiting:
        for name in waiting.pop() - used:
            used.add(name)
            if isinstance(definition := by_name.get(name), RootFamily):
                waiting.append(
                    _direct_names(definition.polynomial, floors) - {definition.variable} | definition.free_symbols
                )
            elif definition is not None:
                waiting.append(_direct_names(definition.rhs, floors) - set(definition.lhs.args))
    return used


def _direct_names(expr: sp.Basic, floors: Mapping[Any, sp.Expr]) -> set[Any]:
    bound = {index for part in expr.atoms(*LOOPS) for index in part.variables}
    extra = sp.Tuple(*(floors[index] for index in bound if index in floors))
    return (
        expr.free_symbols
        | (extra.free_symbols - bound)
        | {call.func for call in sp.Tuple(expr, extra).atoms(AppliedUndef)}
    )


@lru_cache(maxsize=256)
def compile_formula(
    expr: sp.Basic,
    where: tuple[Definition, ...] = (),
    floors: Floors = (),
    rounded: frozenset[str] = frozenset(),
    known: Known = (),
) -> Program:
    """Return the program for an expression, or for a Tuple of them.

    The parameters named in `rounded` are balls, and `known` gives the exact values of some parts.

    >>> x = sp.Symbol("x")
    >>> print(compile_formula(sp.exp(x / 3) - 1).source)
    def formula(m, x):
        num, add = m.ball, m.add
    <BLANKLINE>
        return add(num(-1), m.exp(x/3))
    """
    try:
        return _Compiler(expr, where, dict(floors), rounded, known).program()
    except RecursionError:
        raise UnsupportedError("the formula is nested too deeply to run: name its parts in `where`") from None


class Calculator:
    """Evaluates one expression at exact numbers of any kind, sharing its definitions. Not for two threads."""

    def __init__(self, expr: sp.Basic, where: tuple[Definition, ...] = (), floors: Floors = ()) -> None:
        self.program = compile_formula(expr, where, floors)
        # Like the rational ones that a program pins, these run as parameters, so that a limit can move them.
        # Under an integral they stay definitions, which follow the precision that a node needs.
        used = needed([expr], where, floors)
        pins: list[Any] = (
            [] if sp.Tuple(expr, *map(body, used)).has(sp.Integral) else list(filter(_is_irrational_pin, used))
        )
        self._pins = {name_of(d.lhs): d.rhs for d in pins}
        self.expr, self.where, self.floors = expr, tuple(d for d in where if d not in pins), floors
        self.runner = self.program.runner()
        self._others: dict[frozenset[str], Runner] = {frozenset(): self.runner}

    def number(self, values: Mapping[str, sp.Expr], digits: int, is_zero: Callable[[], bool] = bool) -> Settled:
        """Return an mpmath number and its error. `is_zero` may prove that a value which shows no digit is 0."""
        runner, point, rounded = self._prepared(values)

        def run(part: sp.Expr, known: Known) -> Any:
            return self._runner(part, rounded, known).attempt(self.runner.machine(_GLANCE_BITS, 0, True), point)

        def zero(undecided: bool) -> Settled | None:
            return (self.runner.machine(64).mp.zero,) * 2 if not undecided and is_zero() else None

        def rescue(undecided: bool) -> Settled | None:
            if (found := zero(undecided)) or not (undecided or not self.expr.has(sp.Sum, sp.Integral, AppliedUndef)):
                return found
            known = whole_parts(self.expr, needed([self.expr], self.where), {**values, **self._pins}, run)
            return self._runner(self.expr, rounded, known).value(point, digits, zero) if known else None

        return runner.value(point, digits, rescue)

    def glance(self, values: Mapping[str, sp.Expr], bits: int = _GLANCE_BITS, exactly: bool = True) -> Any:
        """Return the ball from one run, or None at a singularity. It may raise Unresolved."""
        runner, point, _ = self._prepared(values)
        return runner.attempt(runner.machine(bits, 0, exactly), point)

    def _prepared(self, values: Mapping[str, sp.Expr]) -> tuple[Runner, dict[str, Any], frozenset[str]]:
        """Begin a value. Return its runner, the point as that takes it, and the names that are not rational."""
        self.runner.work.restart()
        given = {name: values[name] for name in self.program.parameters} | self._pins
        point = {name: _argument(value) for name, value in given.items()} | dict(self.program.pinned)
        rounded = frozenset(name for name, value in point.items() if callable(value))
        if rounded not in self._others:
            self._others[rounded] = self._runner(self.expr, rounded, ())
        return self._others[rounded], point, rounded

    def _runner(self, expr: sp.Basic, rounded: frozenset[str], known: Known) -> Runner:
        runner = compile_formula(expr, self.where, self.floors, rounded, known).runner()
        runner.work = self.runner.work
        return runner


def _is_irrational_pin(d: Definition) -> bool:
    is_constant = isinstance(d, sp.Equality) and d.lhs.is_Symbol and d.rhs.is_number
    return bool(is_constant and not body(d).is_Rational and not body(d).has(sp.Sum, sp.oo))


def _argument(value: sp.Expr) -> Any:
    """Return an exact number in the form that a Runner takes."""
    return Fraction(value.p, value.q) if value.is_Rational else compile_formula(value)._formula


def approximate(value: sp.Expr, mp: Context) -> Any:
    """Return an exact number at a context's precision."""
    if value.is_Rational:
        return mp.mpf(value.p) / value.q
    return +mp.convert(Calculator(value).number({}, mp.dps)[0])


class _Compiler:
    def __init__(
        self,
        expr: sp.Basic,
        where: Sequence[Definition],
        floors: dict[sp.Symbol, sp.Expr],
        rounded: frozenset[str],
        known: Known,
    ) -> None:
        self.expr, self.rounded, self.known = expr, rounded, known
        where = needed([expr], where, tuple(floors.items()))
        pins = [d for d in where if isinstance(d, sp.Equality) and d.lhs.is_Symbol and d.rhs.is_Rational]
        self.pinned = {name_of(d.lhs): Fraction(d.rhs.p, d.rhs.q) for d in pins}
        self.where = [d for d in where if d not in pins]
        self.floors = floors
        self.names = Identifiers()

    def _parameters(self, expr: sp.Basic) -> set[sp.Symbol]:
        used = _names_used([expr], self.where, self.floors) - {defined_name(d) for d in self.where}
        return {name for name in used if isinstance(name, sp.Symbol)}

    def program(self) -> Program:
        symbols = self._parameters(self.expr)
        names = sorted({name_of(symbol) for symbol in symbols})
        # Parameters have the first choice of identifiers.
        head = f"def formula({', '.join(['m', *map(self.names, names)])}):\n    num, add = m.ball, m.add"
        equations = {d.lhs.func: d for d in self.where if isinstance(d, sp.Equality) and d.lhs.args}
        functions: dict[Any, set[int]] = {
            name: set() for d in self.where if not isinstance(name := defined_name(d), sp.Symbol)
        }
        known = {part: (value, sorted(map(name_of, self._parameters(part)))) for part, value in self.known}
        balls = {symbol: (self.names(name_of(symbol)), False) for symbol in symbols if name_of(symbol) in self.rounded}
        while True:
            # A function's arguments count as exact until a call with a rounded one is met.
            printer = LoopPrinter(self.names, functions, self.floors, equations, known)
            blocks, result = self._print(printer, dict(balls))
            if all(place in functions[name] for name, place in printer.called_rounded):
                break
            for name, place in printer.called_rounded:
                functions[name].add(place)
        parts = (self.expr, *map(body, self.where))
        kept = "".join(f"\n    {word} = {source}" for source, word in printer.kept.items())
        return Program(
            source="\n\n".join([head + kept, *blocks, f"    return {result}"]),
            names=tuple(names),
            one_sided=tuple(sorted({name_of(s) for s in symbols if s.is_nonnegative})),
            fixed=tuple(sorted({name_of(s) for s in self._integers(symbols)})),
            length=max(map(bit_size, parts)),
            jumps=any(self._parameters(case) & symbols for part in parts for case in choices(part)),
            integrates=any(part.has(sp.Integral) for part in parts),
            pinned=self.pinned,
        )

    def _integers(self, symbols: set[sp.Symbol]) -> set[sp.Symbol]:
        sums = set().union(*(part.atoms(sp.Sum, sp.Product) for part in (self.expr, *map(body, self.where))))
        in_limits = {s for part in sums for limit in part.limits for end in limit[1:] for s in end.free_symbols}
        return {s for s in symbols if s.is_integer or s in in_limits}

    def _print(self, printer: LoopPrinter, scope: dict[sp.Symbol, tuple[str, bool]]) -> tuple[list[str], str]:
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
            call = name if isinstance(name, sp.Symbol) else name(0)
            key = ", ".join([repr(word), *sorted({self.names(name_of(s)) for s in self._parameters(call)})])
            if isinstance(definition, RootFamily):
                blocks.append(f"    {word} = {printer.family(definition, f'({key},)', scope)}")
                continue
            arguments, within = {}, scope
            for place, argument in enumerate(definition.lhs.args):
                arguments[argument], within = printer.bind(argument, within, place not in printer.functions[name])
            printer.indices = tuple(argument for argument in arguments if argument.is_integer)
            if points := next((place for place, argument in enumerate(arguments) if argument.is_integer), 0):
                key += f", points={points}"
            if not arguments and printer.is_exact(definition.rhs, scope):
                scope[name] = (f"{word}()", True)
            value = printer.rounded(definition.rhs, within) if arguments else printer.either(definition.rhs, within)
            blocks.append(
                f"    @m.memo({key})\n    def {word}({', '.join(arguments.values())}):\n        return {value}"
            )
        printer.indices = ()
        return blocks, printer.rounded(self.expr, scope)
