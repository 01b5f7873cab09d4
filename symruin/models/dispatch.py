"""Hand each cell of a numeric call to a method."""

import math
from dataclasses import replace
from functools import cache, partial
from typing import Any

import sympy as sp

from symruin.errors import PrecisionError, UnsupportedError
from symruin.formula import Formula
from symruin.models import execution, methods
from symruin.models.method import Method
from symruin.models.settings import Settings
from symruin.models.table import METHODS
from symruin.parsing.exact import whole
from symruin.process import Process
from symruin.quantities import RUIN_PROBABILITY, Cell, Quantity, Shape
from symruin.solvers import closed_form
from symruin.solvers.arguments import nearby_fraction
from symruin.theory.ultimate.summary import STATISTICS, Summary
from symruin.value import Value, quotient

# Cells that share the most work, by their keys.
Group = dict[Any, Cell]


def formula_for(process: Process, method: Method, cell: Cell) -> Formula:
    """Return the formula that gives a method's number at a cell, and at all others of its kind."""
    whole(cell.get("k", 0), "k", 0, method.most_order)
    return methods.derived(process, method, method.quantity.options(cell))


def results(
    process: Process, quantity: Quantity, cells: list[Cell], settings: Settings, conditional: bool = False
) -> list[Any]:
    """Return the result for each cell, divided by the probability of ruin if `conditional` is set."""
    if not conditional or process.certain_ruin:
        return _by_kind(process, quantity, cells, settings)
    finer = replace(settings, digits=settings.digits + 2)
    starts: list[Cell] = [{"u": cell["u"], "t": sp.oo} for cell in cells]
    ruin = _by_kind(process, RUIN_PROBABILITY, starts, replace(finer, method="auto"))
    pairs = zip(_by_kind(process, quantity, cells, finer), ruin, strict=True)
    return [quotient(top, bottom, settings.digits) for top, bottom in pairs]


def _by_kind(process: Process, quantity: Quantity, cells: list[Cell], settings: Settings) -> list[Any]:
    """Equal cells are computed once, and cells of one kind together."""
    keys = [tuple(cell.items()) for cell in cells]
    shortcuts = cache(
        lambda asked: [m.shortcut for m in methods.rows_of(asked, False) if m.shortcut and not m.lacks(process)]
    )
    found: dict[Any, Any] = {}
    kinds: dict[tuple[Any, ...], dict[Any, Group]] = {}
    for key, given in dict(zip(keys, cells, strict=True)).items():
        asked, cell = quantity.at(process, given)
        t = cell.get("t")
        groups = kinds.setdefault((asked, t is not sp.oo if "t" in cell else None, t == 0, asked.options(cell)), {})
        known = shortcuts(asked)[0](process, asked, cell, settings.digits) if shortcuts(asked) else None
        known = None if settings.proved and isinstance(known, Value) and known.error else known
        if known is None:
            # Cells that differ only in u and y share the most work, so they stay together.
            groups.setdefault(tuple(item for item in key if item[0] not in ("u", "y")), {})[key] = cell
        else:
            found[key] = _as_proved(known) if settings.proved else known
    for (asked, finite, *_), groups in kinds.items():
        request = methods.Request(asked, False, finite)
        chosen = methods.choose(process, request, settings.method) if groups or settings.method != "auto" else []
        for part in _by_horizon(process, chosen, list(groups.values()), settings):
            answers = _best(process, chosen, [list(group.values()) for group in part], settings)
            found |= zip((key for group in part for key in group), answers, strict=True)
    return [found[key] for key in keys]


def _by_horizon(process: Process, chosen: list[Method], groups: list[Group], settings: Settings) -> list[list[Group]]:
    """Return the groups in parts. A few long horizons are set apart, if the others then go to a far cheaper solver."""
    solvers = [method for method in chosen if method.solve and method.finite is not False]
    horizons = [next(iter(group.values())).get("t") for group in groups]
    if len(solvers) < 2 or len(groups) < 2 or None in horizons or settings.proved:
        return [groups] if groups else []

    def cheapest(part: list[Group]) -> tuple[float, int]:
        cells = [cell for group in part for cell in group.values()]
        return min((method.cost(process, cells, settings.digits), method.piece) for method in solvers)

    whole, piece = cheapest(groups)
    if piece > 1:  # this solver already shares its work between horizons
        return [groups]
    rising = [groups[k] for k in sorted(range(len(groups)), key=lambda k: nearby_fraction(horizons[k], 53))]
    cuts = [[rising[: -(2**n)], rising[-(2**n) :]] for n in range((len(groups) - 1).bit_length())]
    least, parts = min(((sum(cheapest(part)[0] for part in cut), cut) for cut in cuts), key=lambda pair: pair[0])
    return parts if least < whole / 2 else [groups]


def _as_proved(exact: Any) -> Any:
    if isinstance(exact, Summary):
        return Summary(*(part and _as_proved(part) for _, part in exact.items()))
    if exact.method != "exact":
        raise UnsupportedError("no bound is proved: the sign of the loading is known only by quadrature")
    return replace(exact, proved=True)


def _best(process: Process, chosen: list[Method], groups: list[list[Cell]], settings: Settings) -> list[Any]:
    """Use the cheapest solver, then the next if it cannot reach the digits. Without a solver, use a formula."""
    cells, digits, quantity = [cell for group in groups for cell in group], settings.digits, chosen[0].quantity
    at_once = cells[0].get("t") == 0 and any(method.solve for method in chosen)
    for direct in methods.rows_of(quantity, False) if at_once else ():
        if direct.solve is None or direct.lacks(process):
            continue
        values = direct.solve(process, quantity, cells, digits)
        if not settings.proved:
            return values
        if not all(values):
            # The zeros are exact, and no enclosure of one would ever be narrow enough.
            others = [cell for cell, value in zip(cells, values, strict=True) if value]
            enclosed = iter(_best(process, chosen, [others], settings) if others else [])
            return [next(enclosed) if value else _as_proved(value) for value in values]
    if settings.proved:
        chosen = [method for method in chosen if method.prove or method.is_elementary(process)] or _no_proof(chosen)
    costs = {method: method.cost(process, cells, digits) for method in chosen if method.solve is not None}
    solvers = sorted((method for method in costs if costs[method] < math.inf), key=costs.__getitem__)
    failure = None
    for method in solvers or list(costs)[:1] or chosen[:1]:
        task = partial(_compute, process, METHODS.index(method), digits, settings.proved)
        try:
            return execution.run(task, execution.in_pieces(groups, method.piece), settings.executor, settings.progress)
        except PrecisionError as error:
            failure = failure or error
        except UnsupportedError:
            if failure is None:
                raise
    assert failure is not None
    raise failure


def _no_proof(chosen: list[Method]) -> list[Method]:
    raise UnsupportedError(
        f"no proved bound is known for {chosen[0].quantity} by {' or '.join(dict.fromkeys(m.name for m in chosen))}: "
        "there is one for the method 'roots' with rational laws, for 'walk' with phase-type laws, and for ruin in "
        "finite time by 'lattice'"
    )


def _compute(process: Process, row: int, digits: int, proved: bool, cells: list[Cell]) -> list[Any]:
    """Return one piece. The method is named by its row, so that the task can be pickled."""
    method, evaluate = METHODS[row], closed_form.prove if proved else closed_form.solve
    if (solve := method.prove if proved else method.solve) is not None:
        return solve(process, method.quantity, cells, digits)
    if method.compose is not None:

        def ask(quantity: Quantity, cells: list[Cell], digits: int) -> list[Any]:
            return results(process, quantity, cells, Settings(digits))

        return method.compose(ask, process, method.quantity, cells, digits)
    if method.quantity.shape is Shape.SUMMARY:
        columns = [evaluate(methods.derived(process, method, (name,)), cells, digits) for name in STATISTICS]
        return [Summary(*parts) for parts in zip(*columns, strict=True)]
    return evaluate(formula_for(process, method, cells[0]), list(map(method.quantity.lettered, cells)), digits)
