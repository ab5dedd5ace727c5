"""Runs the examples in the manual and the docstrings."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

import narrows

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
#: The tutorial needs a real map, so test_public_maps.py runs it.
WITH_PYTHON = [page for page in PAGES if ">>>" in page.read_text() and page.name != "tutorial.md"]
COMMANDS = [match for page in PAGES for match in re.findall(r"```console\n\$ (.*?)\n(.*?)```", page.read_text(), re.S)]


@pytest.fixture(autouse=True)
def beside_the_examples(monkeypatch, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", WITH_PYTHON, ids=lambda page: page.name)
def test_python_examples(page):
    assert not doctest.testfile(str(page), module_relative=False, optionflags=doctest.NORMALIZE_WHITESPACE).failed


@pytest.mark.parametrize(("command", "output"), COMMANDS, ids=[command[:50] for command, _ in COMMANDS])
def test_command_examples(command, output, run):
    assert run(*shlex.split(command)[1:])[1] == output


@pytest.mark.parametrize("thing", [narrows.Network, narrows.Resource])
def test_docstring_examples(thing):
    parsed = doctest.DocTestParser().get_doctest(thing.__doc__, {"narrows": narrows}, thing.__name__, None, 0)
    results = doctest.DocTestRunner().run(parsed)
    assert results.attempted
    assert not results.failed
