"""Telling a file's format from its content, since suffixes such as .dat and .txt say little."""

import codecs
import stat
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

from pdespec_compiler.tables.comsol import is_comsol, read_comsol
from pdespec_compiler.tables.delimited import read_delimited
from pdespec_compiler.tables.names import WESTERN
from pdespec_compiler.tables.stores import read_mat, read_npz
from pdespec_compiler.tables.table import Table, TableError, check_size
from pdespec_compiler.tables.tecplot import is_tecplot, read_tecplot
from pdespec_compiler.tables.workbook import read_workbook

_FORMATS = "delimited text, xlsx, NPZ, MAT, or a text export of Tecplot or COMSOL"
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "this is an old or password-protected Excel file: save it as plain xlsx",
    b"\x93NUMPY": "a .npy file holds no names: save named arrays with numpy.savez",
    b"MATLAB 7.3": "MAT version 7.3 is not supported: save with the option -v7",
    b"#!TDV": "this is a binary Tecplot file: export it as text",
    b"\x1f\x8b": "this file is compressed with gzip: unpack it",
    b"version https://git-lfs": "this is a Git LFS pointer: fetch the file with 'git lfs pull'",
}
# UTF-32's mark starts with UTF-16's, so it is tried first.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def read_bytes(file: str) -> bytes:
    try:
        status = Path(file).stat()
        if not stat.S_ISREG(status.st_mode):
            raise TableError(file, None, "this is a folder or a device, not a file")
        check_size(file, status.st_size)
        return Path(file).read_bytes()
    except OSError as error:
        raise TableError(file, None, f"the file cannot be read: {error.strerror}") from error


def read_content(file: str, content: bytes) -> Table:
    for signature, cause in _REFUSED.items():
        if content.startswith(signature):
            raise TableError(file, None, cause)
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06", b"MATLAB 5.0")):
        return _read_text(file, text_lines(file, content))
    try:
        return read_mat(file, content) if content.startswith(b"M") else _read_zip(file, content)
    except TableError:
        raise
    except Exception as error:  # The libraries answer damage with a dozen kinds of exception.
        raise TableError(file, None, f"the file is damaged or cut short: {error!r:.200}") from error


def _read_zip(file: str, content: bytes) -> Table:
    with ZipFile(BytesIO(content)) as archive:
        members = archive.infolist()
    check_size(file, sum(member.file_size for member in members))
    if any(member.filename == "xl/workbook.xml" for member in members):
        return read_workbook(file, content)
    if all(member.filename.endswith(".npy") for member in members):
        return read_npz(file, content)
    raise TableError(file, None, f"this archive is not {_FORMATS}")


def _read_text(file: str, lines: list[str]) -> Table:
    if is_tecplot(lines):
        return read_tecplot(file, lines)
    return read_comsol(file, lines) if is_comsol(lines) else read_delimited(file, lines)


def text_lines(file: str, content: bytes) -> list[str]:
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise TableError(file, None, f"this is not valid {encoding} text") from error
        text = content.removeprefix(codecs.BOM_UTF8).decode(WESTERN, "replace")
    text = text.rstrip("\0\x1a\r\n")  # Loggers pad with NULs, and DOS ends a file with Ctrl-Z.
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise TableError(file, row, f"a zero byte: the file is damaged, or is not {_FORMATS}")
    # Files that were joined have a byte-order mark at the start of each part.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _encoding(content: bytes) -> str:
    for encoding, marks in _MARKS.items():
        if content.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte beside each digit.
    start = content[:4096].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
