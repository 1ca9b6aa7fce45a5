"""Writing files so that a failure leaves what was there before."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from bineq_env.errors import BineqError, InputError

__all__ = ["write_file", "write_files"]


def write_file(path: str | Path, content: str | bytes) -> None:
    """Create or replace a file in one step, and any folder above it. Text is written as UTF-8."""
    write_files({Path(path): content})


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write several files. None is replaced until all of them are on the disk."""
    drafts: dict[Path, tuple[Path, Path]] = {}
    try:
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            with _explained(path):
                if path.exists() and not path.is_file():
                    path.write_bytes(data)  # A pipe or device must not be replaced, and a folder raises here.
                    continue
                target = Path(os.path.realpath(path))
                target.parent.mkdir(parents=True, exist_ok=True)
                drafts[path] = target.with_name(f".{secrets.token_hex(8)}.part"), target
                _write_draft(*drafts[path], data)
        for path, (draft, target) in drafts.items():
            with _explained(path):
                draft.replace(target)
    finally:
        for draft, _ in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _write_draft(draft: Path, target: Path, data: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "the file is read-only")
    with draft.open("xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, draft)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise BineqError(
                f"{path}: cannot be written, because the disk is full or the file is over a quota. "
                "Free some space, or write elsewhere."
            ) from None
        reason = "a part of the path is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(
            f"{path}: cannot be written ({reason}). Choose another place, or close the program that has it open."
        ) from None
