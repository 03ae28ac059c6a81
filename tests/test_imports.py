"""No module depends on itself through others, even by an import in a function or for types."""

import ast
from graphlib import CycleError, TopologicalSorter

import pytest

from tests.test_packaging import LAYERS, ROOT


def imported(source, modules):
    """The modules among ``modules`` that ``source`` names in an import statement."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in modules)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "Imports are absolute."
            for alias in node.names:
                candidates = f"{node.module}.{alias.name}", node.module
                yield from [name for name in candidates if name in modules][:1]


def circle(sources):
    """Some modules that import one another in a circle, or none."""
    graph = {name: set(imported(source, sources)) for name, source in sources.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


@pytest.mark.parametrize("layer", LAYERS)
def test_no_package_has_an_import_circle(layer):
    sources = {}
    for path in (ROOT / layer).rglob("*.py"):
        name = ".".join(("cryocycle", *path.relative_to(ROOT).with_suffix("").parts))
        sources[name.removesuffix(".__init__")] = path.read_text(encoding="utf-8")
    assert not circle(sources), " -> ".join(circle(sources))


def test_a_circle_is_found_through_functions_and_type_checking():
    sources = {
        "p.a": "from p import b",
        "p.b": "def f():\n    import p.c",
        "p.c": "if TYPE_CHECKING:\n    from p.a import A",
    }
    assert set(circle(sources)) == set(sources)
    assert circle(sources | {"p.c": ""}) == []
