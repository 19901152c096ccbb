"""Results on disk: one JSON file for each job, named by its fingerprint."""

import json
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from sobit.api.subjects import is_script
from sobit.errors import InputError
from sobit.formats.atomic import write_atomically
from sobit.formats.text import read_bytes
from sobit.report.provenance import file_hashes
from sobit.report.records import Record, is_bound
from sobit.suites.jobs import Job, Outcome
from sobit.suites.sources import environment, state

FORMAT = 2
_FILE_NAME = re.compile(r"[0-9a-f]{32}\.json")
_RECORD_KEYS = {"backend", "status", "passed", "accurate_bits"}
_COMPARE_KEYS = {"relative_bits", "sharp"}


@dataclass(frozen=True)
class Result:
    """A compare record, with the job that gave it and the time that it took.

    A script's run, from the suite's `folder`, read `sources`. Format 1 has no record of them, nor
    of the `environment`, which is filled in as a result is saved.
    """

    case: str
    entry: str | None
    settings: dict[str, Any]
    swept: list[str]
    timeout: float | None
    seconds: float
    record: Record
    undrawn: bool
    sketch: dict[str, Any] | None
    sources: Mapping[str, str | None] = field(default_factory=dict)
    folder: str = ""
    environment: str | None = None

    @classmethod
    def of(cls, job: Job, outcome: Outcome) -> "Result":
        entry = job.entry[1] if job.entry else None
        settings = json.loads(json.dumps(job.settings))  # as it will be when read back
        given: dict[str, Any] = outcome._asdict() | {"folder": str(job.folder)}
        return cls(job.case, entry, settings, list(job.swept), job.timeout, **given)


class DamagedResult(InputError):
    """A file has a result's name but not its content."""


class Store:
    """The folder of `--out`."""

    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
        self._folder, self._environment = folder, environment()

    def resume(self, jobs: Sequence[Job]) -> dict[str, Result]:
        """Return, by fingerprint, the results that still hold, and remove those superseded."""
        wanted = {job.fingerprint: job for job in jobs}
        cases = {job.case for job in jobs}
        results, now = {}, cache(state)
        for file in _result_files(self._folder):
            try:
                result = _read(file)
            except DamagedResult:
                continue
            job = wanted.get(file.stem)
            if job and _holds(result, job) and self._is_current(result, job, now):
                results[file.stem] = replace(result, swept=list(job.swept))
            elif result.case in cases:
                file.unlink(missing_ok=True)
        return results

    def save(self, job: Job, result: Result) -> None:
        """Keep a result, unless the job's files have been edited since they were hashed."""
        if file_hashes(map(Path, job.hashes)) == job.hashes:
            content = {"format": FORMAT, **vars(result), "environment": self._environment}
            write_atomically(self._folder / f"{job.fingerprint}.json", json.dumps(content) + "\n")

    def _is_current(self, result: Result, job: Job, now: Callable[[str], str | None]) -> bool:
        """Return whether a script would read the same today.

        If the suite has moved, a path may have moved with it or not, so both places must agree.
        """
        if not is_script(job.settings["subject"]):
            return True
        return result.environment == self._environment and all(
            now(os.path.normpath(job.folder / os.path.relpath(path, result.folder))) == then
            and now(path) in (then, None)
            for path, then in result.sources.items()
        )


def read_results(folder: Path) -> list[Result]:
    """Return all that an earlier run saved in `folder`."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    results = [_read(file) for file in _result_files(folder)]
    if not results:
        raise InputError(f"{folder} holds no results; `sobit run --out` saves them")
    return results


def _holds(result: Result, job: Job) -> bool:
    """Return whether a stored result can be reused.

    A crash may be the machine's fault, so it is tried again; a timeout, if the limit has moved.
    """
    if result.record["status"] == "timeout":
        return result.timeout == job.timeout
    return result.record["status"] != "crashed" and not (job.draw and result.undrawn)


def _result_files(folder: Path) -> Iterator[Path]:
    return (file for file in sorted(folder.iterdir()) if _FILE_NAME.fullmatch(file.name))


def _read(file: Path) -> Result:
    try:
        content = json.loads(read_bytes(file))
        newer = content.pop("format") > FORMAT
        own = {"upper"} if not newer and is_bound(content["record"]) else _COMPARE_KEYS
        if not newer and content["record"].keys() >= _RECORD_KEYS | own:
            result = Result(**content)
            if isinstance(result.sources, dict) and isinstance(result.folder, str):
                return result
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        newer = False
    if newer:
        raise InputError(f"{file} was saved by a newer release of sobit")
    raise DamagedResult(f"{file} is damaged")
