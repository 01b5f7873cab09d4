"""Which method gives which quantity. A new method is one row. Where "auto" wants a formula, the first row wins."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symruin import limits
from symruin import quantities as q
from symruin.models import approximations, atom_rows, kink_rows, scale_rows, wait_rows
from symruin.models.costs import inversion_cost
from symruin.models.method import (
    ANY,
    CONVOLUTIONS,
    EXPONENTIAL,
    LOADING,
    NOT_RATIONAL,
    SMOOTHED,
    VOLATILE,
    WAITS,
    Method,
    Need,
    has_sums,
)
from symruin.process import DIFFUSION, FIRST_WAIT, GENERAL_CLAIMS, GENERAL_WAITS, NO_PREMIUM
from symruin.solvers import arrays, closed_form, general, simulation
from symruin.solvers.phases import doubles, walk
from symruin.solvers.rational import contour, inversion, polynomial_roots
from symruin.theory import components, lundberg
from symruin.theory.derivation import Derivation
from symruin.theory.in_time import (
    bessel,
    brownian,
    convolution,
    erlang_series,
    hypergeometric,
    lagrange,
    residue,
    seal,
    trigonometric,
)
from symruin.theory.in_time import walk as walk_series
from symruin.theory.stages import has_one_rate
from symruin.theory.ultimate import (
    deficit,
    exponential_sum,
    first_fall,
    gerber_shiu,
    moments,
    pollaczek_khinchine,
    renewal,
    spectral,
    summary,
)

_RATIONAL, _ANY_CLAIMS = ANY - {GENERAL_CLAIMS}, frozenset({GENERAL_CLAIMS})
# Volatility occurs only with exponential waits.
_RATIONAL_OR_DIFFUSING, _ANY_OR_DIFFUSING = _RATIONAL | {DIFFUSION}, ANY | {DIFFUSION}
_PARTS = tuple(q.BY_CAUSE.values())
_NOT_POISSON: Need = (lambda p: p.intensity is None, "waits that are not exponential")
_PHASES: Need = (
    lambda p: p.claims.phase_form and p.waits.phase_form,
    "a known phase-type form of the claims and the waits",
)
_SIGNED_PHASES: Need = (walk_series.applies, "a known phase-type form, or real poles, for the claims and the waits")
_NO_ROOT_AT_0: Need = (lambda p: p.drift != -1 or p.left_count == 1, "a positive loading")
_ONE_RATE: Need = (lambda p: has_one_rate(p.claims.rational_form), "Erlang claims, or a mixture of them with one rate")
_SEVERAL_RATES: Need = (lambda p: not has_one_rate(p.claims.rational_form), "claims with several rates")
_ERLANG_WAITS: Need = (lambda p: has_sums(p.waits), "Erlang, gamma or inverse Gaussian waits")
_ERLANG_OR_MIXED: Need = (hypergeometric.applies, "Erlang claims, or a mixture of exponentials")
_CUT: Need = (lambda p: p.claims.cut(sp.Dummy()), "Lomax claims, or gamma claims with a shape below 1")
_DENSITY: Need = (lambda p: p.claims.is_abstract or not p.claims.has_atoms(), "claims with a density")
_NO_LOSS: Need = (lambda p: p.drift != -1, "a loading of 0 or above")
_IN_TIME = (q.RUIN_PROBABILITY, q.RUIN_TIME_DENSITY, q.DEFICIT_CDF, q.JOINT_DENSITY)


def _horizon(quantity: q.Quantity, finite: bool) -> bool | None:
    return finite if quantity.has_horizons else None


def _exponential_claims(d: Derivation, means: components.Means, cumulative: bool) -> sp.Expr:
    """With exponential claims the deficit is independent of the time."""
    density = renewal.exponential_claims
    return means[0] * (bessel.by_quadrature(density) if cumulative else density)(d)


_SERIES: tuple[tuple[str, Callable[..., sp.Expr], tuple[Need, ...], frozenset[Any]], ...] = (
    ("lagrange", _exponential_claims, (EXPONENTIAL,), frozenset()),
    # With several rates the walk has much the shorter recurrences, so there it comes first.
    ("walk", walk_series.in_time, (_SEVERAL_RATES, _SIGNED_PHASES), frozenset()),
    ("hypergeometric", hypergeometric.in_time, (_ERLANG_OR_MIXED,), frozenset()),
    ("erlang_series", erlang_series.in_time, (), frozenset()),
    ("erlang_series", _exponential_claims, (_NOT_POISSON, EXPONENTIAL, _ERLANG_WAITS), _RATIONAL | {GENERAL_WAITS}),
    ("walk", walk_series.in_time, (_SIGNED_PHASES,), _RATIONAL | {FIRST_WAIT}),
)


def _weighted(series: Callable[..., sp.Expr], quantity: q.Quantity, d: Derivation) -> sp.Expr:
    return series(d, components.means_for(d, quantity), not quantity.density)


def _component(series: Callable[..., sp.Expr], d: Derivation, place: int, cumulative: bool) -> sp.Expr:
    return series(d, components.only(d, place), cumulative)


def _ultimately(d: Derivation, means: components.Means, cumulative: bool) -> sp.Expr:
    return deficit.weighted_transform(d, means, sp.S.Zero)


def _in_time() -> Iterator[Method]:
    for quantity in _IN_TIME:
        for name, series, needs, supports in _SERIES:
            derive = partial(_weighted, series, quantity)
            yield Method(quantity, name, derive, needs, supports, _horizon(quantity, True), numbers=name != "walk")
    for name, series, needs, supports in _SERIES:
        yield Method(q.DEFICIT_COMPONENTS, name, partial(_component, series), needs, supports, finite=True)
    yield Method(q.RUIN_TIME_DENSITY, "bessel", bessel.ruin_time_density, (EXPONENTIAL,))
    psi = partial(Method, q.RUIN_PROBABILITY, finite=True)
    yield psi("residue", residue.ruin_probability)
    yield psi("seal", seal.ruin_probability, (CONVOLUTIONS,), _ANY_CLAIMS)
    for quantity in (q.RUIN_PROBABILITY, q.RUIN_TIME_DENSITY, *(part for part in _PARTS if "t" in part.names)):
        derive = partial(brownian.in_time, quantity)
        yield Method(quantity, "seal", derive, (VOLATILE,), frozenset({DIFFUSION}), _horizon(quantity, True))
    yield psi("bessel", bessel.by_quadrature(bessel.ruin_time_density), (EXPONENTIAL,))
    for quantity in (q.RUIN_TIME_DENSITY, q.JOINT_DENSITY):
        derive = partial(convolution.from_no_capital, deficit=quantity.penalty != "one")
        yield Method(quantity, "convolution", derive, (CONVOLUTIONS,), _ANY_CLAIMS, from_zero=True, numbers=False)
    density = partial(Method, q.RUIN_TIME_DENSITY, "convolution", convolution.ruin_time_density)
    yield density((_ONE_RATE,))
    yield density((NOT_RATIONAL, CONVOLUTIONS), _ANY_CLAIMS, numbers=False)


def _by_roots() -> Iterator[Method]:
    def row(quantity: q.Quantity, derive: Callable[..., Any], *needs: Need, **more: Any) -> Method:
        return Method(quantity, "roots", derive, needs, finite=_horizon(quantity, False), **more)

    closed = partial(row, supports=_RATIONAL_OR_DIFFUSING | WAITS, elementary=True)
    yield closed(q.RUIN_PROBABILITY, exponential_sum.ultimate_ruin)
    yield closed(q.RUIN_TIME_TRANSFORM, exponential_sum.ruin_time_transform)
    yield closed(q.RUIN_TIME_MOMENT, moments.ruin_time_moment, _NO_ROOT_AT_0)
    yield closed(q.RUIN_TIME_SUMMARY, summary.statistic, _NO_ROOT_AT_0)
    yield closed(q.ADJUSTMENT_COEFFICIENT, lundberg.adjustment_coefficient)
    for quantity in (q.DEFICIT_CDF, q.DEFICIT_DENSITY):
        yield closed(quantity, partial(_weighted, _ultimately, quantity))
    for quantity in _PARTS:
        if not quantity.density:
            yield closed(quantity, partial(deficit.by_cause, quantity))
    yield closed(q.DEFICIT_COMPONENTS, partial(_component, _ultimately), supports=_RATIONAL | WAITS)
    yield closed(q.GERBER_SHIU, gerber_shiu.gerber_shiu)
    roots = partial(row, q.LUNDBERG_ROOTS, lundberg.one_root)
    yield roots(supports=_RATIONAL_OR_DIFFUSING | {FIRST_WAIT}, solve=polynomial_roots.lundberg_roots)
    yield roots(supports=_ANY_OR_DIFFUSING | WAITS, numbers=False)
    yield row(q.LUNDBERG_EQUATION, lundberg.lundberg_equation, supports=_ANY_OR_DIFFUSING | WAITS)
    yield row(q.DOUBLE_TRANSFORM, exponential_sum.double_transform, supports=_ANY_OR_DIFFUSING)
    yield row(q.INTEGRO_DIFFERENTIAL_EQUATION, renewal.integro_differential_equation, supports=_ANY_OR_DIFFUSING)
    from_zero = partial(row, supports=ANY - {NO_PREMIUM}, from_zero=True, numbers=False)
    yield from_zero(q.RUIN_PROBABILITY, renewal.moment_from_zero)
    yield from_zero(q.RUIN_TIME_TRANSFORM, renewal.transform_from_zero)
    yield from_zero(q.RUIN_TIME_MOMENT, renewal.moment_from_zero, LOADING)
    yield from_zero(q.RUIN_TIME_SUMMARY, partial(summary.statistic, moment=renewal.moment_from_zero), LOADING)


def _for_any_claims() -> Iterator[Method]:
    row = partial(Method, supports=_ANY_CLAIMS, numbers=False)
    yield row(q.RUIN_PROBABILITY, "spectral", spectral.ruin_probability, (_CUT, LOADING), finite=False)
    yield row(q.RUIN_PROBABILITY, "pollaczek_khinchine", pollaczek_khinchine.ruin_probability, (LOADING,), finite=False)
    yield row(q.RENEWAL_EQUATION, "roots", first_fall.renewal_equation, (_DENSITY,))
    from_zero = partial(row, from_zero=True)
    yield from_zero(q.GERBER_SHIU, "roots", first_fall.gerber_shiu, (_DENSITY,))
    yield from_zero(q.DEFICIT_DENSITY, "roots", first_fall.deficit_density, (_NO_LOSS,))
    yield from_zero(q.DEFICIT_CDF, "roots", first_fall.deficit_cdf, (_NO_LOSS,), finite=False)
    needs = (NOT_RATIONAL, LOADING, approximations.LIGHT)
    yield row(
        q.ADJUSTMENT_COEFFICIENT,
        "roots",
        approximations.named_exponent,
        needs,
        supports=_ANY_OR_DIFFUSING - {NO_PREMIUM} | {FIRST_WAIT},
    )


def _formulas() -> Iterator[Method]:
    for quantity in (part for part in _PARTS if part.penalty == "oscillation"):
        for finite in (True, False) if quantity.has_horizons else (None,):
            yield Method(quantity, "roots", deficit.no_oscillation, supports=ANY | WAITS, finite=finite, numbers=False)
    yield from atom_rows.ROWS
    yield from _by_roots()
    yield from _for_any_claims()
    yield from _in_time()
    yield Method(q.RUIN_PROBABILITY, "trigonometric", trigonometric.ruin_probability, (EXPONENTIAL,), finite=True)
    yield Method(q.RUIN_TIME_DENSITY, "trigonometric", trigonometric.ruin_time_density, (EXPONENTIAL,))
    needs = (EXPONENTIAL, LOADING)
    yield Method(q.RUIN_TIME_MOMENT, "bessel", bessel.closed_moment, needs, most_order=limits.MAX_MOMENT)
    yield Method(q.ROOT_EXPANSION, "lagrange", lagrange.root_expansion, supports=_ANY_CLAIMS)
    yield Method(q.TIME_DOMAIN, "convolution", lagrange.time_domain, (CONVOLUTIONS,), _ANY_CLAIMS)
    yield from scale_rows.ROWS


def _solvers() -> Iterator[Method]:
    for quantity in (q.SURVIVAL_PROBABILITY, *_IN_TIME, *(part for part in _PARTS if "t" in part.names)):
        row = partial(Method, quantity, supports=_RATIONAL_OR_DIFFUSING, finite=_horizon(quantity, True))
        yield row("inversion", solve=inversion.solve, cost=inversion.estimated_cost, piece=1)
    for quantity in (q.SURVIVAL_PROBABILITY, *_IN_TIME):
        row = partial(Method, quantity, supports=_RATIONAL, finite=_horizon(quantity, True))
        own: dict[str, Any] = {"solve": walk.solve, "prove": walk.prove, "kernel": doubles.finite_time}
        yield row("walk", needs=(_PHASES,), cost=walk.estimated_cost, piece=20_000, **own)
    for quantity in (q.RUIN_TIME_MOMENT, q.RUIN_TIME_SUMMARY):
        yield Method(quantity, "contour", supports=_RATIONAL_OR_DIFFUSING, solve=contour.solve)
    others = partial(Method, needs=(NOT_RATIONAL, SMOOTHED), supports=_ANY_OR_DIFFUSING)
    for quantity in (
        q.SURVIVAL_PROBABILITY,
        *_IN_TIME,
        q.RUIN_TIME_TRANSFORM,
        q.DEFICIT_DENSITY,
        q.GERBER_SHIU,
        *_PARTS,
    ):
        for finite in (True, False) if quantity.has_horizons else (None,):
            own = {"solve": arrays.solve, "kernel": arrays.in_doubles}
            yield others(quantity, "inversion", finite=finite, cost=inversion_cost, **own)
    for quantity in (q.RUIN_TIME_MOMENT, q.RUIN_TIME_SUMMARY):
        yield others(quantity, "inversion", solve=general.solve, cost=inversion_cost)
    others = partial(others, needs=(NOT_RATIONAL,), supports=_ANY_OR_DIFFUSING | {FIRST_WAIT})
    yield others(q.ADJUSTMENT_COEFFICIENT, "roots", solve=general.adjustment_coefficient)
    yield others(q.LUNDBERG_ROOTS, "roots", solve=general.lundberg_roots)


def _unnamed() -> Iterator[Method]:
    """Yield the methods that `method=` does not name."""
    row = partial(Method, supports=_ANY_OR_DIFFUSING | WAITS, named=False)
    for quantity in (*q.QUANTITIES.values(), *_PARTS):
        if quantity is q.CLAIM_COUNT:
            yield row(quantity, "exact", shortcut=closed_form.known, supports=ANY | WAITS)
        elif quantity.exact and quantity not in scale_rows.QUANTITIES:
            yield row(quantity, "exact", shortcut=closed_form.known)
    for quantity in (q.RUIN_TIME_DENSITY, q.BY_CAUSE[q.RUIN_TIME_DENSITY, "claim"], q.JOINT_DENSITY):
        yield row(quantity, "exact", solve=closed_form.at_time_zero, needs=(closed_form.EXPLICIT_AT_TIME_ZERO,))
    for quantity in (q.RUIN_PROBABILITY, q.SURVIVAL_PROBABILITY):
        yield Method(quantity, "ladder", needs=(_PHASES, LOADING), finite=False, kernel=doubles.ultimate, named=False)
    yield row(q.SIMULATION, "simulation", call=simulation.count_ruined)
    yield Method(q.INVERSE_ROOT_SERIES, "series", call=residue.inverse_root_series, named=False)
    yield from approximations.ROWS


def _complement(derive: Callable[..., Any], d: Derivation) -> sp.Expr:
    return 1 - derive(d)


def _table() -> Iterator[Method]:
    yield from _unnamed()
    yield from _solvers()
    yield from kink_rows.ROWS
    for method in _formulas():
        yield method
        for quantity in q.QUANTITIES.values():
            if quantity.complement is method.quantity and method.derive:
                yield replace(method, quantity=quantity, derive=partial(_complement, method.derive))
    yield from wait_rows.ROWS


METHODS = tuple(_table())
