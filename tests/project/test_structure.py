"""The package's plan: layers, no circles, docstrings, and laws known by name in their own folder alone."""

import ast
import graphlib
import re

from bayes_srgm.laws.registry import all_laws
from tests.helpers import ROOT

PACKAGE = ROOT / "bayes_srgm"
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def imports(path):
    """Every module of ours that it imports, inside functions and for types too."""
    found = set()
    for node in nodes(path):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            found |= {
                f"{node.module}.{x.name}" if f"{node.module}.{x.name}" in MODULES else node.module for x in node.names
            }
        elif isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
    return found & set(MODULES)


def test_imports_follow_the_layers():
    layers = re.findall(r"^\| `([a-z]+)` \|", (ROOT / "docs/architecture.md").read_text(encoding="utf-8"), re.M)
    assert set(layers) == {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    for rank, layer in enumerate(layers):
        for path in (PACKAGE / layer).rglob("*.py"):
            used = {module.split(".")[1] for module in imports(path) if "." in module}
            assert not used & set(layers[rank + 1 :]), path


def test_no_module_imports_itself_by_any_route():
    order = graphlib.TopologicalSorter({name: imports(path) for name, path in MODULES.items()}).static_order()
    assert set(order) == set(MODULES)


def test_only_the_laws_folder_knows_a_law_by_name():
    for path in MODULES.values():
        if path.parent.name != "laws":
            assert not {node.value for node in nodes(path) if isinstance(node, ast.Constant)} & set(all_laws()), path


def test_every_module_class_and_public_function_has_a_docstring():
    for path in MODULES.values():
        module = ast.parse(path.read_text(encoding="utf-8"))
        classes = [node for node in module.body if isinstance(node, ast.ClassDef)]
        functions = [node for node in module.body if isinstance(node, ast.FunctionDef) and node.name[0] != "_"]
        assert path.stem == "__main__" or ast.get_docstring(module), path
        assert [node.name for node in classes + functions if not ast.get_docstring(node)] == [], path
