"""Digests of a spec and of the files that it names, which tie a run to its problem."""

import contextlib
import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path

from pydantic import BaseModel

from pdespec_compiler.load import Spec


def spec_digest(spec: Spec) -> str:
    """Of all but the time limit and the places of files, which may change between commands."""

    def kept(entry: dict[str, object]) -> dict[str, object]:
        return {k: v for k, v in entry.items() if k not in ("file", "max_time") and v != {}}

    values = json.loads(json.dumps(spec.resolved()), object_hook=kept)
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()


def named_files(spec: Spec) -> dict[str, Path]:
    """By the key that names each, such as `define.k`."""
    return {".".join(key): spec.source.folder / file for key, file in _files(spec, ())}


def _files(value: object, key: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    if isinstance(value, BaseModel):
        if isinstance(file := getattr(value, "file", None), str):
            yield key, file
        value = dict(value)
    if isinstance(value, tuple):
        value = dict(enumerate(value))
    for name, part in value.items() if isinstance(value, Mapping) else ():
        yield from _files(part, (*key, str(name)))


def file_digests(spec: Spec) -> dict[str, str]:
    """Of each file that can be read again, as a pipe cannot."""
    digests = {}
    for key, path in named_files(spec).items():
        with contextlib.suppress(OSError):
            if path.is_file():
                with path.open("rb") as stream:
                    digests[key] = hashlib.file_digest(stream, "sha256").hexdigest()
    return digests
