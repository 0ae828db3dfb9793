import ast
from pathlib import Path

import bayeshawkes as bh

ORDER = (
    "errors kernels events reading likelihood decomposition models inference selection prediction "
    "reporting cli"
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
    modules = {path.stem for path in ROOT.rglob("*.py")} | set(ORDER.split())
    manual = (ROOT.parent / "docs" / "api.md").read_text()
    for name in bh.__all__:
        assert getattr(bh, name).__doc__ and name not in modules and f"`{name}" in manual, name
