"""The files of a run, and the rules that keep one run from harming another."""

import contextlib
import itertools
import json
import re
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import yaml

from pdespec_compiler.load import Spec
from pdespec_runtime.store import history, snapshot
from pdespec_runtime.store.files import FORMAT, StoreError, check_format, reading, write_atomically
from pdespec_runtime.store.result import Result

_MARK, _SPEC, _WEIGHTS = "run.json", "spec.yaml", "weights.npz"
_HISTORY, _RESULT = "history.csv", "result.json"
_VIEWS = ("solution.png", "attention.png", "report.html")
_LOCK, _INCOMING = ".lock", ".incoming"
_KEY = "pdespec_run_format"


@dataclass(frozen=True)
class RunFolder:
    """Reads a run. Raises `StoreError` for what is missing, damaged or too new."""

    path: Path

    @property
    def is_run(self) -> bool:
        with contextlib.suppress(StoreError), reading(self.path / _MARK) as content:
            return _KEY in json.loads(content)
        return False

    @property
    def has_results(self) -> bool:
        """A run that ended before its first save has nothing to lose."""
        return any((self.path / name).exists() for name in (_WEIGHTS, _RESULT))

    @property
    def spec_file(self) -> Path:
        return self.path / _SPEC

    def owns(self, file: Path) -> bool:
        """Whether writing to a file would damage the run."""
        names = (_MARK, _SPEC, _WEIGHTS, _HISTORY, _RESULT)
        return file.resolve() in {(self.path / name).resolve() for name in names}

    def was_made_from(self, spec: Spec) -> bool:
        return self.spec_file.is_file() and self.spec_file.read_bytes() == _resolved(spec)

    def snapshot(self) -> snapshot.Snapshot:
        if self.is_run:
            with reading(self.path / _MARK) as content:
                check_format(json.loads(content)[_KEY])
        if not (self.path / _WEIGHTS).exists():
            if self.is_run:
                raise StoreError(f"{self.path} has no {_WEIGHTS}: nothing was saved yet")
            raise StoreError(f"{self.path} is not the folder of a run")
        with reading(self.path / _WEIGHTS) as content:
            return snapshot.unpack(content)

    def result(self) -> Result | None:
        """`None` if the run has not finished."""
        if not (self.path / _RESULT).exists():
            return None
        with reading(self.path / _RESULT) as content:
            data = json.loads(content)
            check_format(data.get("format"))
            return Result.model_validate(data)

    def history(self) -> list[history.Row]:
        with reading(self.path / _HISTORY) as content:
            return history.unpack(content)


class RunWriter:
    """Writes a run into a folder that `claim` holds, beside any earlier run until it is whole."""

    def __init__(self, path: Path, spec: Spec) -> None:
        self.path = path
        self._target = path / _INCOMING if RunFolder(path).has_results else path
        shutil.rmtree(path / _INCOMING, ignore_errors=True)
        write_atomically(self._target / _MARK, json.dumps({_KEY: FORMAT}).encode() + b"\n")
        write_atomically(self._target / _SPEC, _resolved(spec))

    def save(self, model: snapshot.Snapshot, rows: Sequence[history.Row]) -> None:
        write_atomically(self._target / _WEIGHTS, snapshot.pack(model))
        write_atomically(self._target / _HISTORY, history.pack(rows))

    def finish(self, result: Result) -> None:
        write_atomically(self._target / _RESULT, result.model_dump_json(indent=2).encode() + b"\n")
        if self._target != self.path:
            # The result goes first and comes last, so it never stands beside other weights.
            for name in (_RESULT, *_VIEWS):
                (self.path / name).unlink(missing_ok=True)
            for name in (_MARK, _SPEC, _WEIGHTS, _HISTORY, _RESULT):
                (self._target / name).replace(self.path / name)
            shutil.rmtree(self._target)


@contextlib.contextmanager
def claim(path: Path, spec: Spec, overwrite: bool = False) -> Iterator[RunWriter]:
    """Hold a folder for one run. It must be new or empty or, to overwrite it, hold a run."""
    import filelock  # It imports asyncio, which reading a run need not wait for.

    _check_not_foreign(path)
    lock = filelock.FileLock(path / _LOCK, timeout=0)
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise StoreError(f"another run is using {path}") from None
    except OSError as error:
        raise StoreError(f"cannot write to {path}: {error.strerror}") from None
    try:
        if RunFolder(path).has_results and not overwrite:
            raise StoreError(
                f"{path} already holds a run: choose another folder, "
                "or replace it with --overwrite (in Python, overwrite=True)"
            )
        yield RunWriter(path, spec)
    finally:
        lock.release()


def _check_not_foreign(path: Path) -> None:
    if path.is_dir() and not RunFolder(path).is_run:
        if any(not entry.name.startswith(".") for entry in path.iterdir()):
            raise StoreError(f"{path} holds files that are not a run: choose another folder")
    elif path.exists() and not path.is_dir():
        raise StoreError(f"{path} is a file, not a folder")


def safe_name(name: str) -> str:
    """One part of a path, on any system."""
    word = re.sub(r"[^\w.+-]+", "_", name)[:50].strip("._-") or "run"
    return f"_{word}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)($|\.)", word) else word


def fresh_folder(wanted: Path) -> Path:
    """Make the first of NAME, NAME-2, NAME-3… that does not exist."""
    path, numbers = wanted, itertools.count(2)
    wanted.parent.mkdir(parents=True, exist_ok=True)
    while True:
        with contextlib.suppress(FileExistsError):
            path.mkdir()
            return path
        path = wanted.with_name(f"{wanted.name}-{next(numbers)}")


def _resolved(spec: Spec) -> bytes:
    return yaml.dump(
        spec.resolved(), Dumper=_Dumper, sort_keys=False, allow_unicode=True,
        default_flow_style=None, width=10**9, encoding="utf-8",
    )  # fmt: skip


class _Dumper(yaml.SafeDumper):
    """Quotes text such as "1e3", which a spec would read as a number and PyYAML would not."""


_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?$"), list("-+0123456789.")
)
