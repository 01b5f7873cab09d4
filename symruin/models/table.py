"""Which method gives which quantity. A new method is one row. Where "auto" wants a formula, the first row wins."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from symruin.solvers import contour, general, inversion, walk
from symruin.solvers.cells import Cell
from symruin.theory import (
    bessel,
    components,
    convolution,
    deficit,
    erlang_series,
    gerber_shiu,
    hypergeometric,
    lagrange,
    lundberg,
    moments,
    renewal,
    residue,
    seal,
    summary,
    transform,
)
from symruin.theory.derivation import Derivation
from symruin.theory.process import Process
from symruin.theory.stages import has_one_rate

# A test of a process, and the words for what it asks.
Need = tuple[Callable[[Process], Any], str]


@dataclass(frozen=True)
class Method:
    """One way to one quantity: a result of `theory`, which gives a formula and its numbers, or a solver.

    `finite` says which horizon the method serves, where the quantity has both. A formula with `from_zero` holds
    only for u = 0, and one without `numbers` is not offered as a numeric method. `prove` is `solve` with proved
    bounds. A grid is cut into pieces of at least `piece` cells: with fewer, too little work would be shared.
    """

    quantity: str
    name: str
    finite: bool | None = None
    derive: Callable[..., Any] | None = None
    needs: tuple[Need, ...] = ()
    solve: Callable[[Process, str, list[Cell], int], list[Any]] | None = None
    cost: Callable[[Process, list[Cell], int], float] = lambda process, cells, digits: 0
    from_zero: bool = False
    numbers: bool = True
    prove: Callable[[Process, str, list[Cell], int], list[Any]] | None = None
    piece: int = 128


def _explicit(law: Any) -> bool:
    return law.sum_density(sp.Dummy(integer=True), sp.Dummy()) is not None


RATIONAL: Need = (lambda p: p.claims.is_rational, "claims with a rational transform")
NOT_RATIONAL: Need = (lambda p: not p.claims.is_rational, "claims whose transform is not rational")
PHASES: Need = (
    lambda p: p.claims.phase_form and p.waits.phase_form,
    "a known phase-type form of the claims and the waits",
)
POISSON: Need = (lambda p: p.intensity is not None, "exponential waits")
NOT_POISSON: Need = (lambda p: p.intensity is None, "waits that are not exponential")
EXPONENTIAL: Need = (lambda p: p.claim_rate is not None, "exponential claims")
PREMIUM: Need = (lambda p: p.premium != 0, "a premium rate above 0")
LOADING: Need = (lambda p: not p.certain_ruin, "a positive loading")
NO_ROOT_AT_0: Need = (lambda p: p.drift != -1 or p.left_count == 1, "a positive loading")
ONE_RATE: Need = (lambda p: has_one_rate(p.claims.rational_form), "Erlang claims, or a mixture of them with one rate")
ERLANG_WAITS: Need = (lambda p: _explicit(p.waits), "exponential or Erlang waits")
ERLANG_OR_MIXED: Need = (hypergeometric.applies, "Erlang claims, or a mixture of exponentials")
CONVOLUTIONS: Need = (lambda p: p.claims.is_rational or _explicit(p.claims), "claims with explicit convolutions")
CLASSICAL = (POISSON, PREMIUM)

# Each quantity in time: its penalty of the deficit, and whether it is integrated up to t.
_IN_TIME: dict[str, tuple[Callable[..., components.Penalty], bool]] = {
    "ruin_probability": (components.no_penalty, True),
    "ruin_time_density": (components.no_penalty, False),
    "deficit_cdf": (components.at_most_y, True),
    "joint_density": (components.density_at_y, False),
}


def _exponential_claims(d: Derivation, penalty: components.Penalty, cumulative: bool) -> sp.Expr:
    """With exponential claims the deficit is independent of the time."""
    return penalty[0] * (
        bessel.by_quadrature(renewal.exponential_claims) if cumulative else renewal.exponential_claims
    )(d)


_SERIES: tuple[tuple[str, Callable[..., sp.Expr], tuple[Need, ...]], ...] = (
    ("hypergeometric", hypergeometric.in_time, (RATIONAL, *CLASSICAL, ERLANG_OR_MIXED)),
    ("erlang_series", erlang_series.in_time, (RATIONAL, *CLASSICAL)),
    ("erlang_series", _exponential_claims, (NOT_POISSON, EXPONENTIAL, ERLANG_WAITS)),
)


def _weighted(series: Callable[..., sp.Expr], quantity: str, d: Derivation) -> sp.Expr:
    penalty, cumulative = _IN_TIME[quantity]
    return series(d, penalty(d), cumulative)


def _component(series: Callable[..., sp.Expr], d: Derivation, place: int, cumulative: bool) -> sp.Expr:
    return series(d, components.only(d, place), cumulative)


def _ultimately(penalty: Callable[..., components.Penalty], d: Derivation, *place: int) -> sp.Expr:
    return deficit.weighted_transform(d, penalty(d, *place[:1]), sp.S.Zero)


def _in_time() -> Iterator[Method]:
    exponential = (*CLASSICAL, EXPONENTIAL)
    yield Method("ruin_time_density", "bessel", None, bessel.ruin_time_density, exponential)
    for quantity, (_, cumulative) in _IN_TIME.items():
        # For psi and w, the series of Dickson and Willmot is the more general, and comes first.
        for name, series, needs in _SERIES if "ruin" not in quantity else _SERIES[::-1]:
            yield Method(quantity, name, cumulative or None, partial(_weighted, series, quantity), needs)
    for name, series, needs in _SERIES:
        yield Method("deficit_components", name, True, partial(_component, series), needs)
    yield Method("ruin_probability", "residue", True, residue.ruin_probability, (RATIONAL, *CLASSICAL))
    yield Method("ruin_probability", "seal", True, seal.ruin_probability, (*CLASSICAL, CONVOLUTIONS))
    yield Method("ruin_probability", "bessel", True, bessel.by_quadrature(bessel.ruin_time_density), exponential)
    explicit = (*CLASSICAL, CONVOLUTIONS)
    for quantity, with_y in (("ruin_time_density", False), ("joint_density", True)):
        derive = partial(convolution.from_no_capital, deficit=with_y)
        yield Method(quantity, "convolution", None, derive, explicit, from_zero=True, numbers=False)
    by_convolutions = convolution.ruin_time_density
    yield Method("ruin_time_density", "convolution", None, by_convolutions, (RATIONAL, *CLASSICAL, ONE_RATE))
    yield Method("ruin_time_density", "convolution", None, by_convolutions, (NOT_RATIONAL, *explicit), numbers=False)


def _by_roots() -> Iterator[Method]:
    def row(quantity: str, derive: Callable[..., Any], *needs: Need, **more: Any) -> Method:
        return Method(quantity, "roots", derive=derive, needs=needs, **more)

    yield row("ruin_probability", transform.ultimate_ruin, RATIONAL, finite=False)
    yield row("ruin_time_transform", transform.ruin_time_transform, RATIONAL)
    yield row("ruin_time_moment", moments.ruin_time_moment, RATIONAL, NO_ROOT_AT_0)
    yield row("ruin_time_summary", summary.statistic, RATIONAL, NO_ROOT_AT_0)
    yield row("adjustment_coefficient", lundberg.adjustment_coefficient, RATIONAL)
    yield row("deficit_cdf", partial(_ultimately, components.at_most_y), RATIONAL, finite=False)
    yield row("deficit_density", partial(_ultimately, components.density_at_y), RATIONAL)
    yield row("deficit_components", partial(_ultimately, components.only), RATIONAL, finite=False)
    yield row("gerber_shiu", gerber_shiu.gerber_shiu, RATIONAL)
    yield row("lundberg_roots", lundberg.one_root, RATIONAL)
    yield row("lundberg_roots", lundberg.one_root, NOT_RATIONAL, numbers=False)
    yield row("lundberg_equation", lundberg.lundberg_equation)
    yield row("double_transform", transform.double_transform)
    yield row("integro_differential_equation", renewal.integro_differential_equation)
    any_claims = {"from_zero": True, "numbers": False}
    yield row("ruin_probability", renewal.moment_from_zero, PREMIUM, finite=False, **any_claims)
    yield row("ruin_time_transform", renewal.transform_from_zero, PREMIUM, **any_claims)
    yield row("ruin_time_moment", renewal.moment_from_zero, LOADING, **any_claims)
    yield row("ruin_time_summary", partial(summary.statistic, moment=renewal.moment_from_zero), LOADING, **any_claims)


def _formulas() -> Iterator[Method]:
    yield from _by_roots()
    yield from _in_time()
    yield Method("ruin_time_moment", "bessel", None, bessel.closed_moment, (*CLASSICAL, EXPONENTIAL, LOADING))
    yield Method("root_expansion", "lagrange", None, lagrange.root_expansion, CLASSICAL)
    yield Method("time_domain", "convolution", None, lagrange.time_domain, (*CLASSICAL, CONVOLUTIONS))


def _any_claims() -> Iterator[Method]:
    def row(quantity: str, finite: bool | None = None) -> Method:
        return Method(quantity, "inversion", finite, None, (NOT_RATIONAL,), general.solve)

    for quantity in ("ruin_probability", "survival_probability", "deficit_cdf"):
        yield from (row(quantity, finite) for finite in (True, False))
    yield from map(row, ("ruin_time_density", "ruin_time_transform", "ruin_time_moment", "ruin_time_summary"))
    yield from map(row, ("deficit_density", "joint_density", "gerber_shiu"))
    yield Method("adjustment_coefficient", "roots", None, None, (NOT_RATIONAL,), general.adjustment_coefficient)
    yield Method("lundberg_roots", "roots", None, None, (NOT_RATIONAL,), general.lundberg_roots)


def _complement(derive: Callable[..., Any], d: Derivation) -> sp.Expr:
    return 1 - derive(d)


def _table() -> Iterator[Method]:
    for quantity in ("survival_probability", *_IN_TIME):
        finite = True if quantity == "survival_probability" or _IN_TIME[quantity][1] else None
        yield Method(
            quantity, "inversion", finite, None, (RATIONAL,), inversion.solve, inversion.estimated_cost, piece=1
        )
        yield Method(
            quantity, "walk", finite, None, (PHASES,), walk.solve, walk.estimated_cost, prove=walk.prove, piece=20_000
        )
    for quantity in ("ruin_time_moment", "ruin_time_summary"):
        yield Method(quantity, "contour", None, None, (RATIONAL,), contour.solve)
    yield from _any_claims()
    for method in _formulas():
        yield method
        if method.quantity == "ruin_probability" and method.derive:
            yield replace(method, quantity="survival_probability", derive=partial(_complement, method.derive))


METHODS = tuple(_table())
