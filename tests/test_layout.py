import ast
import graphlib
from pathlib import Path

import bayeshawkes as bh

ORDER = (
    "aliases compiling errors notices outputs progress priors kernels events phrases reading "
    "effects seismology likelihood simulation decomposition models sampling inference prediction "
    "workflow parallel selection storage batch plots reporting cli"
)
ROOT = Path(bh.__file__).parent


def imported_packages(path):
    here = path.relative_to(ROOT).parts
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module:
            parts = node.module.split(".")
            if node.level == len(here):
                yield parts[0]
            elif not node.level and parts[0] == "bayeshawkes" and parts[1:]:
                yield parts[1]


def test_imports_run_one_way():
    order = ORDER.split()
    for index, package in enumerate(order):
        for path in (ROOT / package).rglob("*.py"):
            assert set(imported_packages(path)) <= set(order[: index + 1]), path


def test_the_stub_lists_the_public_names():
    imports = [
        n for n in ast.parse((ROOT / "__init__.pyi").read_text()).body if hasattr(n, "module")
    ]
    assert {alias.name: n.module for n in imports for alias in n.names} == bh._MODULES


def test_public_names_load_are_documented_and_name_no_module():
    modules = {path.stem for path in ROOT.iterdir()}
    manual = (ROOT.parent / "docs" / "api.md").read_text()
    for name in bh.__all__:
        assert getattr(bh, name).__doc__ and name not in modules and f"`{name}" in manual, name


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert node.level or not node.module.startswith("bayeshawkes"), f"{path}: be relative"
            if node.level:
                home = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                for target in (home, *(home / alias.name for alias in node.names)):
                    if target.with_suffix(".py").exists():
                        yield target.with_suffix(".py")


def test_imports_are_relative_and_make_no_circle():
    graph = {path: set(imported_modules(path)) for path in ROOT.rglob("*.py")}
    graphlib.TopologicalSorter(graph).prepare()


def test_the_sampler_knows_no_model():
    for path in (ROOT / "sampling").glob("*.py"):
        assert set(imported_packages(path)) <= {"compiling", "errors"}, path
