"""The equations in `.steps` are true, for every row of the tables of methods and approximations."""

from dataclasses import replace

import pytest
import sympy as sp
from sympy.core.function import AppliedUndef

import symruin as sr
from symruin.algebra.workspace import Step, Workspace
from symruin.formula.tidy import tidied
from symruin.models import approximations, methods
from symruin.models.table import METHODS
from symruin.quantities import BY_CAUSE
from symruin.symbols import alpha, c, lam, rho, x, y
from symruin.theory.components import components
from tests.support import assert_digits, with_step_names
from tests.theory.meanings import DELTA, HIDDEN, POINT, Meanings, R, S, exact, particular

TWO = sr.Mixture([sr.Exponential(rate="5/2"), sr.Exponential(rate="21/5")], ["3/10", "7/10"])
EXPONENTIAL, ERLANG, ABSTRACT = sr.Exponential(rate="5/2"), HIDDEN, sr.AbstractLaw("p")


def classical(claims, premium="17/10"):
    return sr.CramerLundberg(claims, intensity="3/2", premium_rate=premium)


def renewal(claims):
    return sr.SparreAndersen(claims, waits=sr.Erlang(2, rate="16/5"), premium_rate="17/10")


MODELS = {
    "exponential": classical(EXPONENTIAL),
    "erlang": classical(ERLANG),
    "mixed erlang": classical(sr.MixedErlang(["3/10", "7/10"], rate="5/2")),
    "mixture": classical(TWO),
    "erlang 3": classical(sr.Erlang(3, rate="7/2")),
    "diffusing": sr.CramerLundberg(EXPONENTIAL, intensity="3/2", premium_rate="17/10", volatility="4/5"),
    "renewal exponential": renewal(EXPONENTIAL),
    "renewal mixture": renewal(TWO),
    "abstract": classical(ABSTRACT),
    "renewal abstract": renewal(ABSTRACT),
}
# For the rows that serve none of those.
OTHERS = {
    "lomax": classical(sr.Lomax(3, scale="7/5")),
    "diffusing abstract": sr.CramerLundberg(ABSTRACT, intensity="3/2", premium_rate="17/10", volatility="4/5"),
    "atoms": classical(sr.Discrete(["3/10", "1/2"], ["2/5", "3/5"])),
}
OPTIONS = {
    "ruin_time_moment": (3, False),
    "ruin_time_summary": ("variance",),
    "lundberg_roots": (0, False),
    "gerber_shiu": (x * y**2, False),
    "renewal_equation": (x * y**2, False),
    "deficit_components": (0, True),
    "scale_function": ("Z", 2, False),
    "reach_probability": (False,),
    "dividends": (2, False),
    "optimal_barrier": (False,),
    "root_expansion": (rho**2,),
    "time_domain": (sp.exp(-3 * x),),
}
# These state a result with no argument for it.
NO_STEPS = {"lundberg_equation", "diffusion", "heavy_tail", "oscillation"}
# These steps are the result itself, in integrals that no short rule gives. Other tests evaluate the result.
RESULTS = ("By Kendall's identity", "The gain X in the delay", "Count the paths as if they ran on")
SLOW = {"spectral", "convolution", "residue", "lagrange", "integro_differential_equation"}
SEEN = set()


def rows():
    for row in METHODS:
        if row.derive is None:
            continue
        title = f"{row.quantity}-{row.name}" + f"-{row.quantity.penalty}" * (row.quantity in BY_CAUSE.values())
        names = [name for name, model in MODELS.items() if not row.lacks(model._process)]
        names = names or [name for name, model in OTHERS.items() if not row.lacks(model._process)]
        assert names, f"add a model for {title}"
        for place, name in enumerate(names):
            slow = place > 0 or "abstract" in name or bool({row.name, row.quantity.name} & SLOW)
            yield pytest.param(row, (MODELS | OTHERS)[name], id=f"{title}-{name}", marks=[pytest.mark.slow] * slow)


def derive(row, model):
    if row in approximations.ROWS:
        return approximations.formula(model._process, row.name, row.finite)
    return methods.derived(model._process, row, OPTIONS.get(row.quantity.name, ()))


def deficit_weights(quantity, model, method):
    """In a formula in time for exponential waits, or by the walk, phi is weighted as the quantity is."""
    is_classical = isinstance(model, sr.CramerLundberg) and not model.volatility and model.claims.is_rational
    if method == "lagrange" or not (method == "walk" or is_classical):  # in the first, the deficit is only a factor
        return None
    laws = [part.law for part in components(model.claims)]
    return {
        "deficit_cdf": tuple(law.cdf(POINT["y"]) for law in laws),
        "joint_density": tuple(law.pdf(POINT["y"]) for law in laws),
        "deficit_components": (1, *[0] * (len(laws) - 1)),
    }.get(quantity)


def letters(meanings, formula, place):
    """Return the values of the letters in one step. A letter that stands for a root is that root."""
    text, line = formula.steps[place]
    values = POINT | {"rho": meanings.rho, "k": 2, "theta": R(4, 5), "f": exact(meanings.phi(0))}
    if meanings.claims.is_rational:
        values["z"] = meanings.fastest / (meanings.fastest + meanings.rho)
    if line.rhs == 1 and "Lundberg's equation" in text:
        roots = meanings.roots(0 if "delta = 0" in text else DELTA)
        values["s"] = exact((roots.left or roots.right)[0])
    elif "one stage" in text:
        values["s"] = meanings.rho
    elif "root on the left" in text:
        values["s"] = exact(meanings.roots(DELTA).left[0])
    elif "defined by its transform" in text:
        values["s"] = 400
    if "generating function of the count" in formula.steps[0].text:
        values |= {"z": R(1, 20), "f": exact(sum(meanings.psi_N(0, n) / 20**n for n in range(1, 9)))}
    elif "generating function" in text:
        values |= {"z": R(1, 20), "v": R(1, 30)}
    elif formula.method == "bessel":
        values["z"] = values["f"] - exact(meanings.psi(0))
    elif formula.method == "residue":
        values["z"] = 20 if "singular factor" in text else R(1, 50)
        if near := [step.equation.lhs for step in formula.steps[: place + 1] if "near the pole" in step.text]:
            level = meanings.L(meanings.value(next(iter(near[-1].atoms(AppliedUndef))).args[0], values))
            values["v"] = 1 / exact(max(sp.Poly(sp.numer(sp.together(meanings.L(S) - level)), S).nroots(), key=abs))
    return values


def sides(meanings, formula, place):
    """Return the values of the two sides of a step."""
    text, line = formula.steps[place]
    values, (left, right) = letters(meanings, formula, place), map(particular, line.args)
    if "outright" in text:
        roots = meanings.roots(DELTA if any(v.name in ("delta", "q") for v in right.free_symbols) else 0)
        left = -exact(roots.left[0]) if left.name == "R" else exact(roots.right[-1])
    elif "gathers after ruin" in text:  # H is defined under the formula too, which would check nothing
        left = exact(meanings.H(values["s"]))
    elif right == 0:
        left, right = left + 1, sp.S.One  # there is no relative error in a zero
    return [complex(meanings.value(side, values)) for side in (left, right)]


def false_steps(model, formula, quantity=None):
    if model.claims == ABSTRACT:
        model = type(model)(HIDDEN, **dict(model._keywords))
    weights = deficit_weights(quantity, model, formula.method)
    meanings, false = Meanings(model, formula, weights, OPTIONS["gerber_shiu"][0]), []
    for place, step in enumerate(formula.steps):
        if (key := (model, weights, step, formula.where)) not in SEEN and not step.text.startswith(RESULTS):
            left, right = sides(meanings, formula, place)
            if abs(left - right) < 1e-8 * abs(left):
                SEEN.add(key)
            else:
                false.append((step.text, left, right))
    return false


@pytest.mark.quick_sample(15)
@pytest.mark.parametrize(("row", "model"), list(rows()))
def test_every_step_is_true(row, model):
    formula, quantity = with_step_names(tidied(derive(row, model))), row.quantity.name
    assert formula.steps or {row.name, quantity, row.quantity.penalty} & NO_STEPS
    if row.from_zero and row.name == "roots":
        quantity = None  # its steps are about the transform with no penalty
    assert false_steps(model, formula, quantity) == []


@pytest.mark.parametrize("k", [1, 2, 3, 5])
def test_the_closed_moment_of_a_given_order(k):
    model = MODELS["exponential"]
    value = model.symbolic.ruin_time_moment(POINT["u"], k, method="bessel").evaluate()
    assert_digits(value, model.ruin_time_moment(POINT["u"], k, method="contour", digits=25), 15)


def test_the_step_of_certain_ruin():
    model = classical(ERLANG, "7/10")
    ((_, line),) = model.symbolic.ruin_probability().steps
    assert float(model.ruin_probability(POINT["u"], 500, method="inversion")) == pytest.approx(float(line.rhs))


@pytest.mark.parametrize("method", ["bessel", "erlang_series"])
def test_a_wrong_step_is_found(method):
    model = MODELS["exponential"]
    formula = with_step_names(model.symbolic.ruin_time_density(method=method))
    wrong = [
        Step(text, sp.Eq(line.lhs, line.rhs * R(100_001, 100_000) if line.rhs != 0 else R(1, 10**5), evaluate=False))
        for text, line in formula.steps
    ]
    assert len(false_steps(model, replace(formula, steps=tuple(wrong)))) == len(wrong) > 4


@pytest.mark.slow
def test_no_result_reads_its_own_steps(monkeypatch):
    symbolic = sr.CramerLundberg(sr.Exponential(rate=alpha), intensity=lam, premium_rate=c)
    cases = [(row, model) for row, model in (case.values for case in rows() if not case.marks) if row.named]
    cases += [(row, symbolic) for row in METHODS if row.derive and row.quantity.name == "gerber_shiu"]
    with_steps = [derive(*case) for case in cases]
    monkeypatch.setattr(Workspace, "step", lambda *_: None)
    monkeypatch.setattr(methods, "derived", methods.derived.__wrapped__)
    for case, expected in zip(cases, with_steps, strict=True):
        formula = derive(*case)
        assert not formula.steps
        assert (str(formula.expr), str(formula.where)) == (str(expected.expr), str(expected.where))
