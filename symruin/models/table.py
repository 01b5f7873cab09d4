"""Which method gives which quantity. A new method is one row. Where "auto" wants a formula, the first row wins."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symruin import limits
from symruin import quantities as q
from symruin.laws import Law
from symruin.models import approximations
from symruin.models.method import ANY, LOADING, Method, Need
from symruin.process import GENERAL_CLAIMS, NO_PREMIUM
from symruin.solvers import closed_form, general, simulation
from symruin.solvers.phases import doubles, walk
from symruin.solvers.rational import contour, inversion, polynomial_roots
from symruin.theory import components, lundberg
from symruin.theory.derivation import Derivation
from symruin.theory.in_time import (
    bessel,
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


def _explicit(law: Law) -> bool:
    return law.sum_density(sp.Dummy(integer=True), sp.Dummy()) is not None


_RATIONAL, _ANY_CLAIMS = ANY - {GENERAL_CLAIMS}, frozenset({GENERAL_CLAIMS})
_NOT_RATIONAL: Need = (lambda p: not p.claims.is_rational, "claims whose transform is not rational")
_NOT_POISSON: Need = (lambda p: p.intensity is None, "waits that are not exponential")
_PHASES: Need = (
    lambda p: p.claims.phase_form and p.waits.phase_form,
    "a known phase-type form of the claims and the waits",
)
_SIGNED_PHASES: Need = (walk_series.applies, "a known phase-type form, or real poles, for the claims and the waits")
_EXPONENTIAL: Need = (lambda p: p.claim_rate is not None, "exponential claims")
_NO_ROOT_AT_0: Need = (lambda p: p.drift != -1 or p.left_count == 1, "a positive loading")
_ONE_RATE: Need = (lambda p: has_one_rate(p.claims.rational_form), "Erlang claims, or a mixture of them with one rate")
_SEVERAL_RATES: Need = (lambda p: not has_one_rate(p.claims.rational_form), "claims with several rates")
_ERLANG_WAITS: Need = (lambda p: _explicit(p.waits), "exponential or Erlang waits")
_ERLANG_OR_MIXED: Need = (hypergeometric.applies, "Erlang claims, or a mixture of exponentials")
_CONVOLUTIONS: Need = (lambda p: p.claims.is_rational or _explicit(p.claims), "claims with explicit convolutions")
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
    ("lagrange", _exponential_claims, (_EXPONENTIAL,), frozenset()),
    # With several rates the walk has much the shorter recurrences, so there it comes first.
    ("walk", walk_series.in_time, (_SEVERAL_RATES, _SIGNED_PHASES), frozenset()),
    ("hypergeometric", hypergeometric.in_time, (_ERLANG_OR_MIXED,), frozenset()),
    ("erlang_series", erlang_series.in_time, (), frozenset()),
    ("erlang_series", _exponential_claims, (_NOT_POISSON, _EXPONENTIAL, _ERLANG_WAITS), _RATIONAL),
    ("walk", walk_series.in_time, (_SIGNED_PHASES,), _RATIONAL),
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
    yield Method(q.RUIN_TIME_DENSITY, "bessel", bessel.ruin_time_density, (_EXPONENTIAL,))
    psi = partial(Method, q.RUIN_PROBABILITY, finite=True)
    yield psi("residue", residue.ruin_probability)
    yield psi("seal", seal.ruin_probability, (_CONVOLUTIONS,), _ANY_CLAIMS)
    yield psi("bessel", bessel.by_quadrature(bessel.ruin_time_density), (_EXPONENTIAL,))
    for quantity in (q.RUIN_TIME_DENSITY, q.JOINT_DENSITY):
        derive = partial(convolution.from_no_capital, deficit=quantity.penalty != "one")
        yield Method(quantity, "convolution", derive, (_CONVOLUTIONS,), _ANY_CLAIMS, from_zero=True, numbers=False)
    density = partial(Method, q.RUIN_TIME_DENSITY, "convolution", convolution.ruin_time_density)
    yield density((_ONE_RATE,))
    yield density((_NOT_RATIONAL, _CONVOLUTIONS), _ANY_CLAIMS, numbers=False)


def _by_roots() -> Iterator[Method]:
    def row(quantity: q.Quantity, derive: Callable[..., Any], *needs: Need, **more: Any) -> Method:
        return Method(quantity, "roots", derive, needs, finite=_horizon(quantity, False), **more)

    closed = partial(row, supports=_RATIONAL, elementary=True)
    yield closed(q.RUIN_PROBABILITY, exponential_sum.ultimate_ruin)
    yield closed(q.RUIN_TIME_TRANSFORM, exponential_sum.ruin_time_transform)
    yield closed(q.RUIN_TIME_MOMENT, moments.ruin_time_moment, _NO_ROOT_AT_0)
    yield closed(q.RUIN_TIME_SUMMARY, summary.statistic, _NO_ROOT_AT_0)
    yield closed(q.ADJUSTMENT_COEFFICIENT, lundberg.adjustment_coefficient)
    for quantity in (q.DEFICIT_CDF, q.DEFICIT_DENSITY):
        yield closed(quantity, partial(_weighted, _ultimately, quantity))
    yield closed(q.DEFICIT_COMPONENTS, partial(_component, _ultimately))
    yield closed(q.GERBER_SHIU, gerber_shiu.gerber_shiu)
    yield row(q.LUNDBERG_ROOTS, lundberg.one_root, supports=_RATIONAL, solve=polynomial_roots.lundberg_roots)
    yield row(q.LUNDBERG_ROOTS, lundberg.one_root, _NOT_RATIONAL, supports=ANY, numbers=False)
    yield row(q.LUNDBERG_EQUATION, lundberg.lundberg_equation, supports=ANY)
    yield row(q.DOUBLE_TRANSFORM, exponential_sum.double_transform, supports=ANY)
    yield row(q.INTEGRO_DIFFERENTIAL_EQUATION, renewal.integro_differential_equation, supports=ANY)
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
    needs = (_NOT_RATIONAL, LOADING, approximations.LIGHT)
    yield row(q.ADJUSTMENT_COEFFICIENT, "roots", approximations.named_exponent, needs, supports=ANY - {NO_PREMIUM})


def _formulas() -> Iterator[Method]:
    yield from _by_roots()
    yield from _for_any_claims()
    yield from _in_time()
    yield Method(q.RUIN_PROBABILITY, "trigonometric", trigonometric.ruin_probability, (_EXPONENTIAL,), finite=True)
    yield Method(q.RUIN_TIME_DENSITY, "trigonometric", trigonometric.ruin_time_density, (_EXPONENTIAL,))
    needs = (_EXPONENTIAL, LOADING)
    yield Method(q.RUIN_TIME_MOMENT, "bessel", bessel.closed_moment, needs, most_order=limits.MAX_MOMENT)
    yield Method(q.ROOT_EXPANSION, "lagrange", lagrange.root_expansion, supports=_ANY_CLAIMS)
    yield Method(q.TIME_DOMAIN, "convolution", lagrange.time_domain, (_CONVOLUTIONS,), _ANY_CLAIMS)


def _solvers() -> Iterator[Method]:
    for quantity in (q.SURVIVAL_PROBABILITY, *_IN_TIME):
        row = partial(Method, quantity, supports=_RATIONAL, finite=_horizon(quantity, True))
        yield row("inversion", solve=inversion.solve, cost=inversion.estimated_cost, piece=1)
        own: dict[str, Any] = {"solve": walk.solve, "prove": walk.prove, "kernel": doubles.finite_time}
        yield row("walk", needs=(_PHASES,), cost=walk.estimated_cost, piece=20_000, **own)
    for quantity in (q.RUIN_TIME_MOMENT, q.RUIN_TIME_SUMMARY):
        yield Method(quantity, "contour", supports=_RATIONAL, solve=contour.solve)
    others = partial(Method, needs=(_NOT_RATIONAL,), supports=ANY)
    for quantity in (q.SURVIVAL_PROBABILITY, *_IN_TIME, q.RUIN_TIME_TRANSFORM, q.DEFICIT_DENSITY, q.GERBER_SHIU):
        for finite in (True, False) if quantity.has_horizons else (None,):
            yield others(quantity, "inversion", finite=finite, solve=general.solve)
    yield from (others(each, "inversion", solve=general.solve) for each in (q.RUIN_TIME_MOMENT, q.RUIN_TIME_SUMMARY))
    yield others(q.ADJUSTMENT_COEFFICIENT, "roots", solve=general.adjustment_coefficient)
    yield others(q.LUNDBERG_ROOTS, "roots", solve=general.lundberg_roots)


def _unnamed() -> Iterator[Method]:
    """Yield the methods that `method=` does not name."""
    row = partial(Method, supports=ANY, named=False)
    for quantity in q.QUANTITIES.values():
        if quantity.exact:
            yield row(quantity, "exact", shortcut=closed_form.known)
    for quantity in (q.RUIN_TIME_DENSITY, q.JOINT_DENSITY):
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
    for method in _formulas():
        yield method
        for quantity in q.QUANTITIES.values():
            if quantity.complement is method.quantity and method.derive:
                yield replace(method, quantity=quantity, derive=partial(_complement, method.derive))


METHODS = tuple(_table())
