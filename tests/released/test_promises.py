"""Programs written for the release keep working, and the files that it made still load."""

import csv
import dataclasses
import io
import json
import pickle
import zipfile

import numpy as np
import pytest
import sympy as sp

import symruin as sr
from tests.released import cases
from tests.released.cases import HERE, POINT
from tests.support import mp

with zipfile.ZipFile(HERE / "pickles.zip") as archive:
    PICKLES = {name: archive.read(name) for name in archive.namelist()}


class Unpickler(pickle.Unpickler):
    """Also runs on a NumPy or SymPy older than those that wrote the pickles. It renames nothing of ours."""

    def find_class(self, module, name):
        if name == "_rebuild_undef" and sp.__version__.startswith("1.13"):
            return lambda name, options: sp.Function(name, **options)
        older = module.replace("numpy._core", "numpy.core") if np.__version__.startswith("1.") else module
        return super().find_class(older, name)


def load(name):
    return Unpickler(io.BytesIO(PICKLES[name])).load()


def stored(name):
    return json.loads((HERE / name).read_text(encoding="utf-8"))


def accepts(new, old):
    """Say whether every call that fits the old signature fits the new one, with the same defaults."""
    ordered = [[one for one in form if one[0] != "*"] for form in (new, old)]
    in_place = len(ordered[0]) >= len(ordered[1]) and all(
        was in (now, now.partition("=")[0]) for now, was in zip(*ordered, strict=False)
    )
    spellings = {form for one in new for bare in [one.lstrip("*")] for form in (bare, bare.partition("=")[0])}
    kept = {one.lstrip("*") for one in old}
    optional = all("=" in one or one.startswith(("**", "...")) or one.lstrip("*") in kept for one in new)
    return in_place and kept <= spellings and optional


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        ("u t=2 *digits=15 *more=3", True),
        ("u=0 t=2 digits=15", True),
        ("t=2 u *digits=15", False),
        ("u *t=2 *digits=15", False),
        ("u t *digits=15", False),
        ("u t=2 *digits=20", False),
        ("u t=2", False),
        ("u t=2 *digits=15 *more", False),
    ],
)
def test_a_broken_signature_is_seen(new, fits):
    assert accepts(new.split(), ["u", "t=2", "*digits=15"]) is fits


def test_names_and_signatures_are_kept():
    old, new = stored("interface.json"), cases.interface(cases.described({name: load(name) for name in PICKLES}))
    assert sorted(old.keys() - new.keys()) == []
    changed = [name for name, form in old.items() if form is not None and not accepts(new[name] or [], form)]
    assert {name: (old[name], new[name]) for name in changed} == {}


def test_flags_are_kept():
    old, new = stored("flags.json"), cases.flags()
    assert sorted(old.keys() - new.keys()) == []
    commands = {flag.split()[0] for flag in old}
    for flag, (count, choices, required) in new.items():
        was_count, was_choices, was_required = old.get(flag, (count, choices, flag.split()[0] not in commands))
        assert count == was_count or (was_count is None and count == "?"), flag
        assert not choices or (was_choices and set(was_choices) <= set(choices)), flag
        assert was_required or not required, flag


@pytest.mark.parametrize("name", PICKLES)
def test_a_pickle_loads_and_prints(name):
    assert repr(load(name))


@pytest.mark.parametrize("name", cases.LAWS | cases.MODELS | cases.OTHERS)
def test_a_pickle_equals_a_new_object(name):
    assert load(name) == (cases.LAWS | cases.MODELS | cases.OTHERS)[name]()


@pytest.mark.parametrize(("name", "text"), stored("reprs.json").items())
def test_a_repr_reads_back(name, text):
    assert (sr.parse_law if name in cases.LAWS else sr.parse_model)(text) == (cases.LAWS | cases.MODELS)[name]()


def assert_close(old, new, digits=14):
    assert old == new or abs(mp.convert(old) - mp.convert(new)) < abs(mp.convert(new)) / 10**digits


def entries(result):
    parts = [part for _, part in result.items()] if hasattr(result, "items") else [result]
    return [entry for part in parts for entry in (part.flat if isinstance(part, np.ndarray) else [part])]


@pytest.mark.parametrize("name", cases.RESULTS)
def test_stored_values_agree_with_new_ones(name):
    old, new = load(name), cases.RESULTS[name]()
    assert isinstance(new, type(old))
    for was, now in zip(entries(old), entries(new), strict=True):
        assert_close(was, now, getattr(was, "digits", 12))
        if isinstance(now, sr.Value):
            assert (str(was), was.digits, was.proved) == (str(now), now.digits, now.proved)
            assert was.error >= 0


def values_for(formula):
    return {symbol.name: POINT[symbol.name] for symbol in formula.free_symbols}


def assert_works(formula, true):
    point = values_for(formula)
    assert pickle.loads(pickle.dumps(formula)) == formula
    assert_close(formula.evaluate(point), true)
    assert_close(formula.subs(point).evaluate(), true)
    assert all((formula.latex(steps=True), formula.markdown(steps=True), formula.pretty(steps=True)))
    module = {}
    exec(formula.to_python(), module)
    assert_close(module["value"](**point), true)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in ("finite seal", "finite bessel", "density")))
        for name in cases.FORMULAS
    ],
)
def test_a_stored_formula_gives_the_value_of_its_model(name):
    model, quantity, arguments, _ = cases.FORMULAS[name]
    assert_works(load(name), getattr(model().subs(POINT), quantity)(*(POINT.get(one, one) for one in arguments)))


@pytest.mark.parametrize("name", [name for name in PICKLES if name.startswith("approximation")])
def test_a_stored_approximation_gives_the_value_of_its_model(name):
    (model, formula), (_, kind, count) = load(name), name.split()
    true = model.subs(POINT).approximation(kind, *[POINT["u"], POINT["t"]][: int(count)])
    assert_works(formula, true)


@pytest.mark.parametrize(("name", "weight"), [("mixture", 5), ("adjustment", 5)])
def test_stored_guards_still_refuse(name, weight):
    formula = load(name)
    with pytest.raises(sr.ModelError):
        formula.evaluate(values_for(formula) | {"p": weight})


def test_stored_functions_run():
    true = cases.mixture().subs(POINT).ruin_probability([2, 3], digits=20)
    for old, new in zip(load("function")(3, "3/2", 2, "1/4", [2, 3]), true, strict=True):
        assert_close(old, new, 19)
    assert_close(load("bound method")(2), load("real"))
    assert load("methods")[0] is sr.CramerLundberg.ruin_probability
    assert all(thing is None or thing == cases.public()[name] for name, thing in load("public").items())
    assert load("symbolic").ruin_probability().expr == cases.erlang().symbolic.ruin_probability().expr


def test_stored_groups_of_formulas_run():
    summary = cases.exponential().subs(POINT).ruin_time_summary(POINT["u"])
    roots = cases.erlang().subs(POINT).lundberg_roots(POINT["delta"])
    for name, true in (("symbolic summary", summary), ("symbolic roots", roots)):
        for formula, value in zip(entries(load(name)), entries(true), strict=True):
            assert_close(formula.evaluate(values_for(formula)), value)
    total = sum(weight.evaluate(values_for(weight)) for weight, _ in load("components"))
    assert_close(total, cases.erlang().subs(POINT).ruin_probability(POINT["u"]))
    assert_close(load("residue").evaluate(), mp.sqrt(mp.mpf(3) / 2) * mp.besseli(1, 2 * mp.sqrt(6)))
    assert all(formula.latex() for formula in (*load("equations"), load("abstract")))


def test_stored_records_keep_their_members():
    proved, refuted, explained = load("verdicts")
    assert [proved.status, refuted.status, load("verdict on a model").status] == ["proved", "refuted", "refuted"]
    assert sr.verify(refuted.repair, "exp(-t*(lam + c*alpha))")
    assert explained.hint
    assert isinstance(refuted.counterexample["c"], sp.Rational)
    simulation = load("simulation")
    assert (simulation.paths, simulation.seed) == (500, 7)
    assert simulation.interval[0] < cases.cubic().ruin_probability(2, 3) < simulation.interval[1]
    assert [row.status for row in load("report")] == ["rounded"] * 4
    assert len(json.loads(json.dumps(load("audit").records()))["equations"]) == 2
    assert load("PrecisionError").reached == 7
    for record in (proved, simulation, load("report"), load("audit"), *load("audit").equations, load("mixture")):
        assert all(hasattr(record, field.name) for field in dataclasses.fields(record))


def test_a_stored_table_is_read():
    report = sr.check_table(HERE / "value.csv", cases.TABLE_MODEL, "ruin_probability")
    assert [row.status for row in report] == ["rounded"] * 4


def assert_kept(old, new, exact):
    """Assert that output has all its old fields, with the old values in those named by `exact`."""
    if isinstance(old, dict):
        for name, part in old.items():
            assert name not in exact or new[name] == part
            assert_kept(part, new[name], exact)
    elif isinstance(old, list):
        for was, now in zip(old, new, strict=True):
            assert_kept(was, now, exact)
    else:
        assert old is None or type(new) is type(old)


@pytest.mark.parametrize("name", cases.COMMANDS)
def test_output_keeps_its_fields(name):
    read = json.loads if name.endswith("json") else lambda text: list(csv.DictReader(io.StringIO(text)))
    old, new = read((HERE / name).read_text(encoding="utf-8")), read(cases.output(cases.COMMANDS[name]))
    assert_kept(old, new, {"u", "t", "value", "status", "format", "quantity", "model", "printed"})
