"""The interface exists and is documented, and the manual is whole and current."""

import inspect
import json
import re
import runpy

import pytest

import symruin as sr
from symruin.cli import main
from tests.support import ROOT, run_python

API = (ROOT / "docs/api.md").read_text(encoding="utf-8")
PAGES = sorted([ROOT / "README.md", *ROOT.glob("[!.]*/README.md"), *ROOT.glob("docs/*.md")])
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
MODEL = sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate=2)
QUANTITIES = (
    "ruin_probability survival_probability ruin_time_density ruin_time_transform ruin_time_moment ruin_time_summary"
    " adjustment_coefficient lundberg_roots deficit_cdf deficit_density joint_density gerber_shiu"
)
INTERFACE = {
    "symruin": (
        lambda: sr,
        "Exponential Erlang Gamma MixedErlang Mixture Convolution PhaseType Lomax Pareto Lognormal Weibull"
        " InverseGaussian FromTransform FromDensity AbstractLaw parse_law CramerLundberg SparreAndersen parse_model"
        " Value Formula lagrange_inversion laurent_residue verify Verdict check_table audit symbols plot"
        " SymruinError ModelError UnsupportedError PrecisionError",
    ),
    "symbols": (lambda: sr.symbols, "u t x y s z delta rho lam c theta alpha beta mu p"),
    "law": (lambda: MODEL.claims, "laplace pdf cdf mean moment"),
    "model": (
        lambda: MODEL,
        f"{QUANTITIES} premium_rate loading symbolic methods approximation"
        " ruin_time_quantile capital_for premium_rate_for simulate",
    ),
    "symbolic": (
        lambda: MODEL.symbolic,
        f"{QUANTITIES} methods approximation lundberg_equation integro_differential_equation double_transform"
        " renewal_equation"
        " root_expansion time_domain inverse_root_series deficit_components",
    ),
    "summary": (lambda: MODEL.ruin_time_summary(2), "mean variance cv skewness kurtosis"),
    "roots": (MODEL.lundberg_roots, "left right"),
    "simulation": (lambda: MODEL.simulate(2, 3, paths=10, seed=1), "estimate standard_error interval"),
    "value": (lambda: MODEL.ruin_probability(2), "digits method error proved"),
    "formula": (
        MODEL.symbolic.ruin_probability,
        "expr where conditions steps latex subs truncate explicit evaluate lambdify to_python",
    ),
    "verdict": (lambda: sr.verify("x", "x"), "status counterexample hint"),
}


def is_documented(name, text=API):
    return any(re.search(rf"(?<!\w){name}\b", code) for code in re.findall(r"`([^`\n]+)`", text))


@pytest.mark.parametrize("owner", INTERFACE)
def test_every_name_of_the_interface_exists_and_is_documented(owner):
    make, names = INTERFACE[owner]
    thing, names = make(), names.split()
    assert [name for name in names if not hasattr(thing, name)] == []
    assert [name for name in names if not is_documented(name)] == []
    members = {name: getattr(thing, name) for name in names}
    assert [name for name, m in members.items() if (inspect.isroutine(m) or inspect.isclass(m)) and not m.__doc__] == []


def test_every_exported_name_is_documented():
    assert set(INTERFACE["symruin"][1].split()) <= {*sr.__all__, "plot"}
    assert [name for name in sr.__all__ if not is_documented(name)] == []
    plots = (ROOT / "docs/plots.md").read_text(encoding="utf-8")
    assert [name for name in sr.plot.__all__ if not is_documented(name, plots)] == []
    assert not is_documented("ruin_prob")


@pytest.mark.parametrize("keyword", ["digits", "method", "proved", "dtype", "executor", "progress"])
def test_every_quantity_takes_the_numeric_keywords(keyword):
    assert f"`{keyword}=" in API
    assert [q for q in QUANTITIES.split() if keyword not in inspect.signature(getattr(MODEL, q)).parameters] == []


@pytest.mark.parametrize("command", ["value", "formula", "check", "verify", "proofread", "audit", "plot"])
def test_every_command_exists_and_is_documented(command):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"\nsymruin {command} " in (ROOT / "docs/command-line.md").read_text(encoding="utf-8")


def test_the_page_of_methods_is_current():
    script = runpy.run_path(str(ROOT / "docs/methods.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["render"](), "run python docs/methods.py"


def links(page):
    prose = re.sub(r"(?s)```.*?```|\$\$.*?\$\$|`[^`\n]*`", "", page.read_text(encoding="utf-8"))
    found = (target.partition("#") for target in re.findall(r"\]\(([^)\s:]+)\)", prose))
    return {((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in found}


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    found = [(page.name, target, anchor) for page in PAGES for target, anchor in links(page)]
    assert [link for link in found if not link[1].exists() or (link[2] and link[2] not in anchors(link[1]))] == []


def test_timings_stand_on_one_page():
    timed = [page.name for page in PAGES if re.search(r"\d (m?s|seconds)\b", page.read_text(encoding="utf-8"))]
    assert timed == ["performance.md"]


def test_every_page_and_notebook_is_listed():
    assert set(ROOT.glob("docs/*.md")) <= {target for target, _ in links(ROOT / "README.md")}
    assert set(NOTEBOOKS) == {target for target, _ in links(ROOT / "notebooks/README.md")}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_small_after_one_clean_run(path):
    cells = [cell for cell in json.loads(path.read_text(encoding="utf-8"))["cells"] if cell["cell_type"] == "code"]
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert outputs and not any(output["output_type"] == "error" or output.get("name") == "stderr" for output in outputs)
    assert path.stat().st_size < 200_000


@pytest.mark.slow
@pytest.mark.parametrize(("source", "status"), [("assert 2 + 2 == 4", 0), ("assert 2 + 2 == 5", 1)])
def test_the_runner_fails_when_a_cell_does(source, status, tmp_path):
    import nbformat

    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), tmp_path / "one.ipynb")
    done = run_python("notebooks/run.py", tmp_path / "one.ipynb")
    assert (done.returncode, "AssertionError" in done.stderr) == (status, bool(status))
