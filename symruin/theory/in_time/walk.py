"""Series in time for the renewal model with phase-type laws, by counting phases. It needs no transform and no root.

Mark the surplus with a Poisson process at the claims' fastest rate b, so that it starts with Poisson(b u) marks.
Events come at the rate L = a + c b, for the waits' fastest rate a: each adds a mark, or moves the wait on. A claim uses
up marks, changing phase at each, and ruins the insurer if it outlasts them. The formula is linear in each law's first
probabilities and converges absolutely whatever their signs, so it holds for negative weights too.

    W(k, j, i)   the mean penalty of a ruin at the kth event from now, with j marks and the wait in phase i
    C(k, j, i)   the same while a claim is in phase i; claims with one rate need none
    F(k, j, i)   the same in a first wait that has a law of its own
    V, S         the same at the start of a wait and of a claim, where that is a long sum
    pi(k)        the same from the surplus u, which holds j marks with probability P(j)
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import groupby
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from symruin.algebra.workspace import cases, equation, laplace
from symruin.laws import Law
from symruin.laws.phases import PhaseForm, signed_coxian_form
from symruin.process import Process
from symruin.theory.components import Means, components, named_penalty
from symruin.theory.derivation import Derivation
from symruin.theory.stages import has_one_rate, poisson

# A mean penalty, from the counts of events and marks and any phase.
State = Callable[..., sp.Expr]


@lru_cache(maxsize=64)
def _form(law: Law) -> PhaseForm | None:
    """Return a law's phases: one chain if it has one rate, and with negative weights if it has no other form."""
    if not law.is_rational:
        return None
    own = None if has_one_rate(law.rational_form) else law.phase_form
    return own or signed_coxian_form(law.rational_form)


def applies(process: Process) -> bool:
    """Say whether all the laws have phases."""
    return all(map(_form, process.laws))


def _by_phase(claims: Law, form: PhaseForm, penalty: Means) -> Means:
    """Return the mean penalty of what remains of a claim from each phase.

    The n components solve one differential equation of order n, so n derivatives at 0 give a density's coordinates.
    A redundant phase may lie outside their span. The deficit's law never does, and the map is linear.
    """
    if all(mean == 1 for mean in penalty):
        return (sp.S.One,) * len(form.rows)
    count, columns = len(penalty), [form.exits]
    while len(columns) < count:
        columns.append([sp.expand(sum(q * columns[-1][j] for j, q in row.items())) for row in form.rows])
    phases, basis = list(zip(*columns, strict=True)), [_derivatives(part.law, count) for part in components(claims)]
    if set(phases) <= set(basis):
        return [penalty[basis.index(phase)] for phase in phases]
    both = DomainMatrix.from_Matrix(sp.Matrix([*basis, *phases]).T).to_field()
    coordinates = both.rref()[0].to_Matrix()[:, count:].T.tolist()
    return [sp.Add(*(sp.factor(part) * mean for part, mean in zip(row, penalty, strict=True))) for row in coordinates]


def _derivatives(law: Law, count: int) -> tuple[sp.Expr, ...]:
    """Return a density's first derivatives at 0, which are the coefficients of its transform in 1/s."""
    top, bottom = law.rational_form.numerator, law.rational_form.denominator
    quotient = (top * sp.Poly(top.gen**count, top.gen)).quo(bottom)
    return tuple(sp.expand(quotient.nth(count - 1 - n)) for n in range(count))


class _Phases:
    """The states of a wait or of a claim as one function, with an index for the phase if there are several."""

    def __init__(self, d: Derivation, form: PhaseForm, name: str) -> None:
        self.d, self.form, self.function = d, form, d.names.function(name)
        self.k, self.j, self.i = map(d.index, "kji")

    def __call__(self, k: Any, j: Any, i: Any) -> sp.Expr:
        return self.function(k, j, i) if len(self.form.rows) > 1 else self.function(k, j)

    def start(self, k: Any, j: Any) -> sp.Expr:
        """Return the mean over the first phase."""
        return sp.Add(*(weight * self(k, j, i) for i, weight in enumerate(self.form.initial, 1)))

    def define(self, edges: Sequence[Any], rate: sp.Expr, rule: Callable[..., sp.Expr], at: tuple[Any, Any]) -> None:
        """Define the function. Neighbouring phases that move alike share one case.

        `rule` takes the phase, the rate of ending, and the other moves at events of this `rate`, which lead to `at`.
        """
        form, found = self.form, list(edges)
        moves = [{j - i: q for j, q in row.items()} for i, row in enumerate(form.uniformised(rate))]
        for (row, leaving), run in groupby(enumerate(zip(moves, form.exits, strict=True), 1), lambda pair: pair[1]):
            first, *others = (place for place, _ in run)
            i, last = self.i if others else first, first + len(others)
            test = True if last == len(moves) else self.i <= last if others else sp.Eq(self.i, last)
            found.append((rule(i, leaving, sp.Add(*(q * self(*at, i + step) for step, q in row.items()))), test))
        self.d.where.append(equation(self(self.k, self.j, self.i), cases(*found)))


def _named(d: Derivation, name: str, state: State, uses: int) -> State:
    """Return a state as a definition, if it is a sum that would be written out several times."""
    k, j = map(d.index, "kj")
    return d.define(name, (k, j), state(k, j)) if uses > 1 and state(k, j).is_Add else state


def _walk(
    d: Derivation, claims: PhaseForm, waits: PhaseForm, first: PhaseForm, penalty: Means
) -> tuple[State, sp.Expr, sp.Expr]:
    """Define the recurrences. Return the state at time 0, and the rates of marks and of events."""
    k, j, i = map(d.index, "kji")
    fastest = PhaseForm((), waits.rows + first.shifted(len(waits.rows))).fastest
    mark_rate, wait_rate = d.abbreviate("b", claims.fastest), d.abbreviate("a", fastest)
    gain, size = d.process.premium * mark_rate, len(claims.rows)
    rate, waiting = d.abbreviate("L", wait_rate + gain), _Phases(d, waits, "W")
    fresh = _named(d, "V", waiting.start, 2)
    if has_one_rate(d.process.claims.rational_form):
        # A claim takes a bounded number of marks at once, and a count of -n is an Erlang(n) deficit.
        def claim(k: Any, j: Any) -> sp.Expr:
            return sp.Add(*(weight * fresh(k, j - size + n) for n, weight in enumerate(claims.initial)))

        ruined = _ruined(named_penalty(d, penalty), sp.Eq(k, 0), j < 0, lambda n: sp.Eq(j, -n))
        edges = [*ruined, (0, (j < 0) | (j >= size * k))]
    else:
        paying, edges = _Phases(d, claims, "C"), [(0, sp.Eq(k, 0))]
        means = named_penalty(d, _by_phase(d.process.claims, claims, penalty))
        ruined = _ruined(means, sp.Eq(k, 0) & sp.Eq(j, 0), sp.true, lambda n: sp.Eq(i, n))
        claim = paying.start  # type: ignore[assignment]

        def pay(_: Any, leaving: sp.Expr, moved: sp.Expr) -> sp.Expr:
            return (moved + leaving * fresh(k, j - 1)) / mark_rate

        paying.define([*ruined, (0, sp.Eq(j, 0))], mark_rate, pay, (k, j - 1))
    ended = _named(d, "S", claim, sum(leaving != 0 for leaving in waits.exits))

    def wait(state: State, phase: Any, leaving: sp.Expr, moved: sp.Expr) -> sp.Expr:
        return (gain * state(k - 1, j + 1, phase) + moved + leaving * ended(k - 1, j)) / rate

    waiting.define(edges, wait_rate, partial(wait, waiting), (k - 1, j))
    if first == waits:
        return fresh, mark_rate, rate
    opening = _Phases(d, first, "F")
    opening.define([(0, sp.Eq(k, 0))], wait_rate, partial(wait, opening), (k - 1, j))
    return opening.start, mark_rate, rate


def _ruined(means: Means, now: Any, anywhere: Any, at: Callable[[int], Any]) -> list[Any]:
    """Return the cases of ruin: one, if the penalty is the same wherever the claim has got to."""
    if len(set(means)) == 1:
        return [(means[0], now & anywhere)]
    return [(mean, now & at(n)) for n, mean in enumerate(means, 1) if mean != 0]


def in_time(d: Derivation, penalty: Means, cumulative: bool) -> sp.Expr:
    """Return the density of the time of ruin weighted by a penalty, or with `cumulative` its integral up to t."""
    claims, waits, first = map(_form, (d.process.claims, d.process.waits, d.process.first_law))
    assert claims is not None and waits is not None and first is not None
    fresh, mark_rate, rate = _walk(d, claims, waits, first, penalty)
    k, j, marks = d.index("k"), d.index("j"), mark_rate * d.u
    start = d.define("P", (j,), sp.exp(-marks) * poisson(j, marks))
    if has_one_rate(d.process.claims.rational_form):
        # k events end at most k/shortest waits, and a claim takes at most `longest` marks.
        reach = claims.longest * sp.floor((k + max(waits.shortest - first.shortest, 0)) / waits.shortest)
        total = sp.Sum(start(j) * fresh(k, j), (j, 0, reach - 1))
    else:
        # Each factor has one peak in the marks, apart from ripples or zeros that are no longer than a claim's phases.
        total = d.series("m", 0, lambda m: start(m) * fresh(k, m), marks + 8 * claims.longest)
    weights = d.define("pi", (k,), total)

    def transform(weight: sp.Expr) -> sp.Expr:
        return sp.Sum(weight * (rate / (rate + d.delta)) ** k, (k, 1, sp.oo))

    words = "Mark the surplus at the claims' fastest rate. An event adds a mark or moves the wait on, and the kth is at"
    erlang = rate * poisson(k - 1, rate * d.t) * sp.exp(-rate * d.t)
    d.step(f"{words} an Erlang time", laplace(erlang, d.t, d.delta), (rate / (rate + d.delta)) ** k)
    words = "A claim uses up marks, and ruins if it outlasts them. The first event gives the recurrence. With no marks"
    d.step(words, d.sign("phi")(0, d.delta), transform(fresh(k, 0)))
    d.step("A surplus u holds a Poisson number of marks. Invert term by term", d.phi, transform(weights(k)))
    # The Poisson factor falls once k passes L t. The weights rise only while more claims are needed to use up the
    # marks, and the product then peaks at a geometric mean of L t and b u, which is less than their sum.
    # No run of zeros is longer than the phases of a wait and a claim.
    zeros = claims.longest + max(waits.longest, first.longest)
    d.floors.append((k, sp.Max(rate * d.t + marks, 8 * zeros, evaluate=False)))
    if cumulative:
        return sp.Sum(weights(k) * sp.lowergamma(k, rate * d.t) / sp.factorial(k - 1), (k, 1, sp.oo))
    return rate * sp.exp(-rate * d.t) * sp.Sum(weights(k) * poisson(k - 1, rate * d.t), (k, 1, sp.oo))
