"""The objects and calls whose released form is stored here, and a description of the public interface."""

import argparse
import contextlib
import dataclasses
import inspect
import io
import shlex
from pathlib import Path
from unittest import mock

import sympy as sp

import symruin as sr
from symruin.cli import main
from symruin.parsing.exact import positive
from symruin.symbols import alpha, c, lam, p, s, x

HERE = Path(__file__).parent


class TwoStages(sr.Law):
    """A user's law, by the recipe in the released manual. Stored pickles name it here."""

    def __init__(self, *, rate):
        self.rate = positive(rate, "rate")
        self._freeze(rate=self.rate)

    def _laplace(self, s):
        return 2 * self.rate**2 / ((self.rate + s) * (2 * self.rate + s))


def classical(claims):
    return sr.CramerLundberg(claims, intensity=lam, premium_rate=c)


def exponential():
    return classical(sr.Exponential(rate=alpha))


def erlang():
    return classical(sr.Erlang(2, rate=alpha))


def mixture():
    return classical(sr.Mixture([sr.Exponential(rate=alpha), sr.Exponential(rate=2)], [p, 1 - p]))


def renewal():
    return sr.SparreAndersen(sr.Exponential(rate=alpha), waits=sr.Erlang(2, rate=lam), premium_rate=c)


def cubic():
    return sr.CramerLundberg(sr.Erlang(3, rate=3), intensity=2, premium_rate=5)


POINT = {"alpha": 3, "lam": "3/2", "c": 2, "p": "1/4", "u": "7/10", "t": "2/5", "y": "3/5", "delta": "1/5"}

# Equal to their stored pickles, and to their stored reprs.
LAWS = {
    "Exponential": lambda: sr.Exponential(mean="2/3"),
    "Erlang": lambda: sr.Erlang(3, rate=alpha),
    "Gamma": lambda: sr.Gamma("5/2", rate=3),
    "MixedErlang": lambda: sr.MixedErlang(["1/3", "2/3"], rate=4),
    "PhaseType": lambda: sr.PhaseType([1, 0], [[-3, 2], [1, -4]]),
    "Mixture": lambda: mixture().claims,
    "Convolution": lambda: sr.Convolution([sr.Exponential(rate=2), sr.Erlang(2, rate=sp.sqrt(5))]),
    "Lomax": lambda: sr.Lomax("9/2", scale=3),
    "Lognormal": lambda: sr.Lognormal(meanlog="-1/2", sdlog="3/4"),
    "Weibull": lambda: sr.Weibull("3/2", scale=2),
    "InverseGaussian": lambda: sr.InverseGaussian(mean=2, shape=3),
    "FromTransform": lambda: sr.FromTransform(6 / ((2 + s) * (3 + s)), s),
    "FromDensity": lambda: sr.FromDensity(4 * x * sp.exp(-2 * x), x),
    "AbstractLaw": lambda: sr.AbstractLaw("p"),
}
MODELS = {
    "CramerLundberg": cubic,
    "SparreAndersen": renewal,
    "loading": lambda: sr.CramerLundberg(sr.Gamma("5/2", rate=sp.Symbol("b", positive=True)), intensity=2, loading=0.1),
}
# Equal to their stored pickles.
OTHERS = {
    "subclass": lambda: sr.CramerLundberg(TwoStages(rate=3), intensity=3, premium_rate=2),
    "plain formula": lambda: sr.Formula("exp(-a*x)/3"),
    "RootFamily": lambda: sr.RootFamily(sp.Function("r"), s**3 + 2 * s + 5, s, "left", 1),
    "Counterexample": lambda: type(sr.verify("x", "2*x").counterexample)({x: sp.Rational(2, 3)}),
}
# Results that hold values, which must agree with those stored.
RESULTS = {
    "real": lambda: cubic().ruin_probability(2, digits=40),
    "complex": lambda: cubic().ruin_time_transform(2, 1 + 2j),
    "infinite": lambda: sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, loading=0).ruin_time_moment(2, 1),
    "tiny": lambda: sr.Formula("-exp(-1000)").evaluate(),
    "proved": lambda: cubic().ruin_probability(2, proved=True),
    "array": lambda: cubic().ruin_probability([[0, 2], [3, 5]]),
    "summary": lambda: cubic().ruin_time_summary(2),
    "summaries": lambda: cubic().ruin_time_summary([2, 3]),
    "roots": lambda: cubic().lundberg_roots("1/5"),
    "double roots": lambda: cubic().lundberg_roots("1/5", dtype=float),
}
# A model, a quantity, its arguments and the method. Each must give the model's own number at POINT.
FORMULAS = {
    **{
        f"finite {method}": (exponential, "ruin_probability", ("u", "t"), method)
        for method in ("bessel", "erlang_series", "hypergeometric", "residue", "seal")
    },
    "density": (exponential, "ruin_time_density", ("u", "t"), "convolution"),
    "renewal density": (renewal, "ruin_time_density", ("u", "t"), "erlang_series"),
    "renewal transform": (renewal, "ruin_time_transform", ("u", "delta"), "roots"),
    "named roots": (cubic, "ruin_time_transform", ("u", "delta"), "roots"),
    "mixture": (mixture, "ruin_probability", ("u",), "roots"),
    "adjustment": (mixture, "adjustment_coefficient", (), "roots"),
    "moment": (erlang, "ruin_time_moment", ("u", 2), "roots"),
    "deficit": (erlang, "deficit_cdf", ("u", "y"), "roots"),
    "penalty": (erlang, "gerber_shiu", ("u", "delta", "y**2"), "roots"),
    "subclass formula": (lambda: classical(TwoStages(rate=alpha)), "ruin_probability", ("u",), "roots"),
}

_MODEL = "--claims 'erlang(2, rate=5/2)' --intensity 3/2 --premium-rate 1.7"
TABLE_MODEL = "CramerLundberg(Erlang(2, rate=5/2), intensity=3/2, premium_rate=1.7)"
COMMANDS = {
    "value.csv": f"value ruin-probability {_MODEL} -u 0.7,2 -t 1.3,inf --digits 20 --format csv",
    "value.json": f"value ruin-probability {_MODEL} -u 0.7 -t 1.3,inf --digits 20 --format json",
    "roots.json": f"value lundberg-roots {_MODEL} --format json",
    "check.json": f"check {shlex.quote(str(HERE / 'value.csv'))} ruin-probability {_MODEL} --format json",
}


def output(command):
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        assert main(shlex.split(command)) in (0, 1), command
    return stream.getvalue()


def public():
    """Return every public name with its object."""
    modules = {"": sr, "symbols.": sr.symbols, "plot.": sr.plot}
    return {prefix + name: getattr(module, name) for prefix, module in modules.items() for name in module.__all__}


def signature(function):
    """Return the public parameters as text: `*name` is by keyword only, and `name=` has its default."""
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    return [
        marks.get(one.kind.name, "") + name + ("" if one.default is one.empty else f"={one.default!r}")
        for name, one in inspect.signature(function).parameters.items()
        if name != "self" and not name.startswith("_")
    ]


def _members(kind, instance=None):
    own = [base for base in kind.__mro__ if base.__module__.startswith("symruin")]
    names = {name for base in own for name in vars(base)} | set(getattr(instance, "__dict__", ()))
    names |= {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    protocols = ("call", "bool", "len", "iter", "getitem", "float", "complex", "int", "round", "format", "lt", "add")
    for name in sorted(names):
        if not name.startswith("_") or name in (f"__{protocol}__" for protocol in protocols):
            member = getattr(kind, name, None)
            yield name, signature(member) if inspect.isfunction(member) and name[0] != "_" else None


def flags():
    """Return the arguments of each command: how many words each takes, its choices, and whether it is required."""
    patch = mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit)
    with patch as parse, contextlib.suppress(SystemExit):
        main([])
    top = parse.call_args.args[0]
    parsers = {"": top} | next(action.choices for action in top._actions if isinstance(action.choices, dict))
    return {
        f"{command} {flag}".strip(): [action.nargs, sorted(action.choices or ()), action.required]
        for command, parser in parsers.items()
        for action in parser._actions
        for flag in action.option_strings or [f"#{[a for a in parser._actions if not a.option_strings].index(action)}"]
    }


def interface(instances):
    """Return the signature, or None, of each public name, and of each member of a public class or of a result."""
    found = {}
    for name, thing in public().items():
        is_error = isinstance(thing, type) and issubclass(thing, Exception)
        has_signature = inspect.isfunction(thing) or (isinstance(thing, type) and not is_error)
        found[name] = signature(thing) if has_signature else None
        if isinstance(thing, sp.Symbol):
            facts = [fact for fact in ("nonnegative", "positive", "real") if thing.assumptions0.get(fact)]
            found[f"{name} is {facts}"] = None
        if isinstance(thing, type):
            found |= {f"{name}.{member}": form for member, form in _members(thing)}
            bases = (base.__name__ for base in thing.__mro__[1:] if base is ValueError or base.__name__ in sr.__all__)
            found |= {f"{name} is a {base}": None for base in bases}
    for label, instance in instances.items():
        owner = type(instance).__name__ if type(instance).__name__ in sr.__all__ else f"<{label}>"
        found |= {f"{owner}.{member}": form for member, form in _members(type(instance), instance)}
    return found


def described(stored):
    """Return the objects, among those stored, whose members are public."""
    report, audit = stored["report"], stored["audit"]
    parts = {"cell": report[0], "equation": audit.equations[0], "finding": audit.cells[0]}
    parts |= {"omission": audit.unchecked[0], "step": stored["named roots"].steps[0]}
    whole = (
        *LAWS,
        *MODELS,
        "symbolic",
        "summary",
        "roots",
        "simulation",
        "report",
        "audit",
        "function",
        "PrecisionError",
    )
    return {name: stored[name] for name in whole} | parts
