"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import json
import os
import secrets
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from . import limits
from .errors import PliantError

FilePath = str | os.PathLike[str]


def read_bytes(path: FilePath, limit: int) -> bytes:
    try:
        with Path(path).open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise PliantError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise PliantError(f"{path}: cannot be read ({_reason(error)})") from None
    if len(content) > limit:
        raise PliantError(f"{path}: the file is larger than the limit of {limit // 1_000_000} MB")
    if not content:
        raise PliantError(f"{path}: the file is empty")
    return content


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, reveal."""
    for marks, encoding in (
        ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
        ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
        ((codecs.BOM_UTF8,), "utf-8-sig"),
    ):
        if content.startswith(marks):
            return encoding
    if b"\0" in content[:2]:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return None


def decode(content: bytes, encoding: str, path: FilePath) -> str:
    try:
        return content.decode(encoding)
    except LookupError:
        raise PliantError(f"{path}: unknown text encoding '{encoding}'") from None
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise PliantError(f"{path}: line {line} is not {encoding.upper()} text; save the file as UTF-8") from None


def read_text(path: FilePath) -> str:
    content = read_bytes(path, limits.TEXT_BYTES)
    return decode(content, marked_encoding(content) or "utf-8", path)


def read_json(path: FilePath) -> Any:
    try:
        return json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise PliantError(f"{path}: not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}") from None
    except (RecursionError, ValueError):
        raise PliantError(f"{path}: not valid JSON: nested too deeply, or a number is too long") from None


def check_writable(path: FilePath) -> None:
    """Refuse a hopeless output before the work that would fill it."""
    if Path(path).is_dir():
        raise PliantError(f"{path}: is a folder, not a file")
    if not Path(path).parent.is_dir():
        raise PliantError(f"{path}: the folder does not exist")
    if Path(path).exists() and not (os.access(path, os.W_OK) and Path(path).stat().st_mode & 0o222):
        raise PliantError(f"{path}: the file is read-only; make it writable, or choose another name")


def check_outputs(outputs: Iterable[tuple[FilePath | None, str]], inputs: Iterable[object] = ()) -> None:
    """Each output, if it is asked for, comes with the endings that it may have, such as ".png .svg"."""
    taken = {Path(path).resolve(): "an input" for path in inputs if path and isinstance(path, str | os.PathLike)}
    for path, endings in outputs:
        if path is None:
            continue
        check_writable(path)
        if Path(path).suffix.lower() not in endings.split():
            raise PliantError(f"{path}: this output must end in {' or '.join(endings.split())}")
        if Path(path).resolve() in taken:
            raise PliantError(f"{path}: this output would overwrite {taken[Path(path).resolve()]}")
        taken[Path(path).resolve()] = "another output"


def _fill(file: BinaryIO, content: bytes | bytearray) -> None:
    file.write(content)
    file.flush()
    os.fsync(file.fileno())


def _write_unnamed(path: Path, content: bytes | bytearray) -> bool:
    """On Linux a file can be written before it has a name, so that even a kill leaves no part of it behind."""
    try:
        with os.fdopen(os.open(path.parent, getattr(os, "O_TMPFILE") | os.O_WRONLY, 0o666), "wb") as file:  # noqa: B009
            _fill(file, content)
            # Naming a folder makes Python follow the link.
            os.link(f"/proc/self/fd/{file.fileno()}", path, src_dir_fd=file.fileno())
    except (AttributeError, OSError):
        return False
    return True


def write_whole(path: FilePath, content: bytes | bytearray) -> None:
    check_writable(path)
    final = Path(path).resolve()
    partial = final.with_name(f".pliant-{secrets.token_hex(6)}.part")
    try:
        if final.exists() and not final.is_file():
            raise PliantError(f"{path}: is not a regular file")
        if not _write_unnamed(partial, content):
            with partial.open("xb") as file:
                _fill(file, content)
        if final.exists():
            partial.chmod(final.stat().st_mode)
        partial.replace(final)
    except OSError as error:
        raise PliantError(f"{path}: cannot be written ({_reason(error)})") from None
    finally:
        with suppress(OSError):
            partial.chmod(stat.S_IWRITE)  # Windows deletes no read-only file.
        with suppress(OSError):
            partial.unlink()


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
