"""Files packed with gzip."""

import gzip
import io
import zlib

from bineq_env.errors import InputError
from bineq_env.formats.text import MAX_BYTES

GZIP = b"\x1f\x8b"


def unpacked(content: bytes, source: str) -> bytes:
    """The content of a gzip file, which is held to the size limit of any other. Other content passes through."""
    if not content.startswith(GZIP):
        return content
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            inner = file.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{source}: is a damaged or incomplete gzip file. Download or pack it again.") from None
    if len(inner) > MAX_BYTES:
        raise InputError(f"{source}: unpacks to more than the limit of {MAX_BYTES // 2**20} MB. Use a smaller case.")
    return inner
