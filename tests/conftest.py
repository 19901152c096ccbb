import gc
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from sobit import Ball, Exact, Fixed, Float, Machine
from sobit.cli.app import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "printed" and "run" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("induction"))  # which one worker computes
            item.add_marker(pytest.mark.slow)
    gc.freeze()  # or every full collection of garbage would walk through all the tests


@pytest.fixture(scope="session")
def reference_data():
    """The folder of reference data sets. Tests that need it are skipped without it."""
    folder = os.environ.get("SOBIT_REFERENCE_DATA")
    if not folder:
        pytest.skip("SOBIT_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture
def little_shrinking(monkeypatch):
    """Stop an audit soon after it finds a counterexample, for a test that needs no small one."""
    monkeypatch.setattr("sobit.verify.audit.search._SHRINKS_PER_CASE", 0)
    monkeypatch.setattr("sobit.verify.audit.search._LEAST_SHRINKS", 10)


@dataclass
class Ending:
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def sobit(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Ending(status, *capsys.readouterr())

    return run


@pytest.fixture
def start_sobit(tmp_path):
    """Start the command as a process of its own, in the test's folder."""
    started = []

    def start(*arguments, **streams):
        command = [sys.executable, "-m", "sobit", *map(str, arguments)]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        started.append(subprocess.Popen(command, cwd=tmp_path, text=True, **streams))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture(scope="session")
def wait_until():
    """Wait for a condition that another process brings about."""

    def wait(condition):
        deadline = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.02)

    return wait


class PlainMachine(Machine):
    """The machine on Python's integers: only `Machine` itself is served by the compiled kernel."""


class PlainBall(Ball):
    """FLINT's balls, for the same reason."""


BACKENDS = [
    Exact(),
    Machine(64),
    Machine(40, "zero"),
    Machine(100, "random", seed=7),
    PlainMachine(64),
    Float("float16"),
    Float("bfloat16"),
    Float("float32"),
    Float("float64"),
    Float(100),
    Float(24, exponent_bits=8, rounding="away"),
    Fixed(24, 26),
    Ball(128),
    PlainBall(128),
]
PRECISE = [Exact(), Machine(64), PlainMachine(64), Float("float64"), Float(100), Ball(128)]


def _name(backend):
    return ("Plain" if isinstance(backend, PlainMachine | PlainBall) else "") + repr(backend)


@pytest.fixture(scope="session", params=BACKENDS, ids=_name)
def backend(request):
    """Every kind of backend. A new one is done when it is listed here and the tests pass."""
    return request.param


@pytest.fixture(scope="session", params=PRECISE, ids=_name)
def precise(request):
    """The backends that are at least as accurate as float64 on numbers near 1."""
    return request.param


@pytest.fixture(scope="session")
def plain_machine():
    return PlainMachine


@pytest.fixture(scope="session")
def plain_ball():
    return PlainBall
