"""What is left to an insurer that passes a part of each claim on, and pays for it."""

from typing import Any

import sympy as sp

from symruin.arguments import check_loading
from symruin.errors import ModelError
from symruin.laws import Law
from symruin.numeric.bridge import approximate
from symruin.numeric.runtime.machine import new_context
from symruin.parsing.exact import positive, real, sign
from symruin.parsing.text import shorten
from symruin.process import Process


def net_of_reinsurance(process: Process, retention: Any, share: Any, loading: Any) -> tuple[Law, sp.Expr]:
    """Return the claims that the insurer keeps, and the premium rate that it has left."""
    if (retention is None) == (share is None):
        raise ModelError(f"give exactly one of retention and share, not {'neither' if share is None else 'both'}")
    claims, loading = process.claims, real(loading, "loading")
    check_loading(loading)
    if share is None:
        retention = real(retention, "retention", infinite=True)
        kept = claims.limited(retention if retention == sp.oo else positive(retention, "retention"))
    elif sign((share := positive(share, "share")) - 1) == 1:
        raise ModelError(f"share must be at most 1, not {shorten(share)}: 0.8 keeps 80% of each claim")
    else:
        kept = claims.scaled(share)
    if kept is claims:
        return claims, process.premium
    if claims.mean == sp.oo:
        raise ModelError("the mean claim is infinite, and so is the reinsurer's premium: limit the claims first")
    cost = (1 + loading) * (claims.mean - kept.mean) / process.waits.mean
    left = process.premium - cost
    left = sp.expand_mul(left) if left.is_number else sp.factor_terms(left)
    mp = new_context(64)
    if left.is_number and (approximate(left, mp).real < 0 if left.has(sp.Integral) else sign(left) == -1):
        price, income = (float(approximate(part, mp).real) for part in (cost, process.premium))
        raise ModelError(
            f"the net premium is negative: the reinsurer's premium rate, {price:.6g}, is above the insurer's own, "
            f"{income:.6g}. Raise the {'retention' if share is None else 'share'}, or lower the reinsurer's loading"
        )
    return kept, left
