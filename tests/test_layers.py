"""Which module may import which: layers point down, and there is no circle."""

import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

import hfvol_dagster

PACKAGE = Path(hfvol_dagster.__file__).parent
METHODS = {
    "version",
    "errors",
    "schema",
    "frames",
    "texts",
    "calendars",
    "sessions",
    "outside",
    "exchanges",
    "cleaning",
    "measures",
    "models",
    "evaluation",
    "risk",
    "portfolio",
    "simulation",
}
DATA = {"home", "threads", "exchange_cache", "config", "readers", "store", "pipeline", "report", "papers", "fetch"}
ENTRY = {"__init__", "defs", "definitions", "cli", "study"}
FORBIDDEN = [
    (
        METHODS,
        {"dagster", "click", "rich", "duckdb", "pyarrow", "filelock"} | {f"hfvol_dagster.{n}" for n in DATA | ENTRY},
    ),
    (DATA, {"dagster", "click", "rich"} | {f"hfvol_dagster.{name}" for name in ENTRY}),
]


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports_of(path):
    """Every name that the file imports: also in functions, under TYPE_CHECKING, and by `import_module("name")`."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            yield from (argument.value for argument in node.args[:1] if isinstance(argument, ast.Constant))


def lineage(name):
    """["a", "a.b", "a.b.c"] for "a.b.c"."""
    parts = name.split(".")
    return [".".join(parts[: depth + 1]) for depth in range(len(parts))]


def file_graph(package):
    """The modules that each module imports. Entering a package from outside also runs its `__init__.py`."""
    files = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in package.rglob("*.py")
    }
    graph = {module: set() for module in files}
    for module, path in files.items():
        for name in imports_of(path):
            if reached := [step for step in lineage(name) if step in files]:
                graph[module] |= {reached[-1], *(set(reached) - set(lineage(module)))}
    return graph


def package_graph(package):
    """The same among the packages and files of each folder, at every depth. A package has all its files' imports."""
    graph = defaultdict(set)
    for module, imported in file_graph(package).items():
        for name in imported:
            for importer, target in zip(lineage(module), lineage(name), strict=False):
                if importer != target:
                    graph[importer].add(target)
                    break
    return graph


def circle_in(graph):
    """A circle as "a -> b -> a", where a imports b, or None."""
    try:
        TopologicalSorter({module: sorted(graph[module]) for module in sorted(graph)}).prepare()
    except CycleError as error:
        return " -> ".join(error.args[1][::-1])
    return None


@pytest.mark.parametrize("graph_of", [file_graph, package_graph])
def test_imports_run_in_no_circle(graph_of):
    circle = circle_in(graph_of(PACKAGE))
    assert circle is None, f"These import each other in a circle: {circle}"


@pytest.mark.parametrize(
    ("files", "among_files", "among_packages"),
    [
        ({"a": "import p.b", "b": "import p.c", "c": "def f():\n from p import a"}, "a b c a", "a b c a"),
        ({"a": "import p.b", "b": "if TYPE_CHECKING:\n from p.a import A"}, "a b a", "a b a"),
        ({"a": "import p.b", "b": "importlib.import_module('p.a')"}, "a b a", "a b a"),
        ({"a": "import p.b.x", "b/__init__": "import p.a", "b/x": ""}, "a b a", "a b a"),
        ({"b/__init__": "from p.b.x import X", "b/x": "from p.b import NAME"}, "b b.x b", None),
        ({"s/a/x": "import p.s.b.x", "s/a/y": "", "s/b/x": "", "s/b/y": "import p.s.a.y"}, None, "s.a s.b s.a"),
        ({"b/__init__": "from p.b.x import X", "b/x": "from p.b import y", "b/y": "import os"}, None, None),
    ],
    ids=["in a function", "for types", "by name", "through __init__", "own __init__", "packages alone", "none"],
)
def test_each_kind_of_circle_is_found(tmp_path, files, among_files, among_packages):
    for name, code in files.items():
        path = tmp_path / "p" / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(code)
    for graph_of, names in ((file_graph, among_files), (package_graph, among_packages)):
        assert circle_in(graph_of(tmp_path / "p")) == (names and " -> ".join(f"p.{name}" for name in names.split()))


def test_a_step_of_the_readers_imports_only_what_earlier_steps_offer():
    steps = ["notation", "bytes", "table", "roles", "values", "kind", "rows", "vendors"]
    offered = {step: getattr(import_module(f"hfvol_dagster.readers.{step}"), "__all__", None) for step in steps}
    imports = [
        (path.parent.name, *name.split(".")[2:])
        for path in (PACKAGE / "readers").glob("*/*.py")
        for name in imports_of(path)
        if name.startswith("hfvol_dagster.readers.")
    ]
    across = [(own, step, name) for own, step, name, *_ in imports if step in steps and step != own]
    assert len(across) > 20
    for own, step, name in across:
        assert steps.index(step) < steps.index(own), (own, step)
        assert step == "notation" or name in offered[step], (own, step, name)


def test_every_module_has_a_layer():
    assert {part_of(path) for path in PACKAGE.rglob("*.py")} == METHODS | DATA | ENTRY


@pytest.mark.parametrize(("layer", "forbidden"), FORBIDDEN, ids=["methods", "data"])
def test_imports_point_down(layer, forbidden):
    upward = [
        (path.name, name)
        for path in PACKAGE.rglob("*.py")
        if part_of(path) in layer
        for name in imports_of(path)
        if any(f"{name}.".startswith(f"{banned}.") for banned in forbidden)
    ]
    assert upward == []


@pytest.mark.parametrize("modules", [sorted(METHODS), ["cli.commands", "cli.sql", "cli.run", "fetch"]])
def test_heavy_libraries_load_only_when_used(modules):
    code = "; ".join(f"import hfvol_dagster.{name}" for name in modules)
    code += "; import sys; print(sorted({'dagster', 'arch', 'statsmodels'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_query_does_not_load_polars():
    code = "import sys, hfvol_dagster.cli.commands, hfvol_dagster.cli.sql; print('polars' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_only_a_download_loads_the_http_library():
    code = "import sys, hfvol_dagster.cli.commands, hfvol_dagster.cli.run, hfvol_dagster.fetch; "
    code += "print(sorted({'requests', 'urllib3'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
