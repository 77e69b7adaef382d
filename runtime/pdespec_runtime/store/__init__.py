"""The run folder: a solution, its history and its result, as data. It needs no solver."""

from pdespec_runtime.store.checkpoint import Saved
from pdespec_runtime.store.files import StoreError, pack_arrays, pack_rows, write_atomically
from pdespec_runtime.store.folder import RunFolder, fresh_folder, safe_name
from pdespec_runtime.store.history import Row
from pdespec_runtime.store.result import Result, StageRecord
from pdespec_runtime.store.snapshot import Snapshot
from pdespec_runtime.store.writer import RunWriter, claim, claim_fresh, reopen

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
    "claim_fresh",
    "fresh_folder",
    "pack_arrays",
    "pack_rows",
    "reopen",
    "safe_name",
    "write_atomically",
]
