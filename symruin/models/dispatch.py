"""Hand each cell of a numeric call to a method."""

from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symruin import limits
from symruin.errors import PrecisionError, UnsupportedError
from symruin.formula import Formula
from symruin.models import execution, methods
from symruin.models.settings import Settings
from symruin.models.table import METHODS, Method
from symruin.parsing.exact import whole
from symruin.solvers import closed_form
from symruin.solvers.cells import Cell
from symruin.solvers.roots import lundberg_roots
from symruin.theory.process import Process
from symruin.theory.summary import STATISTICS, Summary
from symruin.value import Value, quotient


def moment_order(k: Any, method: Method) -> int:
    """Return the order of a moment that a method is to derive."""
    return whole(k, "k", 0, limits.MAX_MOMENT if method.name == "bessel" else limits.MAX_SYMBOLIC_MOMENT)


def formula_for(process: Process, method: Method, cell: Cell) -> Formula:
    """Return the formula that gives a method's number at a cell, and at all others of its kind."""
    if method.quantity == "ruin_time_moment":
        return methods.derived(process, method, (moment_order(cell["k"], method), False))
    if method.quantity == "gerber_shiu":
        return methods.derived(process, method, (cell["penalty"], cell["delta"] == 0))
    return methods.derived(process, method, ())


def results(
    process: Process, quantity: str, cells: list[Cell], settings: Settings, conditional: bool = False
) -> list[Any]:
    """Return the result for each cell, divided by the probability of ruin if `conditional` is set."""
    if not conditional or process.certain_ruin:
        return _by_kind(process, quantity, cells, settings)
    finer = replace(settings, digits=settings.digits + 2)
    starts: list[Cell] = [{"u": cell["u"], "t": sp.oo} for cell in cells]
    ruin = _by_kind(process, "ruin_probability", starts, replace(finer, method="auto"))
    pairs = zip(_by_kind(process, quantity, cells, finer), ruin, strict=True)
    return [quotient(top, bottom, settings.digits) for top, bottom in pairs]


def _by_kind(process: Process, quantity: str, cells: list[Cell], settings: Settings) -> list[Any]:
    """Equal cells are computed once, and cells of one kind together."""
    keys = [tuple(cell.items()) for cell in cells]
    found: dict[Any, Any] = {}
    kinds: dict[tuple[Any, ...], dict[Any, list[Any]]] = {}
    for key, cell in dict(zip(keys, cells, strict=True)).items():
        finite = cell["t"] is not sp.oo if "t" in cell else None
        known = None if quantity == "lundberg_roots" else closed_form.known(process, quantity, cell, settings.digits)
        special = (cell.get("k"), cell.get("t") is sp.S.Zero, "penalty" in cell and cell["delta"] == 0)
        groups = kinds.setdefault((finite, cell.get("y") is sp.oo, special), {})
        if known is None:
            # Cells that differ only in u and y share the most work, so they stay together.
            groups.setdefault(tuple(item for item in key if item[0] not in ("u", "y")), []).append(key)
        else:
            found[key] = _as_proved(known) if settings.proved else known
    for (finite, any_deficit, _), groups in kinds.items():
        request = methods.Request("ruin_probability" if any_deficit else quantity, False, finite)
        chosen = methods.choose(process, request, settings.method) if groups or settings.method != "auto" else []
        asked: list[list[Cell]] = [
            [{name: value for name, value in key if not (any_deficit and name == "y")} for key in group]
            for group in groups.values()
        ]
        answers = _best(process, chosen, asked, settings) if groups else []
        found |= zip((key for group in groups.values() for key in group), answers, strict=True)
    return [found[key] for key in keys]


def _as_proved(exact: Any) -> Any:
    if isinstance(exact, Summary):
        return Summary(*(part and _as_proved(part) for _, part in exact.items()))
    return replace(exact, proved=True)


def _best(process: Process, chosen: list[Method], groups: list[list[Cell]], settings: Settings) -> list[Any]:
    """Use the cheapest solver, then the next if it cannot reach the digits. Without a solver, use a formula."""
    cells, digits = [cell for group in groups for cell in group], settings.digits
    if (
        any(method.solve for method in chosen)
        and cells[0].get("t") == 0
        and closed_form.is_explicit_at_time_zero(process)
    ):
        values = closed_form.at_time_zero(process, cells, digits)
        if not settings.proved:
            return values
        if not all(values):
            # The zeros are exact, and no enclosure of one would ever be narrow enough.
            others = [cell for cell, value in zip(cells, values, strict=True) if value]
            enclosed = iter(_best(process, chosen, [others], settings) if others else [])
            return [next(enclosed) if value else _as_proved(value) for value in values]
    if settings.proved:
        chosen = _provers(process, chosen)
    solvers = [method for method in chosen if method.solve is not None]
    failure = None
    for method in sorted(solvers, key=lambda method: method.cost(process, cells, digits)) or chosen[:1]:
        task = partial(_compute, process, METHODS.index(method), digits, settings.proved)
        try:
            return execution.run(task, execution.in_pieces(groups, method.piece), settings.executor, settings.progress)
        except PrecisionError as error:
            failure = failure or error
    assert failure is not None
    raise failure


def _provers(process: Process, chosen: list[Method]) -> list[Method]:
    def can(method: Method) -> bool:
        in_roots = method.name == "roots" and method.derive is not None and method.quantity != "lundberg_roots"
        return method.prove is not None or (in_roots and process.claims.is_rational)

    if provers := list(filter(can, chosen)):
        return provers
    raise UnsupportedError(
        f"no proved bound is known for {chosen[0].quantity} by {' or '.join(dict.fromkeys(m.name for m in chosen))}: "
        "there is one for the method 'roots' with rational laws, and for 'walk' with phase-type laws"
    )


def _compute(process: Process, row: int, digits: int, proved: bool, cells: list[Cell]) -> list[Any]:
    """Return one piece. The method is named by its row, so that the task can be pickled."""
    method, evaluate = METHODS[row], closed_form.prove if proved else closed_form.solve
    if (solve := method.prove if proved else method.solve) is not None:
        return solve(process, method.quantity, cells, digits)
    if method.quantity == "lundberg_roots":
        return [lundberg_roots(process, cell["delta"], digits) for cell in cells]
    if method.quantity == "ruin_time_summary":
        columns: list[list[Value]] = [
            evaluate(methods.derived(process, method, (name,)), cells, digits) for name in STATISTICS
        ]
        return [Summary(*parts) for parts in zip(*columns, strict=True)]
    return evaluate(formula_for(process, method, cells[0]), cells, digits)
