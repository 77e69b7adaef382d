"""The run folder: a solved model, its history and its result, as data. No JAX is needed."""

from pdespec_runtime.store.checkpoint import Saved
from pdespec_runtime.store.files import StoreError, pack_arrays, pack_rows, write_atomically
from pdespec_runtime.store.folder import RunFolder, fresh_folder, safe_name
from pdespec_runtime.store.history import Row
from pdespec_runtime.store.result import Result, StageRecord
from pdespec_runtime.store.snapshot import Snapshot
from pdespec_runtime.store.writer import RunWriter, claim, reopen

__all__ = [
    "Result",
    "Row",
    "RunFolder",
    "RunWriter",
    "Saved",
    "Snapshot",
    "StageRecord",
    "StoreError",
    "claim",
    "fresh_folder",
    "pack_arrays",
    "pack_rows",
    "reopen",
    "safe_name",
    "write_atomically",
]
