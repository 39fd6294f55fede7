"""The source has no import cycles, and imports no other module's private names.

Imports inside functions and under TYPE_CHECKING count too. Ruff's SLF001 holds the
same for private attributes, and import-linter holds the order of the layers.
"""

import ast
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ("api", "runs", "agents", "environment", "config")


def imports_in(root):
    """Return, for each module, the dotted names that it imports."""
    imports = {}
    for file in (file for folder in FOLDERS for file in (root / folder).rglob("*.py")):
        parts = ["commonwatt", *file.relative_to(root).with_suffix("").parts]
        parts = [part for part in parts if part != "api"]
        names = imports[".".join(parts).removesuffix(".__init__")] = []
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                package = parts[: -node.level] if node.level else []
                source = ".".join(filter(None, [*package, node.module]))
                names += [f"{source}.{alias.name}" for alias in node.names]
    return imports


def cycles(imports):
    graph = nx.DiGraph(
        (module, name if name in imports else name.rpartition(".")[0])
        for module, names in imports.items()
        for name in names
    )
    groups = nx.strongly_connected_components(graph)
    return [sorted(group) for group in groups if len(group) > 1]


def private_imports(imports):
    return [
        (module, name)
        for module, names in imports.items()
        for name in names
        if any(part[0] == "_" and part[-2:] != "__" for part in name.split("."))
    ]


@pytest.fixture(scope="module")
def source():
    imports = imports_in(ROOT)
    assert "commonwatt.runs.model.Community" in imports["commonwatt.runs.simulate"]
    return imports


def test_no_modules_import_each_other(source):
    assert cycles(source) == []


def test_no_private_name_is_imported(source):
    assert private_imports(source) == []


def test_a_cycle_through_a_function_and_a_private_name_are_found(tmp_path):
    (tmp_path / "runs").mkdir()
    (tmp_path / "runs/a.py").write_text("from commonwatt.runs import b")
    (tmp_path / "runs/b.py").write_text("def f():\n    from .a import _g")

    imports = imports_in(tmp_path)

    assert cycles(imports) == [["commonwatt.runs.a", "commonwatt.runs.b"]]
    assert private_imports(imports) == [("commonwatt.runs.b", "commonwatt.runs.a._g")]
