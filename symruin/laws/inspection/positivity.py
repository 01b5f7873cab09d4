"""Search a density for a point where it is certainly negative."""

from functools import lru_cache

import sympy as sp

from symruin.algebra.requirements import IsDensity, Requirements
from symruin.errors import ModelError, UnsupportedError
from symruin.laws.base import Law
from symruin.laws.evaluators import X
from symruin.laws.inspection.survey import Survey
from symruin.laws.pieces import AT, densities, put
from symruin.numeric.bridge import Calculator
from symruin.parsing.exact import sign
from symruin.parsing.text import shorten


def check_density(law: Law, name: str) -> None:
    """Refuse a law whose density is found to be negative somewhere. One that only touches 0 passes."""
    if not law.free_symbols and (fault := _fault(law)):
        raise ModelError(f"{name}: {fault}")


@lru_cache(maxsize=256)
def _fault(law: Law) -> str | None:
    if not law.is_rational:
        return _sampled_fault(law)
    try:
        if law.phase_form is None:
            Calculator(Requirements.of([("it is no density", IsDensity.of(law.rational_form))])).number({}, 0)
    except ModelError as error:
        return str(error)
    return None


def _sampled_fault(law: Law) -> str | None:
    whole = law.tail_pieces(AT) if law.break_points() else None
    if below := [piece.start for piece in whole or () if sign(piece.atom) == -1]:
        return f"the probability of the amount {shorten(below[0])} is negative"
    parts = densities(whole) if whole else [(sp.S.Zero, sp.oo, law.density(AT))]
    if any(density.has(sp.Integral, sp.InverseLaplaceTransform) for *_, density in parts):
        raise UnsupportedError("a negative weight needs laws with explicit densities, so that their sum can be checked")
    for low, high, density in parts:
        survey = Survey(put(density, X), low)
        if fault := survey.negativity(survey.scales() if high == sp.oo else survey.between(high)):
            return fault
    return None
