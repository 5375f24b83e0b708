"""The architecture, as checks."""

import ast
import subprocess
import sys
import tomllib
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

from cardiobus.deploy.plan import parse_config, plan
from cardiobus.runtime.service_table import SERVICES
from support import ROOT

BELOW = {
    "heart": set(),
    "bus": {"atomic", "errors"},
    "sound": {"heart", "sound_cards", "errors"},
    "devices": {"heart", "sound_cards", "errors"},
    "formats": {"heart", "atomic", "errors"},
}
for layer in ("runtime", "offline", "services", "deploy", "cli"):
    BELOW[layer] = {*BELOW, "atomic", "errors"}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def imports(layer):
    """Pairs of a file and a dotted name that it imports, anywhere in it."""
    for path in (ROOT / layer).rglob("*.py"):
        package = ".".join(["cardiobus", *path.parent.relative_to(ROOT).parts])
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level or not node.module.startswith("cardiobus"), f"{path}: import relatively"
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((path, f"{module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("layer", BELOW)
def test_imports_run_downward(layer):
    allowed = BELOW[layer] | {layer} | (set() if layer == "heart" else {"__version__"})
    ours = [(path, name) for path, name in imports(layer) if name.startswith("cardiobus.")]
    assert ours
    assert [(path, name) for path, name in ours if name.split(".")[1] not in allowed] == []


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["cardiobus", *parts]).removesuffix(".__init__")


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions and for type checking count too."""
    modules = {module_name(path) for layer in BELOW for path in (ROOT / layer).rglob("*.py")}
    graph = TopologicalSorter()
    for path, name in (pair for layer in BELOW for pair in imports(layer)):
        graph.add(module_name(path), name if name in modules else name.rpartition(".")[0])
    graph.prepare()


def test_services_holds_one_entry_for_each_kind_of_process():
    entries = {path.stem for path in (ROOT / "services").iterdir() if not path.name.startswith("_")}
    assert entries == set(SERVICES)


def test_a_class_name_stands_for_one_thing():
    """Each service has its own `Settings`, by the table's convention."""
    trees = [ast.parse(path.read_text()) for layer in BELOW for path in (ROOT / layer).rglob("*.py")]
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == ["Settings"]


def test_only_the_bus_imports_zmq_and_nothing_imports_pickle():
    roots = {layer: {name.partition(".")[0] for _, name in imports(layer)} for layer in BELOW}
    assert [layer for layer in BELOW if "zmq" in roots[layer]] == ["bus"]
    assert [layer for layer in BELOW if roots[layer] & {"pickle", "marshal", "shelve"}] == []


def test_the_list_of_packages_is_whole():
    folders = {path.parent for layer in BELOW for path in (ROOT / layer).rglob("*.py")}
    found = {".".join(["cardiobus", *folder.relative_to(ROOT).parts]) for folder in folders}
    assert set(PROJECT["tool"]["setuptools"]["packages"]) == found | {"cardiobus"}


def test_the_procfile_starts_what_run_starts():
    programs = plan(parse_config({"source": [{"input": "sim"}]}, "test"), None, ROOT).programs
    expected = [f"{program.name}: cardiobus service {program.name}" for program in programs]
    assert (ROOT / "Procfile").read_text().splitlines() == expected


def loaded_by(code):
    listing = f"import sys; {code}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-P", "-c", listing], text=True).split())


def test_no_service_loads_a_heavy_library_before_it_needs_it():
    names = [s.target.partition(":")[0].removeprefix("cardiobus.services.") for s in SERVICES.values()]
    loaded = loaded_by("; ".join(f"import cardiobus.services.{name}" for name in names))
    assert {f"cardiobus.services.{name}" for name in names} <= loaded
    assert loaded & {"numba", "scipy", "pandas", "wfdb"} == set()


def test_the_command_line_loads_nothing_heavy_to_give_help():
    assert loaded_by("import cardiobus.cli; cardiobus.cli.build()") & {"numpy", "zmq", "msgspec"} == set()
