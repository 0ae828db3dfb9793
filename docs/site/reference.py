"""Write the reference: a page for each public name, and for each class that one of them returns."""

import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import bayeshawkes as bh

#: Classes that must have a page, even if no public function is annotated to return them.
RESULTS = "Fit Search Decomposition Forecast Check Kernel Sequence ResidueFit DirectFit"
#: Members that have docstrings, but that only the package itself calls.
INTERNAL = "bind, blocks, point, pointwise, posterior, sampling"


def _returned(function: object) -> list[str]:
    """The names in a return annotation, less those of other libraries, such as pathlib's Path."""
    words = re.findall(r"[\w.]+", str(getattr(function, "__annotations__", {}).get("return")))
    scope = getattr(function, "__globals__", {})
    homes = {word: getattr(scope.get(word), "__module__", "bayeshawkes") for word in words}
    return [word for word, home in homes.items() if home.startswith("bayeshawkes")]


def result_classes() -> dict[str, type]:
    """The classes that users receive and never import, found by name wherever they are defined."""
    returned = (word for name in bh.__all__ for word in _returned(getattr(bh, name)))
    wanted = {*RESULTS.split(), *returned} - set(bh.__all__)
    found: dict[str, type] = {}
    for module in pkgutil.walk_packages(bh.__path__, "bayeshawkes."):
        if module.name.endswith("__main__"):
            continue
        for name, thing in vars(importlib.import_module(module.name)).items():
            if name in wanted and inspect.isclass(thing) and thing.__module__ == module.name:
                if name in found:
                    raise SystemExit(
                        f"{name} is in both {found[name].__module__} and {module.name}"
                    )
                found[name] = thing
    if missing := set(RESULTS.split()) - set(found) - set(bh.__all__):
        raise SystemExit(f"no class is named {', '.join(missing)}; correct RESULTS in {__file__}")
    return dict(sorted(found.items()))


def write_reference(folder: Path) -> None:
    public = {name: getattr(bh, name) for name in bh.__all__}
    results = result_classes()
    vars(bh).update(results)  # so that no address on the site names an internal module
    classes = {name: thing for name, thing in public.items() if inspect.isclass(thing)}
    functions = {name: thing for name, thing in public.items() if name not in classes}
    groups = [
        ("Functions", "functions", "", functions),
        ("Classes", "classes", "", classes),
        ("Results", "results", "The library returns these; they are not for importing.", results),
    ]
    index = _heading("Reference") + "The functions and classes are at the top of the package.\n\n"
    for title, group, remark, things in groups:
        (folder / group).mkdir(parents=True)
        for name, thing in things.items():
            page = _heading(name) + _directive(name, thing, is_result=name in results)
            (folder / group / f"{name}.rst").write_text(page)
        index += f"{title}\n{'-' * len(title)}\n\n{remark}\n\n"
        index += _block("autosummary::", [":nosignatures:", "", *things])
        index += _block("toctree::", [":hidden:", "", *(f"{group}/{name}" for name in things)])
    (folder / "index.rst").write_text(index)


def _heading(title: str) -> str:
    return f"{title}\n{'=' * len(title)}\n\n.. currentmodule:: bayeshawkes\n\n"


def _block(directive: str, lines: list[str]) -> str:
    return f".. {directive}\n" + "".join(f"   {line}\n" for line in lines) + "\n"


def _directive(name: str, thing: object, *, is_result: bool) -> str:
    if not inspect.isclass(thing):
        return _block(f"autofunction:: {name}", [])
    if issubclass(thing, Exception):
        return _block(f"autoexception:: {name}", [":show-inheritance:"])
    if not is_result:  # of a class that users make, only Events has more than its arguments
        members = [":members:"] if name == "Events" else []
        return _block(f"autoclass:: {name}", members)
    hidden = f"{INTERNAL}, parameters" if name == "Fit" else INTERNAL
    options = [":members:", ":inherited-members:", f":exclude-members: {hidden}"]
    return _block(f"autoclass:: {name}()", [*options, ":special-members: __call__"])
