"""The files of a run, and how they are read."""

import contextlib
import itertools
import json
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import yaml

from pdespec_compiler.load import Spec
from pdespec_runtime.store import checkpoint, history, snapshot, sources
from pdespec_runtime.store.checkpoint import Saved
from pdespec_runtime.store.files import StoreError, check_format, reading
from pdespec_runtime.store.history import Row
from pdespec_runtime.store.result import Result

MARK, SPEC, WEIGHTS = "run.json", "spec.yaml", "weights.npz"
HISTORY, RESULT = "history.csv", "result.json"
CHECKPOINT, PREVIOUS = "checkpoint.npz", "checkpoint.previous.npz"
PICTURE, ATTENTION, REPORT = VIEWS = ("solution.png", "attention.png", "report.html")
LOCK, INCOMING = ".lock", ".incoming"
KEY, FILES = "pdespec_run_format", "files"


@dataclass(frozen=True)
class RunFolder:
    """Reads a run. Raises `StoreError` for what is missing, damaged or too new."""

    path: Path

    @property
    def is_run(self) -> bool:
        with contextlib.suppress(StoreError), reading(self.path / MARK) as content:
            return KEY in json.loads(content)
        return False

    @property
    def has_results(self) -> bool:
        """A run that ended before its first save has nothing to lose."""
        return any((self.path / name).exists() for name in (WEIGHTS, RESULT, CHECKPOINT))

    @property
    def latest(self) -> "RunFolder":
        """The run that was replacing this one when it was cut off, or else this one."""
        incoming = RunFolder(self.path / INCOMING)
        return incoming if incoming.has_results else self

    @property
    def spec_file(self) -> Path:
        return self.path / SPEC

    def owns(self, file: Path) -> bool:
        """Whether writing to a file would damage the run."""
        names = (MARK, SPEC, WEIGHTS, HISTORY, RESULT, CHECKPOINT, PREVIOUS)
        return file.resolve() in {(self.path / name).resolve() for name in names}

    def has_settings_of(self, spec: Spec) -> bool:
        return self.spec_file.is_file() and self.spec_file.read_bytes() == resolved(spec)

    def changed_files(self, spec: Spec) -> dict[str, Path] | None:
        """The spec's files, by key, that differ from the run's; `None` if it has no digests."""
        with contextlib.suppress(StoreError), reading(self.path / MARK) as content:
            before, now = dict(json.loads(content)[FILES]), sources.file_digests(spec)
            named = sources.named_files(spec).items()
            return {key: file for key, file in named if before.get(key) != now.get(key)}
        return None

    @property
    def has_views(self) -> bool:
        return all((self.path / name).exists() for name in (PICTURE, REPORT))

    @property
    def has_checkpoint(self) -> bool:
        return any((self.path / name).exists() for name in (CHECKPOINT, PREVIOUS))

    def snapshot(self) -> snapshot.Snapshot:
        if self.is_run:
            with reading(self.path / MARK) as content:
                check_format(json.loads(content)[KEY])
        if not (self.path / WEIGHTS).exists():
            if self.is_run:
                raise StoreError(f"{self.path} has no {WEIGHTS}: nothing was saved yet")
            raise StoreError(f"{self.path} is not the folder of a run")
        with reading(self.path / WEIGHTS) as content:
            return snapshot.unpack(content)

    def result(self) -> Result | None:
        """`None` if the run has not finished."""
        if not (self.path / RESULT).exists():
            return None
        with reading(self.path / RESULT) as content:
            data = json.loads(content)
            check_format(data.get("format"))
            return Result.model_validate(data)

    def history(self) -> list[Row]:
        with reading(self.path / HISTORY) as content:
            return history.unpack(content)

    def check_resumable(self) -> None:
        if self.has_checkpoint:
            return
        if self.has_results:
            raise StoreError(f"{self.path} has no {CHECKPOINT}, so it cannot go on")
        if self.is_run or not self.has_foreign_files:
            raise StoreError(f"nothing was saved yet in {self.path}: start the run again")
        raise StoreError(f"{self.path} is not the folder of a run")

    @property
    def has_foreign_files(self) -> bool:
        visible = (e for e in self.path.glob("*") if not e.name.startswith("."))
        return not self.is_run and any(visible)

    def checkpoint(self) -> Saved:
        """The last one or, with a warning if that is damaged, the one before."""
        try:
            with reading(self.path / CHECKPOINT) as content:
                return checkpoint.unpack(content)
        except StoreError as error:
            if not (self.path / PREVIOUS).exists():
                raise
            if (self.path / CHECKPOINT).exists():
                warnings.warn(f"{error}; going on from the checkpoint before it", stacklevel=1)
        with reading(self.path / PREVIOUS) as content:
            return checkpoint.unpack(content)

    def history_before(self, saved: Saved) -> list[Row]:
        try:
            return self.history()[: saved.readings] if saved.readings else []
        except StoreError as error:
            warnings.warn(f"{error}; the history starts anew", stacklevel=1)
            return []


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


def resolved(spec: Spec) -> bytes:
    return yaml.dump(
        spec.resolved(), Dumper=_Dumper, sort_keys=False, allow_unicode=True,
        default_flow_style=None, width=10**9, encoding="utf-8",
    )  # fmt: skip


class _Dumper(yaml.SafeDumper):
    """Quotes text such as "1e3", which a spec would read as a number and PyYAML would not."""


_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?$"), list("-+0123456789.")
)
