"""One record for each quantity. Everything that treats quantities differently reads it from here."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from typing import Any, Literal, NamedTuple

import sympy as sp

from symruin import symbols
from symruin.arguments import (
    BARRIER,
    CAUSE,
    DELAY,
    DELAY_RATE,
    DELTA,
    DERIVATIVE,
    ENDLESS_T,
    ENDLESS_Y,
    ETA,
    HORIZON,
    KIND,
    LEVEL,
    MOMENT,
    PENALTY,
    RATE,
    Argument,
    F,
    K,
    N,
    S,
    T,
    U,
    Y,
    is_law,
)
from symruin.errors import ModelError, UnsupportedError
from symruin.laws import as_law
from symruin.parsing.exact import sign
from symruin.parsing.grid import Reader
from symruin.parsing.text import shorten, suggestion
from symruin.process import DIFFUSION, GENERAL_CLAIMS, Process

# The exact arguments of one value, by name.
Cell = Mapping[str, sp.Expr]


class Shape(Enum):
    """What one cell gives. The value is the word for one part of it."""

    VALUE, SUMMARY, ROOTS, COMPONENTS, EQUATION = "value", "statistic", "root", "component", "equation"


class Case(NamedTuple):
    """A value that needs no computation. With `by_drift` it is only as exact as the sign of the loading."""

    holds: Callable[[Process, Cell], bool]
    value: float | Callable[[Cell], sp.Expr]
    by_drift: bool = True

    def at(self, cell: Cell) -> sp.Expr:
        return self.value(cell) if callable(self.value) else sp.S(self.value)


@dataclass(frozen=True, eq=False)
class Quantity:
    """What can be asked of a model. It is a method of `model.symbolic`, and with `numbers` of the model too.

    `letter` names it in a formula, and `words` on an axis. A `density` is one in t, or else in y; any other quantity
    in t is cumulative. `penalty` says how ruin is weighted by its deficit, which is 0 for ruin by oscillation.
    `complement` is the quantity that it and 1 differ by, and `simpler` gives another that it is at a cell, or None.
    `conditional` says that it has a form given ruin, and `approximated` that `model.approximation` is compared with it.
    `choices` are keywords that hold for a whole grid. `check` refuses arguments that do not fit together.
    `options` gives what a derivation takes for a cell, and `title` turns the same into the letter.
    """

    name: str
    arguments: tuple[Argument, ...]
    letter: str = ""
    words: str = ""
    shape: Shape = Shape.VALUE
    density: bool = False
    penalty: Literal["one", "up to y", "at y", "given", "claim", "oscillation"] = "one"
    complement: "Quantity | None" = None
    simpler: Callable[[Process, Cell], "Quantity | None"] = lambda process, cell: None
    choices: tuple[Argument, ...] = ()
    check: Callable[[Process, Cell], None] = lambda process, cell: None
    conditional: bool = False
    approximated: bool = False
    numbers: bool = True
    exact: tuple[Case, ...] = ()
    options: Callable[[Cell], tuple[Any, ...]] = lambda cell: ()
    title: Callable[..., str] | None = None

    def __str__(self) -> str:
        return self.name

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(argument.name for argument in self.arguments)

    @property
    def readers(self) -> dict[str, Reader]:
        """The check of each argument that varies over a grid."""
        return {argument.name: argument.read for argument in self.arguments if argument.axis}

    @property
    def defaults(self) -> dict[str, sp.Expr]:
        return {argument.name: argument.default for argument in self.arguments if argument.default is not None}

    @property
    def has_horizons(self) -> bool:
        """Whether its t may be finite or infinite."""
        return any(argument.name == "t" and argument.is_endless for argument in self.arguments)

    def fixed(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Return those of a call's arguments and choices that are the same for a whole grid."""
        return {name: value for name, value in arguments.items() if name not in self.readers or is_law(value)}

    def chosen(self, arguments: Mapping[str, Any]) -> tuple["Quantity", dict[str, Any]]:
        """Return the record that a call's arguments and choices stand for, and its own with the choices checked."""
        given, quantity = dict(arguments), self
        for choice in self.choices:
            value = given.pop(choice.name, choice.default)
            if value is not None or choice.default is not None:
                given[choice.name] = choice.read(value, choice.name)
        if "cause" in given:
            quantity = BY_CAUSE[self, given.pop("cause").name]
        if is_law(given.get("delay")):
            law = as_law(given.pop("delay"), "delay")
            if not law.is_rational or law.rational_form.degree != 1:
                raise UnsupportedError(f"delay must be a number or an exponential law, not {shorten(law, 200)}")
            quantity, given["rate"] = EXPONENTIAL_PARISIAN_RUIN, 1 / law.mean
        return quantity, given

    def at(self, process: Process, cell: Cell) -> tuple["Quantity", Cell]:
        """Return the simplest quantity that this one is at a cell, and the cell as that takes it."""
        self.check(process, cell)
        if (simpler := self.simpler(process, cell)) is None:
            return self, cell
        return simpler, {name: cell.get(name, simpler.defaults.get(name)) for name in simpler.names}

    def lettered(self, cell: Mapping[str, Any]) -> dict[str, Any]:
        """Return a cell by the names that the arguments have in a formula."""
        letters = {argument.name: argument.letter for argument in self.arguments}
        return {letters.get(name) or name: value for name, value in cell.items()}

    def check_conditional(self, word: str = "conditional") -> None:
        """Refuse the form given ruin where there is none."""
        if not self.conditional:
            having = " and ".join(name for name, quantity in QUANTITIES.items() if quantity.conditional)
            raise ModelError(f"{word} is for {having}, not for {self}")


def _at_once(process: Process, cell: Cell) -> bool:
    return bool(cell["t"] == 0)


def _ever(process: Process, cell: Cell) -> bool:
    return cell["t"] == sp.oo and process.certain_ruin


def _from_zero(process: Process, cell: Cell) -> bool:
    """A Brownian motion from 0 is below 0 at once: T, the surplus before ruin and the deficit are all 0."""
    return process.diffuses and cell["u"] == 0


def penalty_at_origin(penalty: sp.Expr) -> sp.Expr:
    """Return the penalty for ruin by oscillation."""
    value, near = penalty.subs({symbols.x: 0, symbols.y: 0}), sp.Dummy(positive=True)
    if value.has(sp.nan) and not penalty.has(sp.Piecewise):
        ways = ((near, near), (near, near**2), (near**2, near))
        found = {sp.limit(penalty.subs({symbols.x: x, symbols.y: y}), near, 0) for x, y in ways}
        value = found.pop() if len(found) == 1 else value
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds):
        raise ModelError(
            "with volatility, penalty needs a finite value at x = y = 0: ruin by oscillation happens there"
        )
    return value


_ENDLESS_TIME = Case(lambda process, cell: process.drift == 0, math.inf)
_NOTHING_LEFT = Case(_from_zero, 0, False)
_NOTHING_BEFORE = Case(_from_zero, 1, False)
# The time of ruin then has an atom at 0.
_AT_TIME_ZERO = Case(_from_zero, lambda cell: sp.oo if cell["t"] == 0 else sp.S.Zero, False)

RUIN_PROBABILITY = Quantity(
    "ruin_probability",
    (U, HORIZON),
    "psi",
    "probability of ruin",
    choices=(CAUSE,),
    approximated=True,
    exact=(_NOTHING_BEFORE, Case(_at_once, 0, False), Case(_ever, 1)),
)
SURVIVAL_PROBABILITY = Quantity(
    "survival_probability",
    (U, HORIZON),
    "sigma",
    "probability of survival",
    complement=RUIN_PROBABILITY,
    exact=(_NOTHING_LEFT, Case(_at_once, 1, False), Case(_ever, 0)),
)
RUIN_TIME_DENSITY = Quantity(
    "ruin_time_density",
    (U, T),
    "w",
    "density of the time of ruin",
    density=True,
    choices=(CAUSE,),
    conditional=True,
    exact=(_AT_TIME_ZERO,),
)
RUIN_TIME_TRANSFORM = Quantity(
    "ruin_time_transform",
    (U, DELTA),
    "phi",
    "transform of the time of ruin",
    choices=(CAUSE,),
    exact=(_NOTHING_BEFORE, Case(lambda process, cell: cell["delta"] == 0 and process.certain_ruin, 1)),
)
RUIN_TIME_MOMENT = Quantity(
    "ruin_time_moment",
    (U, K),
    "m",
    "moment of the time of ruin",
    conditional=True,
    exact=(
        Case(_from_zero, lambda cell: sp.S.Zero ** cell["k"], False),
        Case(lambda process, cell: cell["k"] == 0 and process.certain_ruin, 1),
        _ENDLESS_TIME,
    ),
    options=lambda cell: (int(cell["k"]), False),
    title=lambda k, given_ruin: f"{'M' if given_ruin else 'm'}_{k if sp.S(k).is_Atom else 'k'}",
)
RUIN_TIME_SUMMARY = Quantity(
    "ruin_time_summary", (U,), shape=Shape.SUMMARY, exact=(_NOTHING_LEFT, _ENDLESS_TIME), title=str
)
ADJUSTMENT_COEFFICIENT = Quantity("adjustment_coefficient", (), "R")
LUNDBERG_ROOTS = Quantity("lundberg_roots", (replace(DELTA, default=sp.S.Zero),), shape=Shape.ROOTS)


def _without_deficit(process: Process, cell: Cell) -> Quantity | None:
    if cell["y"] == 0 and process.diffuses:
        return BY_CAUSE[RUIN_PROBABILITY, "oscillation"]
    return RUIN_PROBABILITY if cell["y"] == sp.oo else None


DEFICIT_CDF = Quantity(
    "deficit_cdf",
    (U, ENDLESS_Y, HORIZON),
    "W",
    "probability of ruin with a deficit up to $y$",
    penalty="up to y",
    simpler=_without_deficit,
    exact=(_NOTHING_BEFORE, Case(lambda process, cell: 0 in (cell["t"], cell["y"]), 0, False)),
)
_in_deficit = partial(Quantity, letter="w", density=True, penalty="at y", exact=(_NOTHING_LEFT,))
DEFICIT_DENSITY = _in_deficit("deficit_density", (U, Y), words="density of the deficit", title=lambda: "g")
JOINT_DENSITY = _in_deficit("joint_density", (U, Y, T), words="joint density of time and deficit")
GERBER_SHIU = Quantity(
    "gerber_shiu",
    (U, DELTA, PENALTY),
    "phi",
    "expected discounted penalty",
    penalty="given",
    exact=(Case(_from_zero, lambda cell: penalty_at_origin(cell["penalty"]), False),),
    options=lambda cell: (cell["penalty"], cell["delta"] == 0),
    title=lambda *options: "phi_w",
)


def _check_level(process: Process, cell: Cell) -> None:
    if sign(cell["level"] - cell["u"]) == -1:
        raise ModelError(f"level must be u or above, and {shorten(cell['level'])} is below {shorten(cell['u'])}")


def _check_discounted(process: Process, cell: Cell) -> None:
    # Any other model has no method, and is told that instead.
    if cell["delta"] == 0 and process.features <= {DIFFUSION, GENERAL_CLAIMS} and process.drift in (0, 1):
        raise ModelError(
            "delta must be above 0 unless the loading is negative: without interest a higher barrier is "
            "always at least as good in the end, and there is no best one"
        )


SCALE_FUNCTION = Quantity(
    "scale_function",
    (U, replace(RATE, default=sp.S.Zero)),
    "W",
    "scale function",
    choices=(KIND, DERIVATIVE),
    options=lambda cell: (cell["kind"].name, int(cell["derivative"]), cell["delta"] == 0),
    title=lambda kind, order, at_zero: f"d{order if order > 1 else ''}{kind}" if order else kind,
)
REACH_PROBABILITY = Quantity(
    "reach_probability",
    (U, LEVEL, replace(RATE, default=sp.S.Zero)),
    "chi",
    "probability of reaching the level before ruin",
    check=_check_level,
    exact=(Case(lambda process, cell: sign(cell["level"] - cell["u"]) == 0, 1, False), _NOTHING_LEFT),
    options=lambda cell: (cell["delta"] == 0,),
)
DIVIDENDS = Quantity(
    "dividends",
    (U, BARRIER, RATE),
    "V",
    "present value of the dividends",
    choices=(MOMENT,),
    exact=(_NOTHING_LEFT,),
    options=lambda cell: (int(cell["moment"]), cell["delta"] == 0),
    title=lambda k, at_zero: f"V_{k}" if k > 1 else "V",
)
OPTIMAL_BARRIER = Quantity(
    "optimal_barrier",
    (RATE,),
    "b",
    "best barrier",
    check=_check_discounted,
    options=lambda cell: (cell["delta"] == 0,),
)
PARISIAN_RUIN = Quantity(
    "parisian_ruin_probability",
    (U, DELAY),
    "psi_P",
    "probability of Parisian ruin",
    simpler=lambda process, cell: RUIN_PROBABILITY if cell["delay"] == 0 else None,
    exact=(Case(lambda process, cell: process.certain_ruin, 1),),
)
CLAIM_COUNT = Quantity(
    "claim_count_probability",
    (U, N),
    "psi_N",
    "probability of ruin at claim $n$",
    options=lambda cell: (cell["u"] == 0,),
    exact=(Case(lambda process, cell: process.premium == cell["u"] == 0, lambda cell: sp.S(int(cell["n"] == 1))),),
)
LUNDBERG_EQUATION = Quantity("lundberg_equation", (S, DELTA), shape=Shape.EQUATION, numbers=False)
INTEGRO_DIFFERENTIAL_EQUATION = Quantity(
    "integro_differential_equation", (U, DELTA), shape=Shape.EQUATION, numbers=False
)
RENEWAL_EQUATION = Quantity(
    "renewal_equation", (U, DELTA, replace(PENALTY, default=sp.S.One)), shape=Shape.EQUATION, numbers=False
)
DOUBLE_TRANSFORM = Quantity("double_transform", (S, DELTA), "Phi", numbers=False)
ROOT_EXPANSION = Quantity("root_expansion", (ETA, DELTA), numbers=False)
TIME_DOMAIN = Quantity("time_domain", (F, T), "v", numbers=False)
DEFICIT_COMPONENTS = Quantity(
    "deficit_components",
    (U, ENDLESS_T),
    "h",
    shape=Shape.COMPONENTS,
    numbers=False,
    title=lambda place, cumulative: f"{'H' if cumulative else 'h'}_{place + 1}",
)

QUANTITIES = {each.name: each for each in list(globals().values()) if isinstance(each, Quantity)}


def _by_cause(whole: Quantity, cause: Literal["claim", "oscillation"]) -> Quantity:
    """Return one part of a quantity. Without volatility, ruin is by a claim."""
    early = Case(lambda process, cell: cell.get("t") == 0, 0, False)
    if cause == "claim":
        changes: dict[str, Any] = {"simpler": lambda process, cell: None if process.diffuses else whole}
        exact = (_NOTHING_LEFT, *([] if whole.density else [early]))
    else:
        changes, exact = {}, (Case(lambda process, cell: not process.diffuses, 0, False), whole.exact[0], early)
    letter = f"{whole.letter}_{'s' if cause == 'claim' else 'd'}"
    return replace(whole, letter=letter, penalty=cause, exact=exact, choices=(), approximated=False, **changes)


# These share the name of another, and are picked by a choice or by the kind of an argument.
BY_CAUSE = {
    (whole, cause): _by_cause(whole, cause)
    for whole in QUANTITIES.values()
    for cause in ("claim", "oscillation")
    if CAUSE in whole.choices
}
EXPONENTIAL_PARISIAN_RUIN = replace(PARISIAN_RUIN, arguments=(U, DELAY_RATE), simpler=lambda process, cell: None)

# These have calls of their own, and are not offered by name.
APPROXIMATION = Quantity("approximation", (U, HORIZON))
SIMULATION = Quantity("simulate", (U, T))
INVERSE_ROOT_SERIES = Quantity("inverse_root_series", (), numbers=False)

ARGUMENTS = {
    each.name: each for quantity in (*QUANTITIES.values(), EXPONENTIAL_PARISIAN_RUIN) for each in quantity.arguments
}


def quantity_named(name: Any, symbolic: bool) -> Quantity:
    """Return a quantity by its name, which may be spelt with hyphens."""
    spelt = name.replace("-", "_").lower() if isinstance(name, str) else ""
    if spelt not in QUANTITIES:
        known = [name for name, quantity in QUANTITIES.items() if symbolic or quantity.numbers]
        raise ModelError(f"unknown quantity {shorten(name)}: {suggestion(name, known)}")
    if not (symbolic or QUANTITIES[spelt].numbers):
        raise ModelError(f"quantity {spelt} is a formula, not a number: use model.symbolic, or `symruin formula`")
    return QUANTITIES[spelt]
