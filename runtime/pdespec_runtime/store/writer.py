"""Writes a run, under rules that keep it from harming another run or its own earlier saves."""

import contextlib
import json
import shutil
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from pdespec_compiler.load import Spec
from pdespec_runtime.store import checkpoint, folder, history, snapshot, sources
from pdespec_runtime.store.files import FORMAT, StoreError, move, remove, write_atomically
from pdespec_runtime.store.folder import RunFolder
from pdespec_runtime.store.result import CUT_SHORT, INTERRUPTED, Result


class RunWriter:
    """`target` is `path`, or a folder in it that holds the run until it replaces another."""

    def __init__(self, path: Path, target: Path) -> None:
        self.path, self._target = path, target
        self._is_sound = False
        """Whether the last checkpoint is known to be whole, and so may displace the one before."""

    def mark(self, spec: Spec) -> None:
        """Record today's format, and the files that the run is made from."""
        content = {folder.KEY: FORMAT, folder.FILES: sources.file_digests(spec)}
        write_atomically(self._target / folder.MARK, json.dumps(content).encode() + b"\n")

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
            before()
            move(new, self._target / name)
        except StoreError as error:
            with contextlib.suppress(OSError):
                new.unlink()
            raise StoreError(str(error).replace(new.name, name)) from None

    def _drop_result(self) -> None:
        """A result and its pictures never stand beside other weights than their own."""
        for name in (*folder.VIEWS, folder.RESULT):
            remove(self._target / name)

    def _keep_previous(self) -> None:
        if self._is_sound:
            move(self._target / folder.CHECKPOINT, self._target / folder.PREVIOUS)
            self._is_sound = False

    def finish(self, result: Result) -> None:
        text = result.model_dump_json(indent=2)
        write_atomically(self._target / folder.RESULT, text.encode() + b"\n")
        # A run that failed or was interrupted must not cost the earlier one.
        is_whole = result.status != "failed" and result.stop_reason != INTERRUPTED
        if self._target == self.path or not is_whole:
            return
        checkpoints = (folder.CHECKPOINT, folder.PREVIOUS)
        for name in (folder.RESULT, *folder.VIEWS, *checkpoints):
            remove(self.path / name)
        moved = (folder.MARK, folder.SPEC, folder.WEIGHTS, folder.HISTORY, *checkpoints)
        for name in (*moved, folder.RESULT):
            if (self._target / name).exists():
                move(self._target / name, self.path / name)
        shutil.rmtree(self._target, ignore_errors=True)


@contextlib.contextmanager
def claim(path: Path, spec: Spec, overwrite: bool = False) -> Iterator[RunWriter]:
    """Hold a folder for one run. It must be new or empty or, to overwrite it, hold a run.

    An error before the first save leaves the folder as it was found.
    """
    if path.exists() and not path.is_dir():
        raise StoreError(f"{path} is a file, not a folder")
    if RunFolder(path).has_foreign_files:
        raise StoreError(f"{path} holds files that are not a run: choose another folder")
    with _tidily(path), _locked(path):
        is_taken = RunFolder(path).has_results
        if is_taken and not overwrite:
            raise StoreError(_occupied(RunFolder(path)))
        shutil.rmtree(path / folder.INCOMING, ignore_errors=True)
        target = path / folder.INCOMING if is_taken else path
        writer = RunWriter(path, target)
        with _tidily(target):
            try:
                writer.mark(spec)
                write_atomically(target / folder.SPEC, folder.resolved(spec))
                yield writer
            except Exception:
                _clear(RunFolder(target))
                raise


def _clear(run: RunFolder) -> None:
    for name in () if run.has_results else (folder.SPEC, folder.MARK, folder.LOCK):
        with contextlib.suppress(OSError):
            (run.path / name).unlink()


@contextlib.contextmanager
def _tidily(path: Path) -> Iterator[None]:
    """After an error, remove those of a folder and its parents that are new and empty."""
    new = [each for each in (path, *path.parents) if not each.exists()]
    try:
        yield
    except Exception:
        for each in new:
            with contextlib.suppress(OSError):
                each.rmdir()
        raise


def _occupied(run: RunFolder) -> str:
    ways = "choose another folder, or replace it with --overwrite (in Python, overwrite=True)"
    with contextlib.suppress(StoreError):
        result = run.latest.result()
        if run.latest.has_checkpoint and (result is None or result.stop_reason in CUT_SHORT):
            return (
                f"{run.path} already holds a run, which has not finished: "
                f"go on with `pdespec resume {run.path}`, {ways}"
            )
    return f"{run.path} already holds a run: {ways}"


@contextlib.contextmanager
def claim_fresh(wanted: Path, spec: Spec) -> Iterator[RunWriter]:
    """Hold the first of NAME, NAME-2, NAME-3… that does not exist."""
    with _tidily(wanted.parent):
        path = folder.fresh_folder(wanted)
        try:
            with claim(path, spec) as writer:
                yield writer
        finally:
            with contextlib.suppress(OSError):
                path.rmdir()  # Only if nothing was saved.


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
    except NotImplementedError:  # As on some clusters. A lock by existence would outlive a kill.
        message = f"the file system of {path} has no locks: start no other run in that folder"
        warnings.warn(message, stacklevel=1)
    except OSError as error:
        raise StoreError(f"cannot write to {path}: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()
