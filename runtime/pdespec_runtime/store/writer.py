"""Writes a run, under rules that keep it from harming another run or its own earlier saves."""

import contextlib
import json
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from pdespec_compiler.load import Spec
from pdespec_runtime.store import checkpoint, folder, history, snapshot
from pdespec_runtime.store.files import FORMAT, StoreError, write_atomically
from pdespec_runtime.store.folder import RunFolder
from pdespec_runtime.store.result import INTERRUPTED, Result


class RunWriter:
    """`target` is `path`, or a folder in it that holds the run until it replaces another."""

    def __init__(self, path: Path, target: Path) -> None:
        self.path, self._target = path, target
        self._is_sound = False
        """Whether the last checkpoint is known to be whole, and so may displace the one before."""

    def save(self, model: snapshot.Snapshot, rows: Sequence[history.Row]) -> None:
        self._replace(folder.WEIGHTS, snapshot.pack(model), self._drop_result)
        write_atomically(self._target / folder.HISTORY, history.pack(rows))

    def checkpoint(self, saved: checkpoint.Saved) -> None:
        self._replace(folder.CHECKPOINT, checkpoint.pack(saved), self._keep_previous)
        self._is_sound = True

    def _replace(self, name: str, content: bytes, before: Callable[[], None]) -> None:
        """`before` acts only once the new file is whole."""
        new = self._target / f".{name}.next"
        try:
            write_atomically(new, content)
        except StoreError as error:
            raise StoreError(str(error).replace(new.name, name)) from None
        before()
        new.replace(self._target / name)

    def _drop_result(self) -> None:
        """A result never stands beside other weights than its own."""
        (self._target / folder.RESULT).unlink(missing_ok=True)

    def _keep_previous(self) -> None:
        if self._is_sound:
            (self._target / folder.CHECKPOINT).replace(self._target / folder.PREVIOUS)

    def finish(self, result: Result) -> None:
        text = result.model_dump_json(indent=2)
        write_atomically(self._target / folder.RESULT, text.encode() + b"\n")
        if self._target == self.path or result.status == "failed":
            return
        if (
            result.stop_reason == INTERRUPTED
        ):  # Like a failed run, it must not cost the earlier one.
            return
        checkpoints = (folder.CHECKPOINT, folder.PREVIOUS)
        for name in (folder.RESULT, *folder.VIEWS, *checkpoints):
            (self.path / name).unlink(missing_ok=True)
        moved = (folder.MARK, folder.SPEC, folder.WEIGHTS, folder.HISTORY, *checkpoints)
        for name in (*moved, folder.RESULT):
            with contextlib.suppress(FileNotFoundError):
                (self._target / name).replace(self.path / name)
        shutil.rmtree(self._target)


@contextlib.contextmanager
def claim(path: Path, spec: Spec, overwrite: bool = False) -> Iterator[RunWriter]:
    """Hold a folder for one run. It must be new or empty or, to overwrite it, hold a run."""
    if path.exists() and not path.is_dir():
        raise StoreError(f"{path} is a file, not a folder")
    if RunFolder(path).has_foreign_files:
        raise StoreError(f"{path} holds files that are not a run: choose another folder")
    with _locked(path):
        is_taken = RunFolder(path).has_results
        if is_taken and not overwrite:
            raise StoreError(
                f"{path} already holds a run: choose another folder, "
                "or replace it with --overwrite (in Python, overwrite=True)"
            )
        shutil.rmtree(path / folder.INCOMING, ignore_errors=True)
        target = path / folder.INCOMING if is_taken else path
        write_atomically(target / folder.MARK, json.dumps({folder.KEY: FORMAT}).encode() + b"\n")
        write_atomically(target / folder.SPEC, folder.resolved(spec))
        yield RunWriter(path, target)


@contextlib.contextmanager
def reopen(path: Path) -> Iterator[RunWriter]:
    """Hold the folder of a run that is to go on."""
    with _locked(path):
        yield RunWriter(path, RunFolder(path).latest.path)


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    import filelock  # It imports asyncio, which reading a run need not wait for.

    lock = filelock.FileLock(path / folder.LOCK, timeout=0)
    try:
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise StoreError(f"another run is using {path}") from None
    except OSError as error:
        raise StoreError(f"cannot write to {path}: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()
