"""Which files `validate` checks."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from pdespec_compiler.diagnostics import SpecError, limits

_KEY = re.compile(r"""(?:^([ \t]*)|[{,]\s*)["']?(\w+)["']?[ \t]*:""", re.MULTILINE)


def specs_in(folder: Path) -> Iterator[str]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not _is_skipped(Path(parent, name)))
        for file in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
            if _is_yaml(file) and _is_spec(file):
                yield str(file)


def affected_by(changed: Sequence[str]) -> Iterator[str]:
    """The specs and sweeps among changed files, and the specs that read one, or a deleted one.

    The latter are looked for below the working directory, where the pre-commit hook looks.
    """
    for file in map(Path, changed):
        parents = [parent for parent in file.parents if parent.name not in ("", "..")]
        is_hidden = file.name.startswith(".") or any(map(_is_skipped, parents))
        if not is_hidden and _is_yaml(file) and (_is_spec(file) or is_sweep(file)):
            yield str(file)
    resolved = {Path(file).resolve() for file in changed}
    for spec in map(Path, specs_in(Path())):
        is_watched = "specs" in spec.parts or spec.stem.endswith(".pde")
        if is_watched and any(f in resolved or not f.exists() for f in _read_by(spec)):
            yield str(spec)


def _read_by(spec: Path) -> list[Path]:
    from pdespec_compiler.load import load
    from pdespec_runtime.store.sources import named_files

    try:
        return [file.resolve() for file in named_files(load(spec)).values()]
    except (SpecError, OSError, ValueError):  # It was broken before this change.
        return []


def _is_yaml(file: Path) -> bool:
    return file.suffix.lower() in (".yaml", ".yml") and file.is_file()


def _is_skipped(folder: Path) -> bool:
    """A hidden folder, a virtual environment, or a run with its own copy of a spec."""
    if folder.name.startswith(".") or os.path.exists(folder / "pyvenv.cfg"):  # noqa: PTH110
        return True
    if not any(folder.glob("*.json")):  # A run has one, and the store is slow to import.
        return False
    from pdespec_runtime.store import RunFolder

    return RunFolder(folder).is_run


def _is_spec(file: Path) -> bool:
    """A broken or unreadable spec must be reported, not skipped."""
    keys = _keys(file)
    return keys is None or "equations" in keys or len(keys & {"domain", "fields", "conditions"}) > 1


def is_sweep(file: Path) -> bool:
    keys = _keys(file)
    return keys is not None and {"spec", "variants"} <= keys and "domain" not in keys


def _keys(file: Path) -> set[str] | None:
    """A file's top-level keys, found without parsing it; `None` if it cannot be read."""
    try:
        with file.open("rb") as stream:
            content = stream.read(limits.FILE_BYTES)
    except OSError:
        return None
    # Without its zero bytes and its mark, UTF-16 shows its keys too.
    text = content.replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "\n")
    text = re.sub(r"(?m)#.*", "", text)
    found = _KEY.findall(text) if text.lstrip().startswith("{") else _top_level(text)
    return {key for _, key in found}


def _top_level(text: str) -> list[tuple[str, str]]:
    found = [match.groups() for match in _KEY.finditer(text) if match[1] is not None]
    return [(indent, key) for indent, key in found if indent in ("", found[0][0])]
