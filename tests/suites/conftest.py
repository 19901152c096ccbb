from pathlib import Path

import psutil
import pytest

from sobit.suites.isolation import end_idle_workers

SCRIPT = """\
import os, pathlib, signal, time

def third(x, log=None):
    if log:
        with open(log, "a") as stream:
            print(__file__, file=stream)
    return x / 3

def gated(x, gate):
    pathlib.Path(gate + ".pid").write_text(f"{os.getpid()} ")
    while not os.path.exists(gate):
        time.sleep(0.01)
    return x / 3

def from_file(x):
    return x / int(pathlib.Path("divisor.txt").read_text())

def raises(x):
    raise RuntimeError("on purpose")

def exits(x):
    os._exit(7)

def is_killed(x):
    os.kill(os.getpid(), signal.SIGKILL)

def loses_its_worker(x):
    os.kill(os.getppid(), signal.SIGKILL)
    time.sleep(600)

def hangs(x):
    time.sleep(600)
"""


@pytest.fixture(scope="package")
def _workers_end():
    yield
    end_idle_workers()


@pytest.fixture(autouse=True)
def _workers_stay(_workers_end, monkeypatch):
    """Let one run's workers serve the next, since starting them is most of a short run's cost."""
    monkeypatch.setattr("sobit.suites.pool.end_idle_workers", lambda: None)


@pytest.fixture
def write_suite(tmp_path):
    """Write work/suite.toml, with a case for each keyword: "function" or "function\\nmore keys"."""
    folder = tmp_path / "work"
    folder.mkdir()
    (folder / "f.py").write_text(SCRIPT)

    def write(**cases):
        tables = []
        for name, text in cases.items():
            function, _, keys = text.partition("\n")
            tables.append(
                f'[[case]]\nname = "{name}"\nsubject = "f.py:{function}"\ninput = 1\n{keys}'
            )
        (folder / "suite.toml").write_text("\n".join(tables))
        return Path("work/suite.toml")

    return write


@pytest.fixture
def killed_and_resumed(sobit, start_sobit, write_suite, wait_until, tmp_path):
    """Kill a run in the middle of its second case and resume it, with the given flags."""

    def has_ended(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    def check(*flags):
        log, gate, pid = (tmp_path / name for name in ("log", "gate", "gate.pid"))
        suite = write_suite(
            first=f"third\nbits = [8, 16]\nparam.log = '{log}'",
            second=f"gated\nparam.gate = '{gate}'",
            last="third\nbits = [24, 32]",
        )
        command = ["run", suite, "--out", "results", "--json", *flags]
        process = start_sobit(*command)
        process.stdout.readline()
        process.stdout.readline()
        wait_until(lambda: pid.exists() and pid.read_text().endswith(" "))
        process.kill()
        wait_until(lambda: has_ended(int(pid.read_text())))
        runs_before = log.read_text()
        gate.touch()

        resumed = sobit(*command)
        assert log.read_text() == runs_before
        assert "reusing" in resumed.err
        assert [record["bits"] for record in resumed.records] == [8, 16, 64, 24, 32]
        assert resumed.records == sobit("run", suite, "--json").records
        assert len(list(Path("results").glob("*.json"))) == 5

    return check
