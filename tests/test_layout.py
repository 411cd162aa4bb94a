"""The rules of the layout that the import contracts in pyproject.toml cannot state."""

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
