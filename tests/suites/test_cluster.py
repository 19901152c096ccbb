"""Suites on a real Dask scheduler and worker, which listen on 127.0.0.1 only."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("distributed")
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("cluster")]

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

KILLS_THE_DASK_WORKER = """\
import psutil, time

def f(x):
    psutil.Process().parent().parent().kill()
    time.sleep(600)
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, wait_until):
    """The scheduler's address, and the folder in which its worker keeps its files."""
    folder = tmp_path_factory.mktemp("cluster")
    settings = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}  # spare the retries
    started = []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
        with (folder / f"{arguments[0]}.log").open("w") as log:
            started.append(
                subprocess.Popen(command, cwd=folder, env=os.environ | settings, stderr=log)
            )

    try:
        card = folder / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", card)
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        start("worker", address, "--nthreads", "1", "--local-directory", folder)
        yield address, folder
    finally:
        for process in reversed(started):
            process.terminate()
            process.wait()


def test_records_are_the_pools_and_come_from_copies(sobit, write_suite, cluster, tmp_path):
    address, folder = cluster
    Path("work/divisor.txt").write_text("7")
    suite = write_suite(
        a=f"third\nbits = [8, 16]\nparam.log = '{tmp_path / 'log'}'",
        b="from_file\nfiles = 'divisor.txt'",
        c="raises",
        d="exits",
        e="hangs\ntimeout = 0.2",
    )
    Path("above.csv").write_text("x,y\n0,1\n1,0.3\n3,2\n")
    with suite.open("a") as stream:
        stream.write("\n[[case]]\nname = 'fit'\nsubject = '../above.csv'")
    records = sobit("run", suite, "--json", "--scheduler", address).records
    scripts_run = set(Path("log").read_text().splitlines())
    assert scripts_run
    assert all(Path(script).is_relative_to(folder) for script in scripts_run)
    statuses = [record["status"] for record in records]
    assert statuses == ["ok", "ok", "ok", "crashed", "crashed", "timeout", "ok"]
    assert records == sobit("run", suite, "--json").records


def test_modules_are_sent_when_a_worker_misses_them_and_their_edits_are_seen(sobit, cluster):
    files = {
        "work/near.py": "import sys\nsys.path.append('..')\nfrom lib.h import f",
        "work/far.py": f"import sys\nsys.path.append({os.getcwd()!r})\nfrom lib.h import f",
        "work/suite.toml": "[[case]]\nsubject = 'near.py:f'\ninput = 1\nbits = [8, 16]\n"
        "[[case]]\nsubject = 'far.py:f'\ninput = 1",
        "lib/h.py": "def f(x):\n    from .deep import divisor\n    return x / divisor",
        "lib/deep.py": "divisor = 3",
    }
    for file, text in files.items():
        Path(file).parent.mkdir(exist_ok=True)
        Path(file).write_text(text)
    command = "run", "work/suite.toml", "--json", "--out", "out", "--scheduler", cluster[0]
    ending = sobit(*command)
    assert (ending.status, ending.records) == (0, sobit(*command[:3]).records)
    assert "reusing 3 of 3" in sobit(*command).err
    Path("lib/deep.py").write_text("divisor = 0")
    assert [record["passed"] for record in sobit(*command).records] == [False] * 3


def test_a_worker_with_another_version_of_a_file_is_noted(sobit, cluster):
    Path("h.py").write_text("f = abs")
    here = os.path.abspath("h.py")
    Path("s.py").write_text(f"exec(open({here!r}).read())\nopen({here!r}, 'a').write('#')")
    Path("s.toml").write_text("[[case]]\nsubject = 's.py:f'\ninput = 1")
    ending = sobit("run", "s.toml", "--scheduler", cluster[0])
    assert f"did not have this machine's version of the file {here}" in ending.err


def test_a_killed_run_goes_on_where_it_stopped(killed_and_resumed, cluster):
    killed_and_resumed("--scheduler", cluster[0])


def test_a_lost_worker_is_one_failed_record(sobit, write_suite, cluster):
    suite = write_suite(ok="third")
    Path("work/g.py").write_text(KILLS_THE_DASK_WORKER)
    suite.write_text(f"[[case]]\nname = 'lost'\nsubject = 'g.py:f'\ninput = 1\n{suite.read_text()}")
    records = sobit("run", suite, "--json", "--scheduler", cluster[0]).records
    assert [(r["status"], r["message"]) for r in records] == [
        ("crashed", "its worker was lost"),
        ("ok", None),
    ]


@pytest.mark.parametrize("address", ["", "nonsense://127.0.0.1:1"])
def test_a_bad_address_is_refused(sobit, write_suite, address):
    ending = sobit("run", write_suite(a="third"), "--scheduler", address)
    assert ending.status == 2
    assert "scheduler" in ending.err
