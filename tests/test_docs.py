"""Run the examples of the README and the manual.

A page's blocks run from top to bottom, in one folder that starts with a copy of precision/ and in
one namespace. The word after a block's opening fence says how:

    python           executed
    pycon            a doctest
    console          each `$ sobit ...` is run, and the lines below it must match what it prints
    any title="f"    written to the file f

"..." matches anything, and all runs of white space are equal. Other blocks are not run, nor is one
that follows a line `<!-- not run: why -->`.
"""

import doctest
import json
import linecache
import os
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import sobit as package

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
BLOCK = re.compile(
    r"^(?P<skipped><!-- not run.*-->\n+)?```(?P<kind>\w*)(?P<info>.*)\n(?P<body>(?s:.*?))^```$",
    re.MULTILINE,
)


def matches(shown, printed):
    return doctest.OutputChecker().check_output(shown.strip(), printed.strip(), FLAGS)


def run_console(body, where, sobit):
    for example in re.split(r"^\$ ", body.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, _, shown = example.partition("\n")
        program, *arguments = shlex.split(command, comments=True)
        if program == "cat":
            printed = [Path(*arguments).read_text()]
        else:
            assert program == "sobit", f"{where}: only sobit and cat can be run, not {command}"
            ending = sobit(*arguments)
            assert ending.status < 2 or "sobit: error" in shown, f"{where}: {command}\n{ending.err}"
            printed = [ending.out, ending.err + ending.out]
        if shown.strip() and not any(matches(shown, text) for text in printed):
            pytest.fail(f"{where}: {command}\nprints\n{printed[-1]}\nnot\n{shown}", pytrace=False)


def run_python(body, where, namespace):
    exec(compile(body, remembered(body, where), "exec"), namespace)


def remembered(body, where):
    """Return a file name under which blame finds the block's source."""
    name = f"<{where}>"
    linecache.cache[name] = (len(body), None, body.splitlines(keepends=True), name)
    return name


def run_pycon(body, where, namespace):
    test = doctest.DocTestParser().get_doctest(body, namespace, where, where, 0)
    complaints = []
    runner = doctest.DocTestRunner(optionflags=FLAGS, verbose=False)
    if runner.run(test, out=complaints.append, clear_globs=False).failed:
        pytest.fail("".join(complaints), pytrace=False)
    namespace.update(test.globs)


def run_page(name, text, sobit):
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        where = f"{name}:{len(text[: block.start('body')].splitlines())}"
        if block["skipped"]:
            continue
        if title := re.search(r'title="(.+?)"', block["info"]):
            Path(title[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(title[1]).write_text(block["body"], encoding="utf-8")
        elif block["kind"] == "python":
            run_python(block["body"], where, namespace)
        elif block["kind"] == "pycon":
            run_pycon(block["body"], where, namespace)
        elif block["kind"] == "console":
            run_console(block["body"], where, sobit)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, sobit, monkeypatch):
    shutil.copytree(ROOT / "precision", "precision")
    monkeypatch.syspath_prepend(Path.cwd())
    run_page(page.name, page.read_text(encoding="utf-8"), sobit)


@pytest.mark.parametrize(
    "block",
    [
        "python\nassert 1 + 1 == 3",
        "pycon\n>>> 1 + 1\n3",
        "console\n$ sobit --version\nsobit 0.0.0...",
        "console\n$ sobit compare missing.csv",
    ],
)
def test_a_wrong_example_is_caught(block, sobit):
    with pytest.raises((AssertionError, pytest.fail.Exception)):
        run_page("page.md", f"Text.\n\n```{block}\n```\n", sobit)


@pytest.mark.parametrize("page", [*PAGES, *ROOT.glob("proofs_notes/*.md")], ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("script", ["reference", "notebook"])
def test_a_generated_page_is_up_to_date(script):
    made = runpy.run_path(str(ROOT / "scripts" / f"{script}.py"))
    assert made["PAGE"].read_text(encoding="utf-8") == made["page"](), "run `make manual`"


def test_every_public_name_has_an_example():
    entries = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8").split("\n### `")[1:]
    shown = {entry.partition("`")[0] for entry in entries if "```pycon" in entry}
    assert set(package.__all__) - shown == {"__version__", "strategies", "testing"}
    assert len(shown) == len(entries)


@pytest.mark.slow
def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(ROOT / "docs" / "tutorial.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = json.dumps([cell.get("outputs") for cell in notebook.cells])
    for text in ("13.4 significant bits kept", "[60, 20]", "All passed"):
        assert text in shown
