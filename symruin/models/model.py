"""The two risk models."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, overload

import sympy as sp

from symruin import quantities as q
from symruin.arguments import check_loading
from symruin.errors import ModelError, UnsupportedError
from symruin.laws import CALLS, Exponential, Law, as_law
from symruin.laws.frozen import Frozen, keywords_of
from symruin.models import methods
from symruin.models.numeric import approximation, compute
from symruin.models.questions import Questions
from symruin.models.reinsurance import net_of_reinsurance
from symruin.models.scale_calls import ScaleCalls
from symruin.models.settings import Answer, Floats, Grid, InDigits, InDoubles, Scalar, Settings, numeric_call
from symruin.models.symbolic import Symbolic
from symruin.numeric.objects import NumberArray
from symruin.parsing.exact import nonnegative, positive, real
from symruin.parsing.text import parse_call, shorten
from symruin.process import Process
from symruin.solvers.rational.polynomial_roots import LundbergRoots
from symruin.theory.ultimate.summary import Summary
from symruin.value import Value

if TYPE_CHECKING:
    from typing_extensions import Unpack

_STATIONARY = "stationary"


class RiskModel(Questions, ScaleCalls, Frozen):
    """The surplus u + c t - S(t), where S(t) is the total of the claims by time t. T is its first time below 0.

    Each quantity returns a `Value` right to `digits` significant digits, or raises `PrecisionError`. Arguments
    broadcast like NumPy's, and arrays give arrays. `symbolic` has the same quantities as formulas.

    With `proved`, a value's error is a proved bound, or the call raises `UnsupportedError`. `dtype=float` gives NumPy
    doubles with a relative error below 1e-12. `executor` spreads a grid over workers, and `progress` shows a bar.
    """

    claims: Law
    waits: Law
    premium_rate: sp.Expr
    loading: sp.Expr

    def _set_up(
        self, claims: Any, waits: Law, premium_rate: Any, loading: Any, given: dict[str, Any], **more: Any
    ) -> None:
        """`given` and `more` are for the repr: those before the premium, and those after it, which are optional."""
        self.claims, self.waits = as_law(claims, "claims"), waits
        if (premium_rate is None) == (loading is None):
            raise ModelError(
                f"give exactly one of premium_rate and loading, not {'neither' if loading is None else 'both'}"
            )
        cost = self.claims.mean / waits.mean
        if loading is None:
            self.premium_rate = given["premium_rate"] = nonnegative(premium_rate, "premium_rate")
            self.loading = (self.premium_rate and self.premium_rate * waits.mean / self.claims.mean) - 1
        else:
            self.loading = given["loading"] = real(loading, "loading")
            if cost == sp.oo:
                raise ModelError(
                    f"loading has no meaning when the mean claim is infinite, as for {shorten(self.claims, 200)}: "
                    "give premium_rate"
                )
            if cost == 0:
                raise ModelError(
                    f"loading has no meaning when the mean wait is infinite, as for {shorten(waits, 200)}: "
                    "give premium_rate"
                )
            check_loading(self.loading)
            self.premium_rate = (1 + self.loading) * cost
        more = {name: value for name, value in more.items() if value not in (None, 0)}
        parts = {name: waits.equilibrium() if value == _STATIONARY else value for name, value in more.items()}
        self._process = Process(self.claims, waits, self.premium_rate, **parts)
        self.freeze(self.claims, **given, **more)

    def _identity(self) -> tuple[Any, ...]:
        return type(self), self._process

    @property
    def symbolic(self) -> Symbolic:
        """The model's formulas."""
        return Symbolic(self._process)

    def methods(self, name: str, *, t: Any = None) -> list[str]:
        """Return the methods that give numbers of a quantity for this model, at the horizon `t` if it is given."""
        return methods.names(self._process, name, t, symbolic=False)

    def reinsured(self, *, retention: Any = None, share: Any = None, loading: Any) -> RiskModel:
        """Return the insurer's net model. It keeps min(X, `retention`), or `share` * X, of each claim X.

        The premium rate falls by the expected cost of the rest, times 1 plus the reinsurer's `loading`.

        >>> CramerLundberg("uniform(0, 4)", intensity=3, loading=0.2).reinsured(retention=3, loading=0.4)
        CramerLundberg(Uniform(0, 4).limited(3), intensity=3, premium_rate='267/40')
        """
        claims, premium_rate = net_of_reinsurance(self._process, retention, share, loading)
        return _repriced(self, claims, premium_rate=premium_rate)

    @overload
    def ruin_probability(
        self, u: Scalar, t: Scalar = ..., *, cause: str | None = ..., **how: Unpack[InDigits]
    ) -> Value: ...
    @overload
    def ruin_probability(
        self, u: Scalar, t: Scalar = ..., *, cause: str | None = ..., **how: Unpack[InDoubles]
    ) -> float: ...
    @overload
    def ruin_probability(
        self, u: Grid, t: Grid = ..., *, cause: str | None = ..., **how: Unpack[InDigits]
    ) -> NumberArray: ...
    @overload
    def ruin_probability(
        self, u: Grid, t: Grid = ..., *, cause: str | None = ..., **how: Unpack[InDoubles]
    ) -> Floats: ...
    @numeric_call
    def ruin_probability(self, u: Grid, t: Grid = sp.oo, *, cause: str | None = None, how: Settings) -> Answer:
        """Return P(T <= t), from the surplus u. `cause` is "claim" or "oscillation" for that part alone.

        >>> from symruin import Erlang
        >>> model = CramerLundberg(Erlang(3, rate=3), intensity=1, premium_rate=1.1)
        >>> model.ruin_probability(10, 40, digits=30)
        0.0840397506850854001767255894344
        """
        return compute(self._process, q.RUIN_PROBABILITY, {"u": u, "t": t, "cause": cause}, how)

    @overload
    def survival_probability(self, u: Scalar, t: Scalar = ..., **how: Unpack[InDigits]) -> Value: ...
    @overload
    def survival_probability(self, u: Scalar, t: Scalar = ..., **how: Unpack[InDoubles]) -> float: ...
    @overload
    def survival_probability(self, u: Grid, t: Grid = ..., **how: Unpack[InDigits]) -> NumberArray: ...
    @overload
    def survival_probability(self, u: Grid, t: Grid = ..., **how: Unpack[InDoubles]) -> Floats: ...
    @numeric_call
    def survival_probability(self, u: Grid, t: Grid = sp.oo, *, how: Settings) -> Answer:
        """Return P(T > t), to full relative accuracy however close to 0 it is."""
        return compute(self._process, q.SURVIVAL_PROBABILITY, {"u": u, "t": t}, how)

    @overload
    def ruin_time_density(
        self, u: Scalar, t: Scalar, *, conditional: bool = ..., cause: str | None = ..., **how: Unpack[InDigits]
    ) -> Value: ...
    @overload
    def ruin_time_density(
        self, u: Scalar, t: Scalar, *, conditional: bool = ..., cause: str | None = ..., **how: Unpack[InDoubles]
    ) -> float: ...
    @overload
    def ruin_time_density(
        self, u: Grid, t: Grid, *, conditional: bool = ..., cause: str | None = ..., **how: Unpack[InDigits]
    ) -> NumberArray: ...
    @overload
    def ruin_time_density(
        self, u: Grid, t: Grid, *, conditional: bool = ..., cause: str | None = ..., **how: Unpack[InDoubles]
    ) -> Floats: ...
    @numeric_call
    def ruin_time_density(
        self, u: Grid, t: Grid, *, conditional: bool = False, cause: str | None = None, how: Settings
    ) -> Answer:
        """Return the defective density of T, or with `conditional` its density given ruin."""
        return compute(self._process, q.RUIN_TIME_DENSITY, {"u": u, "t": t, "cause": cause}, how, conditional)

    @overload
    def ruin_time_transform(
        self, u: Scalar, delta: Scalar, *, cause: str | None = ..., **how: Unpack[InDigits]
    ) -> Value: ...
    @overload
    def ruin_time_transform(
        self, u: Scalar, delta: Scalar, *, cause: str | None = ..., **how: Unpack[InDoubles]
    ) -> float: ...
    @overload
    def ruin_time_transform(
        self, u: Grid, delta: Grid, *, cause: str | None = ..., **how: Unpack[InDigits]
    ) -> NumberArray: ...
    @overload
    def ruin_time_transform(
        self, u: Grid, delta: Grid, *, cause: str | None = ..., **how: Unpack[InDoubles]
    ) -> Floats: ...
    @numeric_call
    def ruin_time_transform(self, u: Grid, delta: Grid, *, cause: str | None = None, how: Settings) -> Answer:
        """Return E[exp(-delta T); T finite]. `delta` may be complex, with a real part of 0 or above."""
        return compute(self._process, q.RUIN_TIME_TRANSFORM, {"u": u, "delta": delta, "cause": cause}, how)

    @overload
    def ruin_time_moment(self, u: Scalar, k: Scalar, *, conditional: bool = ..., **how: Unpack[InDigits]) -> Value: ...
    @overload
    def ruin_time_moment(self, u: Scalar, k: Scalar, *, conditional: bool = ..., **how: Unpack[InDoubles]) -> float: ...
    @overload
    def ruin_time_moment(
        self, u: Grid, k: Grid, *, conditional: bool = ..., **how: Unpack[InDigits]
    ) -> NumberArray: ...
    @overload
    def ruin_time_moment(self, u: Grid, k: Grid, *, conditional: bool = ..., **how: Unpack[InDoubles]) -> Floats: ...
    @numeric_call
    def ruin_time_moment(self, u: Grid, k: Grid, *, conditional: bool = False, how: Settings) -> Answer:
        """Return E[T**k; T finite], or with `conditional` the moment given ruin. At zero loading it is infinite."""
        return compute(self._process, q.RUIN_TIME_MOMENT, {"u": u, "k": k}, how, conditional)

    @overload
    def ruin_time_summary(self, u: Scalar, **how: Unpack[InDigits]) -> Summary[Value]: ...
    @overload
    def ruin_time_summary(self, u: Scalar, **how: Unpack[InDoubles]) -> Summary[float]: ...
    @overload
    def ruin_time_summary(self, u: Grid, **how: Unpack[InDigits]) -> Summary[NumberArray]: ...
    @overload
    def ruin_time_summary(self, u: Grid, **how: Unpack[InDoubles]) -> Summary[Floats]: ...
    @numeric_call
    def ruin_time_summary(self, u: Grid, *, how: Settings) -> Summary[Any]:
        """Return a `Summary` of T given ruin: its mean, variance, cv, skewness and kurtosis."""
        return compute(self._process, q.RUIN_TIME_SUMMARY, {"u": u}, how)

    @overload
    def deficit_cdf(self, u: Scalar, y: Scalar, t: Scalar = ..., **how: Unpack[InDigits]) -> Value: ...
    @overload
    def deficit_cdf(self, u: Scalar, y: Scalar, t: Scalar = ..., **how: Unpack[InDoubles]) -> float: ...
    @overload
    def deficit_cdf(self, u: Grid, y: Grid, t: Grid = ..., **how: Unpack[InDigits]) -> NumberArray: ...
    @overload
    def deficit_cdf(self, u: Grid, y: Grid, t: Grid = ..., **how: Unpack[InDoubles]) -> Floats: ...
    @numeric_call
    def deficit_cdf(self, u: Grid, y: Grid, t: Grid = sp.oo, *, how: Settings) -> Answer:
        """Return P(T <= t, deficit <= y), where the deficit is how far below 0 the surplus falls."""
        return compute(self._process, q.DEFICIT_CDF, {"u": u, "y": y, "t": t}, how)

    @overload
    def deficit_density(self, u: Scalar, y: Scalar, **how: Unpack[InDigits]) -> Value: ...
    @overload
    def deficit_density(self, u: Scalar, y: Scalar, **how: Unpack[InDoubles]) -> float: ...
    @overload
    def deficit_density(self, u: Grid, y: Grid, **how: Unpack[InDigits]) -> NumberArray: ...
    @overload
    def deficit_density(self, u: Grid, y: Grid, **how: Unpack[InDoubles]) -> Floats: ...
    @numeric_call
    def deficit_density(self, u: Grid, y: Grid, *, how: Settings) -> Answer:
        """Return the defective density of the deficit at ruin."""
        return compute(self._process, q.DEFICIT_DENSITY, {"u": u, "y": y}, how)

    @overload
    def joint_density(self, u: Scalar, y: Scalar, t: Scalar, **how: Unpack[InDigits]) -> Value: ...
    @overload
    def joint_density(self, u: Scalar, y: Scalar, t: Scalar, **how: Unpack[InDoubles]) -> float: ...
    @overload
    def joint_density(self, u: Grid, y: Grid, t: Grid, **how: Unpack[InDigits]) -> NumberArray: ...
    @overload
    def joint_density(self, u: Grid, y: Grid, t: Grid, **how: Unpack[InDoubles]) -> Floats: ...
    @numeric_call
    def joint_density(self, u: Grid, y: Grid, t: Grid, *, how: Settings) -> Answer:
        """Return the defective joint density of the deficit and T."""
        return compute(self._process, q.JOINT_DENSITY, {"u": u, "y": y, "t": t}, how)

    @overload
    def gerber_shiu(self, u: Scalar, delta: Scalar, penalty: Scalar, **how: Unpack[InDigits]) -> Value: ...
    @overload
    def gerber_shiu(self, u: Scalar, delta: Scalar, penalty: Scalar, **how: Unpack[InDoubles]) -> float: ...
    @overload
    def gerber_shiu(self, u: Grid, delta: Grid, penalty: Scalar, **how: Unpack[InDigits]) -> NumberArray: ...
    @overload
    def gerber_shiu(self, u: Grid, delta: Grid, penalty: Scalar, **how: Unpack[InDoubles]) -> Floats: ...
    @numeric_call
    def gerber_shiu(self, u: Grid, delta: Grid, penalty: Scalar, *, how: Settings) -> Answer:
        """Return E[exp(-delta T) penalty; T finite], for a penalty in x, the surplus before ruin, and y, the deficit.

        >>> model = CramerLundberg("erlang(2, rate=5/2)", intensity=1.3, premium_rate=1.7)
        >>> model.gerber_shiu(1.4, 0.4, "x*y", digits=4)
        0.08757
        """
        return compute(self._process, q.GERBER_SHIU, {"u": u, "delta": delta, "penalty": penalty}, how)

    @overload
    def claim_count_probability(self, u: Scalar, n: Scalar, **how: Unpack[InDigits]) -> Value: ...
    @overload
    def claim_count_probability(self, u: Scalar, n: Scalar, **how: Unpack[InDoubles]) -> float: ...
    @overload
    def claim_count_probability(self, u: Grid, n: Grid, **how: Unpack[InDigits]) -> NumberArray: ...
    @overload
    def claim_count_probability(self, u: Grid, n: Grid, **how: Unpack[InDoubles]) -> Floats: ...
    @numeric_call
    def claim_count_probability(self, u: Grid, n: Grid, *, how: Settings) -> Answer:
        """Return the probability that claim number n causes ruin. Over n, these sum to `ruin_probability(u)`.

        >>> CramerLundberg("exponential(rate=5/2)", intensity=1.5, premium_rate=0.9).claim_count_probability(0, 4)
        0.0276480000000000
        """
        return compute(self._process, q.CLAIM_COUNT, {"u": u, "n": n}, how)

    @overload
    def approximation(
        self, name: str, u: Scalar, t: Scalar = ..., *, y: Scalar = ..., scale: Scalar = ...
    ) -> float: ...
    @overload
    def approximation(self, name: str, u: Grid, t: Grid = ..., *, y: Grid = ..., scale: Scalar = ...) -> Floats: ...
    def approximation(self, name: str, u: Grid, t: Grid = sp.oo, *, y: Any = None, scale: Any = None) -> float | Floats:
        """Return an approximation to `ruin_probability`, or with `y` to `deficit_cdf`.

        It is a float, with no promise on digits. Each approximation refuses outside its conditions.
        For t = inf: "lundberg", "cramer_lundberg", "de_vylder", "beekman_bowers" and "tijms". For a finite t:
        "segerdahl" and "dickson_waters". For either: "diffusion" and "heavy_tail".
        Only "dickson_waters" takes `y` and `scale`. It discretises money in units of 1/scale, by default 1/100.
        """
        return approximation(self._process, name, u, t, y, scale)

    @overload
    def adjustment_coefficient(self, **how: Unpack[InDigits]) -> Value: ...
    @overload
    def adjustment_coefficient(self, **how: Unpack[InDoubles]) -> float: ...
    @numeric_call
    def adjustment_coefficient(self, *, how: Settings) -> Answer:
        """Return the R > 0 for which -R solves Lundberg's equation at delta = 0. It needs a positive loading."""
        return compute(self._process, q.ADJUSTMENT_COEFFICIENT, {}, how)

    @overload
    def lundberg_roots(self, delta: Scalar = ..., **how: Unpack[InDigits]) -> LundbergRoots[Value]: ...
    @overload
    def lundberg_roots(self, delta: Scalar = ..., **how: Unpack[InDoubles]) -> LundbergRoots[complex]: ...
    @overload
    def lundberg_roots(self, delta: Grid = ..., **how: Unpack[InDigits]) -> NumberArray: ...
    @overload
    def lundberg_roots(self, delta: Grid = ..., **how: Unpack[InDoubles]) -> NumberArray: ...
    @numeric_call
    def lundberg_roots(self, delta: Grid = 0, *, how: Settings) -> LundbergRoots[Any] | NumberArray:
        """Return the roots of Lundberg's equation as `.right` and `.left`. At delta = 0 they are limits from above."""
        return compute(self._process, q.LUNDBERG_ROOTS, {"delta": delta}, how)


class CramerLundberg(RiskModel):
    """Claims arrive in a Poisson process. Give exactly one of `premium_rate` and `loading`.

    `volatility` times a standard Brownian motion is added to the surplus.

    >>> CramerLundberg(Exponential(mean=2), intensity=3, loading=0.1).premium_rate
    33/5
    """

    def __init__(
        self, claims: Law | str, *, intensity: Any, premium_rate: Any = None, loading: Any = None, volatility: Any = 0
    ) -> None:
        self.intensity, self.volatility = positive(intensity, "intensity"), nonnegative(volatility, "volatility")
        waits, given = Exponential(rate=self.intensity), {"intensity": self.intensity}
        self._set_up(claims, waits, premium_rate, loading, given, volatility=self.volatility)


class SparreAndersen(RiskModel):
    """The waits between claims are independent. They may have any law if the claims are rational, and must otherwise
    be rational themselves.

    The first wait starts at time 0. `first_wait` gives it another law, and "stationary" that of the time to the next
    claim in a process that has long been running.

    >>> model = SparreAndersen("exponential(rate=1)", waits="erlang(2, rate=2)", premium_rate=1.1)
    >>> model.ruin_probability(10, digits=5)
    0.26524
    """

    def __init__(
        self,
        claims: Law | str,
        *,
        waits: Law | str,
        premium_rate: Any = None,
        loading: Any = None,
        first_wait: Law | str | None = None,
    ) -> None:
        law = as_law(waits, "waits")
        if not law.is_rational and not as_law(claims, "claims").is_rational:
            raise UnsupportedError(
                "the claims or the waits must have a rational transform, as an Erlang mixture does, "
                f"not {shorten(law, 200)}"
            )
        is_stationary = isinstance(first_wait, str) and first_wait.strip().lower() == _STATIONARY
        self.first_wait = (
            _STATIONARY if is_stationary else None if first_wait is None else as_law(first_wait, "first_wait")
        )
        self._set_up(claims, law, premium_rate, loading, {"waits": law}, first_wait=self.first_wait)


def process_of(model: RiskModel) -> Process:
    """Return the process behind a model."""
    return model._process


def with_loading(model: RiskModel, loading: Any) -> RiskModel:
    """Return the model with another loading."""
    return _repriced(model, model.claims, loading=loading)


def _repriced(model: RiskModel, claims: Law, **price: Any) -> RiskModel:
    """Return the model with other claims and another premium rate or loading, and all else as it was given."""
    kept = {name: value for name, value in keywords_of(model).items() if name not in ("premium_rate", "loading")}
    return type(model)(claims, **kept, **price)  # type: ignore[call-arg]


def parse_model(text: str) -> RiskModel:
    """Read a model as its `repr` spells it, in any letter case. Nothing in the text is executed.

    >>> parse_model("CramerLundberg(Erlang(2, rate='5/2'), intensity='3/2', premium_rate='1.7')").loading
    5/12
    """
    model = parse_call(text, {"CramerLundberg": CramerLundberg, "SparreAndersen": SparreAndersen, **CALLS})
    if not isinstance(model, RiskModel):
        raise ModelError(f"{shorten(text)} is not a model: write CramerLundberg(...) or SparreAndersen(...)")
    return model
