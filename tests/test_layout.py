"""The layout of the code: layers, no import cycles, small folders, and names that mean one thing.

These tests parse the checkout and import none of it, so it does not matter how timbrel is installed.
"""

import ast
import graphlib
import re
import tomllib
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

PROJECT = Path(__file__).parent.parent
# Each layer, with the layers that it may import.
LAYERS = {
    "dsp": set(),
    "store": set(),
    "indexer": {"dsp", "store"},
    "search": {"dsp", "store", "indexer"},
    "web": {"dsp", "store", "indexer", "search"},
    "players": {"dsp", "store", "indexer", "search", "web"},
    "cli": {"dsp", "store", "indexer", "search", "web", "players"},
}
# The layers import each other by relative names, so "timbrel" is here too.
NEVER_IMPORTED = {"timbrel", "torch", "training", "bench"}
# "timbrel.a.b", perhaps followed by "import c".
MODULE_IN_STRING = re.compile(r"\btimbrel\.(\w+(?:\.\w+)*)(?: import (\w+))?")


def python_files(root, layers):
    return sorted(path for layer in layers for path in (root / layer).rglob("*.py"))


def folders_of(layers):
    """Return the folders that hold Python files, spelled as "dsp/audio"."""
    return sorted({path.parent.relative_to(PROJECT).as_posix() for path in python_files(PROJECT, layers)})


@cache
def parse(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def nodes_in_source(kind):
    """Yield each syntax node of this kind, after its place as "dsp/arrays.py:12"."""
    for path in python_files(PROJECT, LAYERS):
        for node in ast.walk(parse(path)):
            if isinstance(node, kind):
                yield f"{path.relative_to(PROJECT).as_posix()}:{node.lineno}", node


def names_in_string(text):
    for module, member in MODULE_IN_STRING.findall(text):
        yield f"timbrel.{module}.{member}" if member else f"timbrel.{module}"


def names_imported(tree, package):
    """Yield the dotted name of all that a module imports or names in a string, wherever in the module it does so."""
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = [node.module] if node.module else []
            if node.level:
                origin = package[: len(package) + 1 - node.level] + origin
            yield from (".".join([*origin, alias.name]) for alias in node.names)
        elif isinstance(node, ast.JoinedStr):
            yield from names_in_string(ast.unparse(node).replace("{__package__}", ".".join(package)))
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
            yield from names_in_string(node.value)


def defining_module(name, modules):
    """Return the module that a dotted name lies in, or None if it is not one of `modules`."""
    while name:
        for candidate in (name, f"{name}.__init__"):
            if candidate in modules:
                return candidate
        name = name.rpartition(".")[0]
    return None


def import_graph(root, layers):
    """Map each module, as "timbrel.dsp.arrays" or "timbrel.dsp.__init__", to the others that it imports."""
    paths = {}
    for path in python_files(root, layers):
        parts = path.relative_to(root).with_suffix("").parts
        paths[".".join(["timbrel", *parts])] = path
    graph = {}
    for module, path in paths.items():
        package = module.split(".")[:-1]
        imported = {defining_module(name, paths) for name in names_imported(parse(path), package)}
        graph[module] = imported - {None, module}
    return graph


def sibling_graph(graph):
    """Count each import as one between two entries of the innermost folder that holds both of its ends.

    An import of `dsp/scores/model.py` by `dsp/alignment/align.py` is one of `dsp/scores` by `dsp/alignment`.
    Every cycle of modules is also a cycle here.
    """
    siblings = defaultdict(set)
    for module, imported in graph.items():
        for other in imported:
            source = module.split(".")
            target = other.split(".")
            depth = 1
            while source[:depth] == target[:depth]:
                depth += 1
            siblings[".".join(source[:depth])].add(".".join(target[:depth]))
    return siblings


def find_cycle(graph):
    """Return the members of one cycle, or an empty set."""
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return set(error.args[1])
    return set()


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_the_layers_below_it(layer):
    imported = sibling_graph(import_graph(PROJECT, LAYERS))[f"timbrel.{layer}"]
    assert imported <= {f"timbrel.{lower}" for lower in LAYERS[layer]}
    assert imported or not LAYERS[layer]


def test_the_source_imports_no_development_code_and_itself_only_by_relative_names():
    found = []
    for place, node in nodes_in_source(ast.Import):
        found += [(place, alias.name) for alias in node.names]
    for place, node in nodes_in_source(ast.ImportFrom):
        if not node.level:
            found.append((place, node.module))
    assert found
    assert [place for place, name in found if name.split(".")[0] in NEVER_IMPORTED] == []


def test_only_the_store_speaks_sql():
    for path in python_files(PROJECT, set(LAYERS) - {"store"}):
        text = path.read_text(encoding="utf-8")
        assert "store.run(" not in text, path
        assert "store.value(" not in text, path


def test_no_modules_import_each_other():
    assert find_cycle(import_graph(PROJECT, LAYERS)) == set()


def test_no_folders_import_each_other():
    assert find_cycle(sibling_graph(import_graph(PROJECT, LAYERS))) == set()


def test_the_start_command_of_a_worker_counts_as_an_import():
    graph = import_graph(PROJECT, LAYERS)
    assert "timbrel.indexer.workers.process" in graph["timbrel.indexer.workers.local"]


def made_up_graph(root, files):
    """Return the import graph of a layer "app" that has these files."""
    for name, text in files.items():
        path = root / "app" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    return import_graph(root, ["app"])


WAYS_TO_IMPORT_A = {
    "module": "from . import a",
    "member": "from .a import thing",
    "through the parent": "from ..app.a import thing",
    "absolute": "import timbrel.app.a",
    "absolute member": "from timbrel.app.a import thing",
    "in a function": "def late():\n    from .a import thing",
    "for types": "if TYPE_CHECKING:\n    from .a import Thing",
    "name in a string": "resolve_name('timbrel.app.a:thing')",
    "command in a string": "run(['python', '-c', 'from timbrel.app import a; a.main()'])",
    "f-string": "run(f'{python} -m timbrel.app.a')",
    "own package in an f-string": "run(f'from {__package__}.a import main')",
}


@pytest.mark.parametrize("way", WAYS_TO_IMPORT_A)
def test_the_finder_sees_every_kind_of_import(tmp_path, way):
    graph = made_up_graph(tmp_path, {"a.py": "from . import b", "b.py": WAYS_TO_IMPORT_A[way]})
    assert find_cycle(graph) == {"timbrel.app.a", "timbrel.app.b"}


def test_the_finder_sees_a_longer_cycle_through_an_init_file(tmp_path):
    files = {"__init__.py": "from .a import thing", "a.py": "from . import b", "b.py": "from . import thing"}
    assert find_cycle(made_up_graph(tmp_path, files)) == {"timbrel.app.__init__", "timbrel.app.a", "timbrel.app.b"}


@pytest.mark.parametrize(
    ("files", "members"),
    [
        ({"x/a.py": "from ..y import b", "y/a.py": "from ..x import b"}, "xy"),
        ({"x/a.py": "from ..y import b", "y/a.py": "from ..z import b", "z/a.py": "from ..x import b"}, "xyz"),
        ({"x/a.py": "from .. import m", "m.py": "from .x import b"}, "xm"),
    ],
    ids=["two folders", "three folders", "a folder and a module beside it"],
)
def test_the_finder_sees_a_cycle_of_folders_whose_modules_have_none(tmp_path, files, members):
    graph = made_up_graph(tmp_path, {"x/b.py": "", "y/b.py": "", "z/b.py": "", **files})
    assert find_cycle(graph) == set()
    assert find_cycle(sibling_graph(graph)) == {f"timbrel.app.{name}" for name in members}


def test_shared_modules_and_docstrings_make_no_cycle(tmp_path):
    files = {
        "main.py": "from . import errors\nfrom .x import a",
        "x/a.py": "from .. import errors",
        "errors.py": '"""Raised in timbrel.app.main."""\nimport main',
    }
    assert find_cycle(sibling_graph(made_up_graph(tmp_path, files))) == set()


@pytest.mark.parametrize("folder", folders_of([*LAYERS, "training", "bench"]))
def test_a_folder_says_its_job_in_one_line(folder):
    docstring = ast.get_docstring(parse(PROJECT / folder / "__init__.py"))
    assert docstring
    assert "\n" not in docstring


def test_the_wheel_lists_every_package():
    settings = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))
    packages = {"timbrel." + folder.replace("/", ".") for folder in folders_of(LAYERS)}
    assert set(settings["tool"]["setuptools"]["packages"]) == {"timbrel", *packages}


def test_no_class_name_is_defined_twice():
    places = defaultdict(list)
    for place, node in nodes_in_source(ast.ClassDef):
        places[node.name].append(place)
    assert {name: found for name, found in places.items() if len(found) > 1} == {}


def assigns_several_things(assignment):
    """Tell `a, b = x, y` from unpacking one value and from a swap."""
    if not isinstance(assignment.value, ast.Tuple):
        return False
    values = sorted(map(ast.unparse, assignment.value.elts))
    for target in assignment.targets:
        if isinstance(target, ast.Tuple | ast.List) and sorted(map(ast.unparse, target.elts)) != values:
            return True
    return False


@pytest.mark.parametrize(
    ("line", "several"),
    [
        ("a, b = x, y", True),
        ("a, b = b, a + b", True),
        ("a, b = b, a", False),
        ("a[0], self.b = self.b, a[0]", False),
        ("a, b = pair()", False),
        ("pair = x, y", False),
    ],
)
def test_swaps_and_unpacking_count_as_one_assignment(line, several):
    assert assigns_several_things(ast.parse(line).body[0]) == several


def test_a_line_assigns_one_thing():
    assert [place for place, node in nodes_in_source(ast.Assign) if assigns_several_things(node)] == []
