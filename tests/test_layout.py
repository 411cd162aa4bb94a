"""The source folders import only what lies below them."""

import ast

import pytest

from sounds import PROJECT

BELOW = {"dsp": set(), "store": set(), "indexer": {"dsp", "store"}, "search": {"dsp", "store", "indexer"}}
BELOW["web"] = set(BELOW)
BELOW["cli"] = BELOW["web"]
NEVER = {"timbrel", "torch", "training", "bench"}


def imports(folder):
    """Yield the neighbours and the outside packages that a folder imports."""
    for path in (PROJECT / folder).rglob("*.py"):
        depth = len(path.relative_to(PROJECT).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((False, alias.name.split(".")[0]) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level in (0, depth):
                names = [node.module] if node.module else [alias.name for alias in node.names]
                yield from ((node.level > 0, name.split(".")[0]) for name in names)


@pytest.mark.parametrize("folder", [folder for folder in BELOW if (PROJECT / folder).exists()])
def test_import_directions(folder):
    found = set(imports(folder))
    assert found
    assert {name for ours, name in found if ours} <= BELOW[folder]
    assert not {name for ours, name in found if not ours} & NEVER


def test_only_the_store_speaks_sql():
    for folder in set(BELOW) - {"store"}:
        for path in (PROJECT / folder).rglob("*.py"):
            assert not any(word in path.read_text(encoding="utf-8") for word in ("store.run(", "store.value(")), path
