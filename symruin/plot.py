"""Pictures of a model. Each function draws on `ax`, or on a new figure, and returns the `Axes`.

matplotlib is imported at the first drawing: `pip install 'symruin[plot]'`.
"""

import contextlib
import importlib
import itertools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from symruin import quantities as q
from symruin.arguments import T, U, Y, is_law
from symruin.errors import ModelError, PrecisionError, UnsupportedError
from symruin.models import RiskModel
from symruin.models.approximations import NAMES
from symruin.models.model import with_loading
from symruin.models.settings import check_flag
from symruin.parsing.exact import real
from symruin.parsing.grid import Reader, broadcast
from symruin.parsing.text import shorten
from symruin.quantities import QUANTITIES, Quantity, quantity_named

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "approximation_errors",
    "curves",
    "joint_density",
    "lundberg_roots",
    "ruin_by_capital",
    "ruin_by_time",
    "ruin_time_densities",
]

_DIGITS, _FEWEST_DIGITS = 6, 3  # more than a picture can show, and just enough
_MOST_CURVES = 40  # ten colours and four dashes tell so many apart
_LINEAR_ERRORS = 1e-3  # relative errors below this are drawn on a linear scale, so that a change of sign shows
_USUAL = tuple(name for name in NAMES if name != "dickson_waters")  # its error depends on the unit of money
_STYLES = ("-", "--", "-.", ":")


def curves(
    model: RiskModel,
    quantity: str,
    arguments: Mapping[str, Any],
    *,
    along: str | None = None,
    loadings: Any = None,
    conditional: bool = False,
    method: str = "auto",
    log: bool = False,
    label: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a quantity along one argument, with a curve for each combination of the others.

    `arguments` has a number or a list for each, as in `{"u": range(20), "t": [10, 100]}`. `along` is by default the
    longest. Choices such as `cause` go there too. `loadings` replaces the model's loading with each of several.
    `label` starts each entry of the legend.
    """
    asked, log = quantity_named(quantity, symbolic=False), check_flag(log, "log")
    if not asked.words:
        drawable = (name for name, each in QUANTITIES.items() if each.words)
        raise ModelError(f"{asked} is not a curve: choose from {', '.join(drawable)}")
    if check_flag(conditional, "conditional"):
        asked.check_conditional()
    models, lists = _with_loadings(model, loadings), _lists(asked, arguments)
    along = max(lists, key=lambda name: len(lists[name])) if along is None else along
    if not isinstance(along, str) or along not in lists:
        raise ModelError(f"along must be one of {', '.join(lists)}, not {shorten(along)}")
    points = _axis(lists.pop(along), along)
    if (count := len(models) * np.prod([len(values) for values in lists.values()], dtype=object)) > _MOST_CURVES:
        raise ModelError(f"that is {count} curves along {along}; the limit is {_MOST_CURVES}")
    _check_axes(ax)

    grid = np.meshgrid(*(np.array(values, dtype=object) for values in (*lists.values(), points)), indexing="ij")
    keywords: dict[str, Any] = dict(zip((*lists, along), grid, strict=True)) | {"digits": _DIGITS, "method": method}
    keywords |= {"conditional": True} if conditional else {}
    keywords |= asked.fixed(arguments)
    heights = np.array([_floats(_values(each, asked, keywords), asked) for each in models.values()])
    if log and not (heights > 0).any():
        raise ModelError("a log scale needs a value above 0, within the range of a float")

    ax = _axes(ax)
    names = itertools.product(models, *(_legends(name, values) for name, values in asked.lettered(lists).items()))
    laws = [f"{name} {value}" for name, value in arguments.items() if is_law(value)]
    for parts, row in zip(names, heights.reshape(-1, len(points)), strict=True):
        words = ", ".join(filter(None, (label, *parts, *laws)))
        _line(ax, points, np.where(row > 0, row, np.nan) if log else row, words)
    if log:
        ax.set_yscale("log")
    across = asked.arguments[asked.names.index(along)].axis
    chosen = "".join(f", {c.name} {c.read(arguments[c.name], c.name)}" for c in asked.choices if arguments.get(c.name))
    return _finished(ax, across, asked.words + chosen + ", given ruin" * bool(conditional))


def ruin_by_capital(
    model: RiskModel, u: Any, t: Any = sp.oo, *, log: bool = False, label: str = "", ax: "Axes | None" = None
) -> "Axes":
    """Draw the probability of ruin against the surplus u, with a curve for each horizon t."""
    return curves(model, "ruin_probability", {"u": u, "t": t}, along="u", log=log, label=label, ax=ax)


def ruin_by_time(
    model: RiskModel, u: Any, t: Any, *, log: bool = False, label: str = "", ax: "Axes | None" = None
) -> "Axes":
    """Draw the probability of ruin against the horizon t, with a curve for each surplus u."""
    return curves(model, "ruin_probability", {"u": u, "t": t}, along="t", log=log, label=label, ax=ax)


def ruin_time_densities(
    model: RiskModel,
    u: Any,
    t: Any,
    *,
    loadings: Any = None,
    conditional: bool = True,
    log: bool = False,
    label: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the density of the time of ruin, by default given ruin, with a curve for each loading and each u."""
    options: dict[str, Any] = {"loadings": loadings, "conditional": conditional, "log": log, "label": label, "ax": ax}
    return curves(model, "ruin_time_density", {"u": u, "t": t}, along="t", **options)


def joint_density(
    model: RiskModel, u: Any, y: Any, t: Any, *, method: str = "auto", log: bool = False, ax: "Axes | None" = None
) -> "Axes":
    """Draw the contours of the joint density of the time t and the deficit y, for one u. A colour bar is the legend."""
    lists, log = _lists(q.JOINT_DENSITY, {"u": u, "y": y, "t": t}), check_flag(log, "log")
    start, sizes, times = _one(lists["u"], "u"), _axis(lists["y"], "y"), _axis(lists["t"], "t")
    _check_axes(ax)
    values = _checked_model(model).joint_density(
        start, [[size] for size in sizes], times, digits=_DIGITS, method=method
    )
    heights = _floats(values, q.JOINT_DENSITY)
    if not (heights > 0).any():
        raise ModelError("the joint density is 0 on the whole grid, or below the range of a float")

    ax = _axes(ax)
    shown = np.ma.log10(heights) if log else np.ma.masked_invalid(heights)
    filled = ax.contourf(np.array(times, float), np.array(sizes, float), shown, levels=12)
    ax.figure.colorbar(filled, ax=ax, label=r"$\log_{10}$ of the " * log + q.JOINT_DENSITY.words)
    ax.set(xlabel=T.axis, ylabel=Y.axis, title=_legends("u", [start])[0])
    return ax


def lundberg_roots(model: RiskModel, delta: Any = 0, *, method: str = "auto", ax: "Axes | None" = None) -> "Axes":
    """Draw the roots of Lundberg's equation in the complex plane, at one delta or at each of several."""
    deltas = _lists(q.LUNDBERG_ROOTS, {"delta": delta})["delta"]
    _check_axes(ax)
    found = _checked_model(model).lundberg_roots(deltas, digits=_DIGITS, method=method)

    ax, names = _axes(ax), _legends("delta", deltas)
    where = names[0] if len(names) == 1 else f"{len(names)} values of $\\delta$"
    for side, words, marker in (("left", "left roots $-R_i$", "o"), ("right", "right roots $r_j$", "s")):
        if roots := [complex(root) for each in found for root in getattr(each, side)]:
            size = 7 if len(deltas) == 1 else 3
            ax.plot(np.real(roots), np.imag(roots), marker, markersize=size, label=f"{words}, {where}")
    for line in (ax.axhline, ax.axvline):
        line(0, color="0.6", linewidth=0.8, zorder=0)
    ax.set_aspect("equal", adjustable="datalim")
    return _finished(ax, "real part of $s$", "imaginary part of $s$")


def approximation_errors(
    model: RiskModel,
    u: Any,
    t: Any = sp.oo,
    *,
    names: Sequence[str] | str | None = None,
    method: str = "auto",
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw approximation / exact - 1 for the probability of ruin against u, at one horizon.

    Without `names`, it draws every approximation whose conditions hold, except "dickson_waters". The scale is
    logarithmic on each side of 0.
    """
    lists, model = _lists(q.RUIN_PROBABILITY, {"u": u, "t": t}), _checked_model(model)
    points, horizon = _axis(lists["u"], "u"), _one(lists["t"], "t")
    _check_axes(ax)
    approximate, reasons = {}, []
    for name in _USUAL if names is None else [names] if isinstance(names, str) else names:
        try:
            approximate[name] = _approximated(model, name, points, horizon)
        except UnsupportedError as error:
            if names is not None:
                raise
            reasons.append(str(error))
    if not approximate:
        raise UnsupportedError(f"there is no approximation to draw: {'; '.join(reasons) or 'names is empty'}")
    exact = _floats(model.ruin_probability(points, horizon, digits=_DIGITS + 2, method=method), q.RUIN_PROBABILITY)
    if not (exact > 0).any():
        raise ModelError("a relative error needs a probability of ruin above 0, within the range of a float")

    ax = _axes(ax)
    for name, values in approximate.items():
        _line(ax, points, values / np.where(exact > 0, exact, np.nan) - 1, name)
    ax.axhline(0, color="0.6", linewidth=0.8, zorder=0)
    ax.set_yscale("symlog", linthresh=_LINEAR_ERRORS)
    ax.autoscale_view()
    ax.set_title(_legends("t", [horizon])[0])
    return _finished(ax, U.axis, "relative error of the probability of ruin", legend_below=True)


def _values(model: RiskModel, asked: q.Quantity, keywords: dict[str, Any]) -> Any:
    """Return the values to draw, with fewer digits if the usual ones cannot be reached, as for claims from data.

    Where claims have atoms a density in time has jumps, so it is taken just after each time.
    """
    if asked.density and "t" in keywords and model.claims.has_atoms():
        keywords = keywords | {"t": keywords["t"] * (1 + sp.Rational(1, 10**12))}
    try:
        return getattr(model, asked.name)(**keywords)
    except PrecisionError as error:
        if error.reached < _FEWEST_DIGITS:
            raise
        return getattr(model, asked.name)(**keywords | {"digits": _FEWEST_DIGITS})


def _approximated(model: RiskModel, name: str, points: list[sp.Expr], horizon: sp.Expr) -> np.ndarray:
    """Return an approximation at rising values of u. One that needs u above 0 leaves a gap at 0."""
    later, first = model.approximation(name, points[1:], horizon), np.nan
    with contextlib.suppress(ModelError, UnsupportedError):
        first = model.approximation(name, points[0], horizon)
    return np.array([first, *later], dtype=float)


def matplotlib_part(name: str) -> Any:
    """Return a module of matplotlib, or say how to install it."""
    try:
        return importlib.import_module(f"matplotlib.{name}")
    except ImportError:
        raise UnsupportedError("plots need matplotlib: pip install 'symruin[plot]'") from None


def _check_axes(ax: Any) -> None:
    """Fail before any number is computed if there will be nothing to draw on."""
    if not isinstance(ax, matplotlib_part("axes").Axes | None):
        raise ModelError(f"ax must be one matplotlib Axes, not {shorten(ax)}")


def _axes(ax: "Axes | None") -> "Axes":
    return matplotlib_part("pyplot").subplots(layout="constrained")[1] if ax is None else ax


def _line(ax: "Axes", points: Sequence[sp.Expr], heights: np.ndarray, label: str) -> None:
    """Draw a curve. Dashes tell it from the others in grey print too."""
    count = len(ax.get_legend_handles_labels()[0])
    style = _STYLES[(count + count // 20) % len(_STYLES)]  # ten colours and four dashes would repeat after 20
    ax.plot(np.array(points, dtype=float), heights, linestyle=style, label=label)


def _finished(ax: "Axes", across: str, up: str, legend_below: bool = False) -> "Axes":
    ax.set(xlabel=across, ylabel=up)
    ax.grid(visible=True, alpha=0.3)
    if legend_below:
        ax.legend(fontsize="small", ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.17))
    elif ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", ncols=1 + len(ax.lines) // 14)
    return ax


def _checked_model(model: Any) -> RiskModel:
    if not isinstance(model, RiskModel):
        raise ModelError(f"model must be a CramerLundberg or a SparreAndersen, not {shorten(model)}")
    return model


def _with_loadings(model: Any, loadings: Any) -> dict[str, RiskModel]:
    """Return the models to draw, by their words in the legend."""
    if loadings is None:
        return {"": _checked_model(model)}
    values = _numbers(loadings, "loadings", real)
    models = (with_loading(_checked_model(model), value) for value in values)
    return dict(zip(_legends("theta", values), models, strict=True))


def _lists(quantity: Quantity, arguments: Any) -> dict[str, list[sp.Expr]]:
    """Return the exact values of each numeric argument of a quantity."""
    wanted = quantity.names
    if not isinstance(arguments, Mapping):
        raise ModelError(f"arguments must be a dict with the keys {', '.join(wanted)}, not {shorten(arguments)}")
    given = quantity.defaults | dict(arguments)
    if set(given) - {choice.name for choice in quantity.choices} != set(wanted):
        raise ModelError(f"{quantity} needs {', '.join(wanted)}, and was given {', '.join(map(str, given)) or 'none'}")
    return {
        name: _numbers(given[name], name, read)
        for name, read in quantity.readers.items()
        if name not in quantity.fixed(given)
    }


def _numbers(values: Any, name: str, read: Reader) -> list[sp.Expr]:
    shape, cells = broadcast({name: values}, {name: read})
    numbers = list(dict.fromkeys(cell[name] for cell in cells))
    if not numbers or sum(size > 1 for size in shape) > 1 or not all(number.is_number for number in numbers):
        raise ModelError(f"{name} must be a number or a list of numbers, not {shorten(values)}")
    return numbers


def _axis(values: list[sp.Expr], name: str) -> list[sp.Expr]:
    if len(values) < 2 or not all(value.is_real and np.isfinite(float(value)) for value in values):
        raise ModelError(f"{name} runs along an axis, so it needs two or more values, all real and finite")
    return sorted(values)


def _one(values: list[sp.Expr], name: str) -> sp.Expr:
    if len(values) > 1:
        raise ModelError(f"this picture is for one value of {name}, not {len(values)}")
    return values[0]


def _floats(values: np.ndarray, quantity: Quantity) -> np.ndarray:
    """Return the heights to draw. An infinite one leaves a gap."""
    if any(value.imag for value in values.flat):
        raise ModelError(f"{quantity} is complex here, and cannot be drawn as a height")
    heights = values.astype(float)
    if not np.isfinite(heights).any():
        raise ModelError(f"{quantity} is infinite at every point, or above the range of a float")
    return np.where(np.isfinite(heights), heights, np.nan)


def _legends(letter: str, values: Sequence[sp.Expr]) -> list[str]:
    """Return texts such as `$u$ = 2.5`, with enough digits to tell the values apart."""
    letter = letter if len(letter) == 1 else "\\" + letter
    numbers = [float(value) if value.is_extended_real else complex(value) for value in values]
    for digits in (6, 12, 17):
        texts = [f"${letter}$ = {number:.{digits}g}".replace("inf", "∞") for number in numbers]
        if len(set(texts)) == len(texts):
            break
    return texts
