"""From a file's bytes to its text: size limits, encodings and line ends."""

import codecs
import re
import warnings
from contextlib import suppress
from pathlib import Path

from bineq_env.errors import InputError, MarketWarning

__all__ = ["MAX_BYTES", "decode", "read_bytes", "read_text"]

MAX_BYTES = 128 * 2**20

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "gbk", "cp932", "cp949")
# In cp1252, Western text has few accents in a row, and only the common signs. Other scripts look unlike that.
_NOT_WESTERN = re.compile(rb"[\xc0-\xff]{4}|[\x81-\x83\x86-\x89\x8b\x8d\x8f\x90\x98\x9b\x9d\xa4-\xa6\xa8\xac\xaf\xb8]")
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][@-~\x80-\xff]{0,39}")


def read_bytes(path: str | Path, limit: int = MAX_BYTES) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        with Path(path).open("rb") as file:
            content = None if Path(path).stat().st_size > limit else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the path and its permissions.") from None
    if content is None or len(content) > limit:
        raise InputError(f"{path}: is above the limit of {limit // 2**20} MB. Use fewer days or a smaller system.")
    return content


def read_text(path: str | Path, encoding: str | None = None) -> str:
    """The text of a file. See `decode`."""
    return decode(read_bytes(path), str(path), encoding)


def decode(content: bytes, source: str, encoding: str | None = None) -> str:
    """Text without a byte-order mark or a code fence around it. `encoding` applies if the bytes have no mark."""
    encoding = _marked_encoding(content) or encoding
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(f"{source}, line {line}: is not valid {encoding}. Save the file again as UTF-8.") from None
        text = _decode_code_page(content, source, error.start)
    text = _without_fence(text.lstrip("\ufeff"))
    if not text.strip():
        raise InputError(f"{source}: is empty. Save or export it again.")
    return text


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Every format here starts with ASCII, so UTF-16 shows as zero bytes even without a mark.
    zeros = "".join("x" if byte else "0" for byte in content[:4])
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros)


def _decode_code_page(content: bytes, source: str, position: int) -> str:
    """Read Western text as cp1252 and say so. Nothing in a file tells the other code pages apart."""
    line = content.count(b"\n", 0, position) + 1
    where = f"{source}, line {line}"
    if b"\0" in content[:4096]:
        raise InputError(f"{source}: is not a text file. Save it as text, in UTF-8.")
    found = _FOREIGN_WORD.search(content, max(position - 20, 0))
    word = found[0] if found else b""
    lenient = content.decode("utf-8", "replace")
    invalid = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", "ignore")) - invalid > 2 * invalid:
        raise InputError(f"{where}: is not UTF-8, though the rest is: encodings are mixed. Type that line again.")
    if not _NOT_WESTERN.search(content) and re.search(rb"[A-Za-z]|^.$", word):
        warnings.warn(
            f"{where}: is not UTF-8, so the file is read in the Windows encoding cp1252, which gives "
            f"{word.decode('cp1252')!r}. If that is wrong, save it as UTF-8 or give the option `encoding`.",
            MarketWarning,
            stacklevel=2,
        )
        return content.decode("cp1252")
    readings = []
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings.append(f"{codecs.getincrementaldecoder(page)().decode(word)!r} in {page}")
    raise InputError(
        f"{where}: its encoding is not UTF-8 and is not stated. It could read {', '.join(readings) or 'anything'}. "
        "Save it as UTF-8, or name the encoding, as in SCENARIO?encoding=cp1251."
    )


def _without_fence(text: str) -> str:
    """Text copied from a manual keeps its fence. The line ends stay, so that line numbers hold."""
    opening = re.match(r"\s{0,20}```\w*", text)
    if opening and text.rstrip().endswith("```"):
        return text.rstrip()[opening.end() : -3]
    return text
