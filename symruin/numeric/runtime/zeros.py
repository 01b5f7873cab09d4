"""The zeros of an analytic function in the right half-plane, when their number is known."""

from collections.abc import Callable, Sequence
from typing import Any

from symruin.kinds import Context, Number
from symruin.numeric.runtime.work import Unresolved

_SWEEPS = 200  # a budget of secant steps, to which each bit of precision adds one


def right_zeros(mp: Context, f: Callable[[Any], Any], starts: Sequence[Number], real: bool) -> list[Any]:
    """Return one zero for each start, by the secant method with the other zeros divided out.

    As many distinct zeros as there are in the half-plane must be all of them. `real` says that f is real on the
    real axis. A zero on the imaginary axis raises ZeroDivisionError, so that the caller takes a limit.
    """
    found: list[Any] = []

    def deflated(z: Number) -> Any:
        return f(z) / mp.fprod(z - zero for zero in found)

    for start in starts:
        twins = [mp.conj(z) for z in found if real and z.imag and mp.conj(z) not in found]
        zero = twins[0] if twins else _secant(mp, deflated, mp.convert(start), len(starts) > 1)
        if real and mp.mag(zero.imag) < mp.mag(zero) - mp.prec // 2:
            zero = zero.real
        if any(mp.mag(zero - other) < mp.mag(zero) - mp.prec // 3 for other in found):
            raise Unresolved("two roots of an equation are too close to tell apart")
        found.append(zero)
    return found


def _secant(mp: Context, f: Callable[[Any], Any], start: Number, off_axis: bool) -> Any:
    a, b = start, start * (mp.mpc(1.125, 0.125) if off_axis else 1.125)
    fa, fb = f(a), f(b)
    for _ in range(_SWEEPS + mp.prec):
        if not fb or fa == fb or mp.mag(b - a) < mp.mag(b) - 3 * mp.prec // 4:
            if mp.mag(b - a) > mp.mag(b) - mp.prec // 4 and fb:
                break
            return b
        if mp.mag(b.real) < mp.mag(start) - mp.prec:
            raise ZeroDivisionError("a root lies on the imaginary axis")
        step = fb * (b - a) / (fb - fa)
        step *= min(1, 2 * abs(start) / abs(step))
        if step.real >= b.real:  # stay in the half-plane
            step *= b.real / step.real * 7 / 8
        a, fa, b = b, fb, b - step
        fb = f(b)
    raise Unresolved("a root of an equation was not found")
