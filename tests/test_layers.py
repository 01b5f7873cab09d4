"""Imports run one way, and only to the required dependencies."""

import ast
import re
import sys

import pytest

import symruin as sr
from tests.support import ROOT, run_python

# From the top down. A layer may import itself and those after it.
ORDER = "__main__ __init__ cli plot checking models solvers theory laws formula value numeric algebra parsing symbols"
LAYERS = [*ORDER.split(), "limits", "errors", "compat", "version"]
PACKAGE = ROOT / "symruin"


def imported(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def upward(layer, source):
    targets = [[*name.split("."), "__init__"] for name in imported(ast.walk(ast.parse(source)))]
    used = {parts[1] if parts[1] in LAYERS else "__init__" for parts in targets if parts[0] == "symruin"}
    return sorted(name for name in used if LAYERS.index(name) < LAYERS.index(layer))


def modules():
    return {path.relative_to(PACKAGE): path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}


def test_imports_run_downward():
    found = {str(path): upward(path.parts[0].removesuffix(".py"), source) for path, source in modules().items()}
    assert "models/model.py" in {name.replace("\\", "/") for name in found}
    assert {name: layers for name, layers in found.items() if layers} == {}


def test_an_upward_import_is_seen():
    assert upward("laws", "def f():\n    from symruin.theory import moments") == ["theory"]
    assert upward("laws", "from symruin import Erlang, limits") == ["__init__"]


def test_modules_load_with_only_the_required_dependencies():
    allowed = {"symruin", "sympy", "mpmath", "numpy", *sys.stdlib_module_names}
    used = {name.split(".")[0] for source in modules().values() for name in imported(ast.parse(source).body)}
    assert used <= allowed


def test_import_is_silent_and_every_public_name_exists():
    done = run_python("-W", "error", "-c", "from symruin import *; import mpmath; assert mpmath.mp.prec == 53")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


PRIVATE = re.compile(
    r"\b(libmp|ctx_\w+|_mp[fciq]_|make_mp[fc]|_assumptions_orig|_assume_defined|MPIntervalContext|polyval)\b"
    r"|\._(mp|fp|iv|prec|new)\b"
)


def private_names(source):
    """Return the private names of mpmath and SymPy in a module, and `polyval`, whose order changes in mpmath 1.5."""
    return sorted({match[0] for match in PRIVATE.finditer(source)})


def test_only_one_module_uses_private_names_of_the_dependencies():
    found = {str(path): private_names(source) for path, source in modules().items()}
    assert "libmp" in found.pop("compat.py")
    assert {name: names for name, names in found.items() if names} == {}


@pytest.mark.parametrize(("t", "method"), [("inf", "roots"), ("t", "erlang_series"), ("t", "seal")])
def test_an_exported_module_uses_no_private_names(t, method):
    model = sr.CramerLundberg(sr.Erlang(3, rate=2), intensity=2, premium_rate=5)
    assert private_names(model.symbolic.ruin_probability("u", t, method=method).to_python()) == []
