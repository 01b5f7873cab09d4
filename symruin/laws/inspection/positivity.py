"""Search a density for a point where it is certainly negative."""

from functools import lru_cache

import sympy as sp

from symruin.algebra.requirements import IsDensity, Requirements
from symruin.errors import ModelError, UnsupportedError
from symruin.laws.base import Law
from symruin.laws.evaluators import X
from symruin.laws.inspection.survey import Survey
from symruin.numeric.bridge import Calculator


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
    density = law.density(X)
    if density.has(sp.Integral, sp.InverseLaplaceTransform):
        raise UnsupportedError("a negative weight needs laws with explicit densities, so that their sum can be checked")
    survey = Survey(density)
    return survey.negativity(survey.scales())
