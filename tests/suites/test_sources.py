"""A stored record holds only while all that its script read is unchanged."""

import json
import os
import py_compile
import shutil
from pathlib import Path

import pytest

from sobit.suites import sources
from sobit.suites.isolation import end_idle_workers

GOOD, BROKEN = "def third(x):\n    return x / 3\n", "def third(x):\n    return x / 0\n"
LIB = "os.path.join(os.path.dirname(__file__), '..', 'lib')"
WAYS = {
    "path": f"sys.path.insert(0, {LIB})\nfrom h import third as f",
    "late": "def f(x):\n    sys.path.append('../lib')\n    return __import__('h').third(x)",
    "namespace": "sys.path.append('..')\nfrom lib.h import third as f",
    "runpy": "import runpy\nf = runpy.run_path('../lib/h.py')['third']",
    "exec": "exec(open('../lib/h.py').read())\nf = third",
    "environment": "from h import third as f",
}


@pytest.fixture
def project(sobit, monkeypatch):
    """Write work/suite.toml, with a case for each script, and lib/h.py. Return a way to run it."""

    def write(scripts, keys=""):
        Path("lib").mkdir()
        Path("lib/h.py").write_text(GOOD)
        Path("work").mkdir()
        for name, text in scripts.items():
            Path(f"work/{name}_.py").write_text(f"import os, sys\n{text}\n")
        cases = [f"[[case]]\nsubject = '{name}_.py:f'\ninput = 1\n{keys}\n" for name in scripts]
        Path("work/suite.toml").write_text("".join(cases))
        return lambda top=".": sobit("run", f"{top}/work/suite.toml", "--out", "out", "--json")

    return write


def passed(ending):
    return [record["passed"] for record in ending.records]


def test_an_edit_is_seen_however_its_file_is_reached(project, monkeypatch, request):
    end_idle_workers()  # a worker keeps the PYTHONPATH that it started with
    request.addfinalizer(end_idle_workers)
    monkeypatch.setenv("PYTHONPATH", os.path.abspath("lib"), prepend=os.pathsep)
    run = project(WAYS)
    py_compile.compile("lib/h.py")
    assert passed(run()) == [True] * 6
    Path("lib/unused.py").write_text("")
    assert "reusing 6 of 6" in run().err
    before = os.stat("lib/h.py")
    Path("lib/h.py").write_text(BROKEN)
    os.utime("lib/h.py", ns=(before.st_atime_ns, before.st_mtime_ns))  # as __pycache__ has it
    assert passed(run()) == [False] * 6


def test_a_new_module_and_an_edit_of_data_are_seen(project):
    optional = "sys.path.append('../lib')\ntry:\n    from fast import third as f\n"
    run = project(
        {
            "optional": f"{optional}except ImportError:\n    f = abs",
            "shadowed": "sys.path[:0] = ['../first', '../lib']\nfrom h import third as f",
            "data": "def f(x):\n    return x / int(open('../d.txt').read())",
            "writes": "open('log', 'w').write(str(os.getpid()))\nopen('log').read()\nf = abs",
        }
    )
    Path("d.txt").write_text("3")
    assert passed(run()) == [True] * 4
    Path("first").mkdir()
    for file, text in {"lib/fast.py": BROKEN, "first/h.py": BROKEN, "d.txt": "0"}.items():
        Path(file).write_text(text)
    ending = run()
    assert (passed(ending), "reusing 1 of 4" in ending.err) == ([False] * 3 + [True], True)


def test_a_timeout_is_tried_again_once_its_module_is_mended(project):
    run = project({"path": WAYS["path"]}, "timeout = 1.5")
    Path("lib/h.py").write_text("import time\ntime.sleep(600)")
    assert run().records[0]["status"] == "timeout"
    assert "reusing" in run().err
    Path("lib/h.py").write_text(GOOD)
    assert passed(run()) == [True]


def test_a_moved_project_keeps_its_records_and_a_copy_has_its_own_modules(project):
    run = project({"path": WAYS["path"]})
    run()
    for name in ("lib", "work"):
        shutil.copytree(name, f"copy/{name}")
        shutil.move(name, f"moved/{name}")
    assert "reusing" in run("moved").err
    Path("copy/lib/h.py").write_text(BROKEN)
    assert passed(run("copy")) == [False]


def test_a_scripts_record_of_format_1_is_not_reused(project):
    run = project({"path": WAYS["path"]})
    run()
    (file,) = Path("out").iterdir()
    content = json.loads(file.read_text()) | {"format": 1}
    for key in ("sources", "folder", "environment"):
        del content[key]
    file.write_text(json.dumps(content))
    Path("lib/h.py").write_text(BROKEN)
    assert passed(run()) == [False]


def test_the_environment_changes_with_what_an_import_could_find(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "_SITES", [tmp_path])
    (tmp_path / "mine-1.dist-info").mkdir()
    (tmp_path / "mine-1.dist-info/direct_url.json").write_text("{}")
    digests = [sources.environment()]
    for file in ("mine.pth", "mine-1.dist-info/RECORD", "other-2.egg-info"):
        (tmp_path / file).write_text("new")
        digests.append(sources.environment())
    monkeypatch.setenv("PYTHONPATH", "elsewhere")
    assert len({*digests, sources.environment()}) == 5
