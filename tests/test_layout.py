"""The rules of the layout that the import contracts in pyproject.toml cannot state."""

import ast
import re
import tomllib
from pathlib import Path

PROJECT = Path(__file__).parent.parent
SETUPTOOLS = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]


def sources(*folders):
    return [path for folder in folders for path in (PROJECT / folder).rglob("*.py")]


def test_the_wheel_lists_every_package():
    packages = set()
    for name, folder in SETUPTOOLS["package-dir"].items():
        for path in sources(folder):
            packages.add(".".join([name, *path.parent.relative_to(PROJECT / folder).parts]))
    assert set(SETUPTOOLS["packages"]) == packages


def test_only_the_store_speaks_sql():
    for path in sources(*set(SETUPTOOLS["package-dir"].values()) - {"store"}):
        text = path.read_text(encoding="utf-8")
        assert "store.run(" not in text, path
        assert "store.value(" not in text, path


def test_no_message_below_the_fronts_names_a_flag():
    """Python callers see these messages too. A whole command, as in `timbrel index --retry`, is good advice to all."""
    for path in sources("dsp", "store", "indexer", "search"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
                assert not re.search(r"(^|\s)--[a-z]", re.sub("`timbrel [^`]*`", "", node.value)), path
