"""A method refuses a process with a feature that it has not taken on."""

import copy
import inspect
import pickle
from dataclasses import replace
from functools import partial

import pytest
import sympy as sp

import symruin as sr
from symruin import quantities as q
from symruin.arguments import U
from symruin.models import dispatch, methods
from symruin.models.approximations import NAMES
from symruin.models.method import Method
from symruin.models.table import METHODS
from symruin.process import Feature, Process
from symruin.quantities import QUANTITIES, Quantity
from symruin.solvers import closed_form
from symruin.symbols import beta
from tests.support import assert_digits

INTEREST = Feature(0, "a surplus that earns no interest")
ARGUMENTS = {"u": 2, "t": 3, "y": 2, "delta": "1/3", "k": 2, "s": 2, "penalty": "x*y", "eta": "rho", "f": "exp(-x)"}
ARGUMENTS |= {"level": 3, "barrier": 3, "delay": 2, "n": 3}
EDGES = [{}, {"u": 0}, {"t": 0}, {"t": "inf"}, {"y": 0}, {"delta": 0}, {"k": 0}]


class WithInterest(Process):
    @property
    def features(self):
        return super().features | {INTEREST}


def with_interest(model):
    changed = copy.copy(model)
    vars(changed)["_process"] = WithInterest(model.claims, model.waits, model.premium_rate)
    return changed


MODELS = {
    "exponential": sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate=2),
    "no loading": sr.CramerLundberg(sr.Erlang(2, rate=3), intensity=3, loading=0),
    "renewal": sr.SparreAndersen(sr.Exponential(rate=2), waits=sr.Erlang(2, rate=3), premium_rate=2),
    "gamma": sr.CramerLundberg(sr.Gamma("5/2", rate=3), intensity=2, loading="-1/4"),
}


@pytest.mark.parametrize("name", MODELS)
def test_every_row_refuses(name):
    process = with_interest(MODELS[name])._process
    assert {method.lacks(process) for method in METHODS} == {INTEREST.without}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("quantity", QUANTITIES.values(), ids=str)
def test_every_call_refuses(name, quantity):
    model = with_interest(MODELS[name])
    assert model.symbolic.methods(quantity.name) == []
    calls = [(model.symbolic, {})] + [
        (model, how) for how in ({}, {"dtype": float}, {"proved": True})
    ] * quantity.numbers
    for edge in EDGES:
        if edge.get("t") == "inf" and "t" not in quantity.defaults:
            continue
        arguments = {key: (ARGUMENTS | edge)[key] for key in quantity.names}
        arguments |= {"u": "u"} if quantity.name in ("integro_differential_equation", "renewal_equation") else {}
        for owner, how in calls:
            with pytest.raises(sr.UnsupportedError, match="interest"):
                getattr(owner, quantity.name)(**arguments, **how)


@pytest.mark.parametrize(
    "call",
    [
        lambda model: model.simulate(2, 3, paths=10, seed=4),
        lambda model: model.capital_for(1),
        lambda model: model.premium_rate_for("1/3", 2, 0),
        lambda model: model.ruin_time_quantile(2, 0),
        lambda model: model.symbolic.inverse_root_series(-2, 3),
    ],
)
def test_the_other_calls_refuse(call):
    call(MODELS["exponential"])
    with pytest.raises(sr.UnsupportedError, match="interest"):
        call(with_interest(MODELS["exponential"]))


@pytest.mark.parametrize("name", NAMES)
def test_every_approximation_refuses(name):
    t = 3 if name in ("segerdahl", "dickson_waters") else sp.oo
    for owner in (model := with_interest(MODELS["exponential"]), model.symbolic):
        with pytest.raises(sr.UnsupportedError, match="interest"):
            owner.approximation(name, 2, t)


@pytest.fixture
def with_rows(monkeypatch):
    def add(*rows):
        for module in (methods, dispatch):
            monkeypatch.setattr(module, "METHODS", (*METHODS, *rows))
        methods.rows_of.cache_clear()

    yield add
    methods.rows_of.cache_clear()


def test_a_row_that_takes_on_a_feature_borrows_nothing_classical(with_rows):
    row = partial(Method, supports=frozenset({INTEREST}))
    model = with_interest(sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, loading=3))  # psi(0) would be 1/4
    with_rows(
        row(q.RUIN_PROBABILITY, "roots", lambda d: sp.exp(-d.u) * 7 / 8, finite=False),
        row(q.RUIN_TIME_DENSITY, "roots", lambda d: sp.exp(-d.u - 2 * d.t) * 7 / 4),
    )
    assert model.symbolic.ruin_time_density(3, 5, conditional=True).expr == 2 * sp.exp(-10)
    assert_digits(model.capital_for("1/4"), sp.log(sp.Rational(7, 2)), 15)


def test_a_kernel_alone_needs_doubles(with_rows):
    with_rows(Method(q.RUIN_TIME_TRANSFORM, "walk", kernel=lambda process, quantity, grid: grid["u"] / 8))
    assert MODELS["exponential"].ruin_time_transform(2, 3, method="walk", dtype=float) == 0.25
    with pytest.raises(sr.UnsupportedError, match="needs dtype=float"):
        MODELS["exponential"].ruin_time_transform(2, 3, method="walk")


def test_a_new_quantity_may_have_a_new_argument(with_rows):
    reach = Quantity("reach", (replace(U, name="b"),), "chi")
    with_rows(Method(reach, "roots", lambda d: d.argument("b") / 4))
    assert MODELS["exponential"].symbolic._formula(reach, "auto", {"b": 3}).expr == sp.Rational(3, 4)


def test_a_new_quantity_has_no_exact_cases():
    process = MODELS["no loading"]._process
    assert closed_form.known(process, Quantity("new", ()), {"delta": sp.S.Zero, "k": sp.S.Zero}, 15) is None


@pytest.mark.parametrize("quantity", QUANTITIES.values(), ids=str)
def test_the_signatures_follow_the_records(quantity):
    model = MODELS["exponential"]
    assert hasattr(model, quantity.name) == quantity.numbers
    for owner in [model.symbolic] + [model] * quantity.numbers:
        parameters = inspect.signature(getattr(owner, quantity.name)).parameters
        assert tuple(name for name, p in parameters.items() if p.kind is not p.KEYWORD_ONLY) == quantity.names
        assert ("conditional" in parameters) == quantity.conditional
        assert all(parameters[name].default == value for name, value in quantity.defaults.items())


def test_an_approximation_with_symbols_can_be_stored():
    formula = sr.CramerLundberg(sr.Erlang(2, rate=beta), intensity=2, loading="1/4").symbolic.approximation("tijms")
    point = {"beta": 3, "u": 2}
    assert pickle.loads(pickle.dumps(formula)).evaluate(point) == formula.evaluate(point)
