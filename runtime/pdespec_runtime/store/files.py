"""Files that are written whole or not at all, and read with suspicion."""

import contextlib
import csv
import io
import os
import secrets
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
from pydantic import ValidationError

FORMAT = 2
"""The version of every stored file. Readers keep accepting all earlier ones."""

_LARGEST = 2_000_000_000
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)
"""Seconds between attempts to replace a file, which Windows refuses while a reader has it open."""


class StoreError(OSError):
    """A run folder, or another file of results, cannot be read or written."""


class _Newer(ValueError):
    pass


def check_format(version: object) -> None:
    if not isinstance(version, int) or version < 1:
        raise ValueError("it has no format version")
    if version > FORMAT:
        raise _Newer(f"has format {version}, and this pdespec reads up to {FORMAT}: upgrade it")


@contextlib.contextmanager
def reading(path: Path) -> Iterator[bytes]:
    """A file's content. Whatever goes wrong in making sense of it becomes a `StoreError`."""
    if not path.is_file():
        raise StoreError(f"{path} is missing")
    try:
        _check_size(path.stat().st_size)
        yield path.read_bytes()
    except _Newer as error:
        raise StoreError(f"{path} {error}") from None
    except PermissionError as error:
        raise StoreError(f"cannot read {path}: {error.strerror}") from None
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise StoreError(f"{path} is damaged: {place}: {first['msg']}") from None
    except Exception as error:  # zipfile, NumPy and SymPy answer damage in a dozen ways.
        raise StoreError(f"{path} is damaged: {error!s:.200}") from error


def _check_size(size: int) -> None:
    if size > _LARGEST:
        raise ValueError(f"it holds more than {_LARGEST:,} bytes")


def write_atomically(path: Path, content: bytes) -> None:
    """A crash or a full disk leaves the earlier file as it was."""
    target = Path(os.path.realpath(path))  # A link stays a link, and its file is replaced.
    partial = target.parent / f".partial-{secrets.token_hex(4)}"
    try:
        if path.exists() and not path.is_file():  # A pipe or a device must not be replaced.
            path.write_bytes(content)
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        _patiently(lambda: partial.replace(target))
    except OSError as error:
        raise StoreError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def move(source: Path, target: Path) -> None:
    """Replace `target` in one step."""
    try:
        _patiently(lambda: source.replace(target))
    except OSError as error:
        raise StoreError(f"cannot write {target}: {error.strerror}") from None


def remove(path: Path) -> None:
    try:
        _patiently(lambda: path.unlink(missing_ok=True))
    except OSError as error:
        raise StoreError(f"cannot remove {path}: {error.strerror}") from None


def _patiently(change: Callable[[], object]) -> object:
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            return change()
        time.sleep(pause)
    return change()


def pack_arrays(arrays: Mapping[str, np.ndarray]) -> bytes:
    """An NPZ file. `numpy.savez` would take an array called `file` for its own argument."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
    return content.getvalue()


def unpack_arrays(content: bytes) -> dict[str, np.ndarray]:
    arrays = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            member = io.BytesIO(archive.read(name))
            arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member, allow_pickle=False)
    return arrays


def take_finite(arrays: dict[str, np.ndarray], name: str) -> np.ndarray:
    """Removes it from `arrays`."""
    if name not in arrays or arrays[name].dtype != float or not np.isfinite(arrays[name]).all():
        raise ValueError(f"{name} is missing, or is not an array of finite numbers")
    return arrays.pop(name)


def pack_rows(rows: Iterable[Iterable[object]]) -> bytes:
    """A CSV file with numbers at full precision, and no text that a spreadsheet would run."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return text.getvalue().encode()


def _inert(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
