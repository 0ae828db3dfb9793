"""The manual's snippets run as they stand, each page from its top in a folder of its own."""

import re
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

from bayeshawkes.cli import main
from bayeshawkes.cli.arguments import make_parser
from bayeshawkes.inference.compat import old_arviz

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
#: A snippet that needs something of the reader's own follows a comment that says what.
SNIPPET = re.compile(r"(<!-- not run: .*? -->\n)?```(python|sh)\n(.*?)```", re.DOTALL)


def commands(code):
    lines = (shlex.split(line, comments=True) for line in code.splitlines())
    return [words[1:] for words in lines if words[:1] == ["bayeshawkes"]]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_command_has_flags_that_exist(page):
    for _, language, code in SNIPPET.findall(page.read_text()):
        for words in commands(code) if language == "sh" else ():
            assert make_parser().parse_args(words).command == words[0]


@pytest.mark.examples
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_snippets_run(page, tmp_path, monkeypatch):
    """A command runs if its file exists: one of the examples, or what an earlier one wrote."""
    if page.stem == "workflow" and old_arviz():
        pytest.skip("the page uses ArviZ 1")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for excuse, language, code in SNIPPET.findall(page.read_text()):
        if language == "python" and not excuse:
            exec(compile(code, page.name, "exec"), names)
        for words in commands(code) if language == "sh" else ():
            if Path(words[1]).exists() or words[1].startswith("examples/"):
                assert main(words) == 0, words
        pyplot.close("all")
