import ast
import subprocess
import sys
from pathlib import Path

import pytest

import hfvol_dagster

PACKAGE = Path(hfvol_dagster.__file__).parent
METHODS = {
    "__init__",
    "errors",
    "schema",
    "texts",
    "calendars",
    "exchanges",
    "cleaning",
    "measures",
    "models",
    "evaluation",
    "risk",
    "simulation",
}
DATA = {"home", "threads", "collector", "config", "readers", "store", "pipeline", "report", "fetch"}
ENTRY = {"defs", "definitions", "cli"}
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
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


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


@pytest.mark.parametrize("modules", [sorted(METHODS - {"__init__"}), ["cli.commands", "cli.sql", "cli.run", "fetch"]])
def test_heavy_libraries_load_only_when_used(modules):
    code = "; ".join(f"import hfvol_dagster.{name}" for name in modules)
    code += "; import sys; print(sorted({'dagster', 'arch', 'statsmodels'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_only_a_download_loads_the_http_library():
    code = "import sys, hfvol_dagster.cli.commands, hfvol_dagster.cli.run, hfvol_dagster.fetch; "
    code += "print(sorted({'requests', 'urllib3'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
