"""Imports point down, and no modules import each other in a circle."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = [
    "__main__",
    "cli",
    "study hdl ecosystem",
    "_folders",
    "_files link",
    "_api",
    "_pipeline",
    "io container codecs",
    "synthetic metrics _streams",
    "recording",
    "recovery",
    "beats turbo sensing reference",
    "transforms",
    "_machine _atomic _extras _wire",
    "_checks",
    "_native _arrays errors",
]
DEPTHS = {part: depth for depth, layer in enumerate(LAYERS) for part in layer.split()}


def modules():
    for folder, prefix in (("pydsc", ()), ("hdl", ("pydsc",))):
        for path in (ROOT / folder).rglob("*.py"):
            yield (*prefix, *path.relative_to(ROOT).with_suffix("").parts), path


def imports():
    paths = dict(modules())
    graph = {}
    for name, path in paths.items():
        graph[name] = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                base = (
                    *name[: -node.level or None] * bool(node.level),
                    *filter(None, (node.module or "").split(".")),
                )
                for alias in node.names:
                    options = (
                        (*base, alias.name),
                        (*base, alias.name, "__init__"),
                        base,
                        (*base, "__init__"),
                    )
                    graph[name] |= set([option for option in options if option in paths][:1])
    del graph["pydsc", "__init__"]  # it imports nothing until asked
    return graph


def test_imports_point_down():
    pairs = {(a[1], b[1]) for a, needs in imports().items() for b in needs if b[1] != "__init__"}
    assert ("codecs", "turbo") in pairs
    assert [(a, b) for a, b in pairs if a != b and DEPTHS[a] >= DEPTHS[b]] == []


def test_there_are_no_circles():
    assert len(list(TopologicalSorter(imports()).static_order())) > 100
