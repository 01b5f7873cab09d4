"""Imports run one way, and only to the required dependencies."""

import ast
import re
import sys
from functools import cache
from pathlib import Path

import pytest

import symruin as sr
from symruin.quantities import QUANTITIES
from tests.support import ROOT, run_python

# From the top down. A layer may import itself and those after it.
LAYERS = ["__main__", "__init__", "moved", "cli", "plot", "checking", "options", "models", "solvers", "theory"]
LAYERS += [
    "quantities",
    "arguments",
    "process",
    "laws",
    "formula",
    "value",
    "numeric",
    "algebra",
    "parsing",
    "symbols",
    "limits",
]
LAYERS += ["errors", "kinds", "compat", "version"]
PACKAGE = ROOT / "symruin"


@cache
def nodes_of(source):
    """Return the nodes of a module's tree, the module first."""
    return list(ast.walk(ast.parse(source)))


def imported(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def upward(layer, source):
    targets = [[*name.split("."), "__init__"] for name in imported(nodes_of(source))]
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
    used = {name.split(".")[0] for source in modules().values() for name in imported(nodes_of(source)[0].body)}
    assert used <= allowed


def test_import_is_silent_and_every_public_name_exists():
    done = run_python("-W", "error", "-c", "from symruin import *; import mpmath; assert mpmath.mp.prec == 53")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def foreign_members(sources):
    """Return each use of a private name that only another layer defines."""
    defined, used = {}, set()
    for path, source in sources.items():
        layer = Path(path).parts[0]
        for node in nodes_of(source):
            name = getattr(node, "attr", None) or getattr(node, "id", None) or getattr(node, "name", None)
            if isinstance(node, ast.FunctionDef | ast.ClassDef) or isinstance(getattr(node, "ctx", None), ast.Store):
                # A module's own function does not excuse the use of another layer's method of that name.
                is_member = not isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Name) or node.col_offset
                defined.setdefault((name, bool(is_member)), set()).add(layer)
            elif isinstance(node, ast.Attribute | ast.keyword | ast.alias):
                owner = getattr(getattr(node, "value", None), "id", None)
                if not (owner == "self" and name == "_print"):  # SymPy's printers
                    used.add((name or node.arg or "", not isinstance(node, ast.alias), layer, str(path)))
    owners = {use: defined.get(use[:2]) or defined.get((use[0], False), ()) for use in used}
    private = (use for use in used if re.fullmatch(r"_\w*[^_]", use[0]))
    return sorted((use[3], use[0]) for use in private if owners[use] and use[2] not in owners[use])


def test_no_layer_touches_the_private_members_of_another():
    assert foreign_members(modules()) == []


def test_a_foreign_private_member_is_seen():
    sources = {"laws/a.py": "class A:\n def _tail(self): ...\ndef _f(): ...", "laws/b.py": "A()._tail()"}
    sources |= {"theory/c.py": "from a import _f\ndef _tail(law): return law._tail()"}
    assert foreign_members(sources) == [("theory/c.py", "_f"), ("theory/c.py", "_tail")]


def test_no_code_compares_with_the_name_of_a_quantity():
    def is_name(node):
        text = getattr(node, "value", None)
        return isinstance(text, str) and (text in QUANTITIES or text in ("density", "probability"))

    for path, source in modules().items():
        for node in nodes_of(source):
            is_lookup = isinstance(node, ast.Call) and getattr(node.func, "attr", "").endswith("swith")
            if (isinstance(node, ast.Compare | ast.Match) or is_lookup) and "quantity" in ast.unparse(node):
                assert not any(map(is_name, ast.walk(node))), f"{path}: {ast.unparse(node)}"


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
