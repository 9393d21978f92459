"""Imports point one way, as docs/architecture.md says, and make no circle."""

import ast
from graphlib import TopologicalSorter

from samples import ROOT

LAYERS = [
    *("errors", "catalogue", "shared", "study", "data", "moments", "covariances", "model", "estimators", "inference"),
    *("analysis", "forecasts", "report", "pipeline", "library", "commands", "cli", "__main__"),
]


def imports():
    paths = (path for path in (ROOT / "src/simeq").rglob("*.py") if path != ROOT / "src/simeq/__init__.py")
    modules = {".".join(p.relative_to(ROOT / "src").with_suffix("").parts).removesuffix(".__init__"): p for p in paths}
    graph = {}
    for module, path in modules.items():
        nodes = [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
        named = ((f"{node.module}.{alias.name}", node.module) for node in nodes for alias in node.names)
        graph[module] = {whole if whole in modules else start for whole, start in named} & modules.keys()
    return graph


def test_no_module_imports_from_a_later_layer():
    def layer(module):
        return LAYERS.index(module.split(".")[1])

    assert [(a, b) for a, used in imports().items() for b in used if layer(b) > layer(a)] == []


def test_there_is_no_circle():
    graph = imports()
    assert set(TopologicalSorter(graph).static_order()) == set(graph)
