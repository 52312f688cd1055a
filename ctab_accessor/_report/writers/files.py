"""Write to a path or an open file. An ordinary file is written whole or not at all."""

from __future__ import annotations

import errno
import io
import os
import shutil
import stat
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, TypeAlias

from ..._errors import TableError

Target: TypeAlias = "str | os.PathLike[str] | IO[Any]"


def _replace(target: Path, content: bytes) -> None:
    """Write beside the file, then move into place. The permissions are kept."""
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _is_replaceable(path: Path) -> bool:
    """Whether a new file can take this one's place. Refuse one that may not be written."""
    if not path.exists():
        if not path.resolve().parent.is_dir():
            raise FileNotFoundError(errno.ENOENT, "The folder does not exist. Create it first")
        return True
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(errno.EISDIR, "This is a folder. Name a file in it")
    if not (status.st_mode & 0o222 and os.access(path, os.W_OK)):
        raise PermissionError(
            errno.EACCES, "The file is read-only. Make it writable, or name another"
        )
    # A pipe or a device takes the bytes, and a file's other names must see them too.
    ordinary = stat.S_ISREG(status.st_mode) and status.st_nlink == 1
    return ordinary and os.access(path.resolve().parent, os.W_OK)


def write(target: Target, make: Callable[[], bytes], *, is_text: bool) -> None:
    """Check the target, and only then make the content, which is UTF-8 if it is text."""
    if isinstance(target, str | os.PathLike):
        path = Path(target).expanduser()
        try:
            if _is_replaceable(path):
                _replace(path.resolve(), make())
            else:
                path.write_bytes(make())
        except OSError as error:
            if error.errno is None:
                raise
            raise type(error)(error.errno, error.strerror, os.fspath(target)) from None
        return
    if not hasattr(target, "write"):
        raise TableError(f"Pass a path or an open file, not a {type(target).__name__}.")
    takes_text = isinstance(target, io.TextIOBase) or hasattr(target, "encoding")
    if takes_text and not is_text:
        raise TableError("This format is binary. Open the file with 'wb', or use io.BytesIO.")
    target.write(make().decode() if takes_text else make())
