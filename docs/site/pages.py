"""Gather the README, the manual, the notebooks and the examples, and whatever they link to."""

import json
import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

#: The target of a Markdown link, up to its anchor.
LINK = re.compile(r"(?<=\]\()[^\s()#:]+(?=[#)\s])")
PAGES = (".md", ".ipynb")
#: A link to one of these shows it as a page. Any other file is a picture or a download.
LANGUAGES = {".py": "python", ".toml": "toml"}


def write_pages(root: Path, source: Path) -> None:
    readme = root / "README.md"
    manual = _in_order(root.glob("docs/**/*.md"), readme)
    notebooks = sorted(root.glob("notebooks/*.ipynb"), key=_by_number)
    examples = sorted(root.glob("examples/*.py"))

    def names(paths: list[Path], folder: str = "") -> list[str]:
        return [os.path.relpath(_page(path), root / folder) for path in paths]

    contents = {
        readme: _contents(names(manual), ":hidden:", ":caption: Manual")
        + _contents(
            [*names([root / "notebooks", root / "examples"]), "reference/index"],
            ":hidden:",
            ":caption: Code",
        ),
        root / "examples/README.md": _contents(names(examples, "examples"), ":hidden:"),
    }
    listed = {*contents, *manual, *notebooks, *examples, root / "notebooks"}
    waiting, done = list(listed), set()
    while waiting:
        if (path := waiting.pop()) in done:
            continue
        done.add(path)
        copy = source / _page(path).relative_to(root)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if copy.suffix not in PAGES:
            shutil.copyfile(path, copy)
            continue
        if path == root / "notebooks":
            text = "# Notebooks\n" + _contents(names(notebooks, "notebooks"), ":maxdepth: 1")
        elif path.suffix in PAGES:
            text, targets = _relink(path, root)
            waiting += targets
        else:
            text = _listing(path, root)
        if path.suffix == ".ipynb":
            text = _without_blank_outputs(text)
        if path not in listed and copy.suffix == ".md":
            text = "---\norphan: true\n---\n" + text
        copy.write_text(text + contents.get(path, ""), encoding="utf-8")


def _page(path: Path) -> Path:
    """What stands for a file or a folder on the site."""
    if path.is_dir():
        return path / "index.md"
    if path.name == "README.md":
        return path.with_name("index.md")
    return path.with_name(f"{path.name}.md") if path.suffix in LANGUAGES else path


def _relink(path: Path, root: Path) -> tuple[str, list[Path]]:
    """A page's text with its links led to the site's pages, and the files behind those links."""
    targets = []

    def follow(link: re.Match[str]) -> str:
        target = (path.parent / link[0]).resolve()
        if not (target.exists() and target.is_relative_to(root)):
            return link[0]  # for Sphinx to report, with its line
        targets.append(target / "README.md" if (target / "README.md").exists() else target)
        return Path(os.path.relpath(_page(target), path.parent)).as_posix()

    return LINK.sub(follow, path.read_text(encoding="utf-8")), targets


def _without_blank_outputs(text: str) -> str:
    """A progress bar that has erased itself would leave an empty box."""

    def is_blank(output: dict) -> bool:
        data = output.get("data", {"text/plain": output.get("text", "an error")})
        printed = "".join(data.get("text/plain", "a picture"))
        return not re.sub(r"\x1b\[[\d;?]*[A-Za-z]", "", printed).strip()

    notebook = json.loads(text)
    for cell in notebook["cells"]:
        if "outputs" in cell:
            cell["outputs"] = [output for output in cell["outputs"] if not is_blank(output)]
    return json.dumps(notebook)


def _listing(path: Path, root: Path) -> str:
    """A page that shows a file's code, or the names in a folder."""
    if path.is_dir():
        names = sorted(x.name for x in path.iterdir() if not x.name.startswith((".", "__pycache")))
        return f"# {path.relative_to(root)}/\n\n" + "".join(f"- `{name}`\n" for name in names)
    code = path.read_text(encoding="utf-8")
    return f"# `{path.name}`\n\n`````{LANGUAGES[path.suffix]}\n{code}`````\n"


def _in_order(pages: Iterable[Path], readme: Path) -> list[Path]:
    """The pages as the README's last links to them are ordered, and then any that it leaves out."""
    links = LINK.findall(readme.read_text(encoding="utf-8"))
    places = {readme.parent / link: place for place, link in enumerate(links)}
    return sorted(pages, key=lambda page: (places.get(page, len(links)), page))


def _by_number(path: Path) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(4), path.name)


def _contents(names: list[str], *options: str) -> str:
    return "\n".join(["", "```{toctree}", *options, "", *names, "```", ""])
