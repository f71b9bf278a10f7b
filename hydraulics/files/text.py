"""Read a user's file, and detect its text encoding."""

import codecs
import difflib
import os
import stat
from pathlib import Path

from hydraulics.errors import InputError
from hydraulics.files.paths import user_path

# A model of 100,000 pipes with its map takes some 30 MB.
MOST_BYTES = 100 * 2**20

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BYTE_ORDER_MARK = "\ufeff"
# Padding, and the end-of-file character of DOS.
_PADDING = "\0\x1a"
# From Python's stand-in for a byte that is no UTF-8, to what that byte is in Windows-1252.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def read_bytes(path: str | os.PathLike[str], most: int = MOST_BYTES) -> bytes:
    """The file's content, or an InputError that says why it cannot be had."""
    path = user_path(path)
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        with path.open("rb") as file:
            # A pipe or a device states no size, so the read is bounded as well.
            too_large = os.fstat(file.fileno()).st_size > most
            data = b"" if too_large else file.read(most + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(_missing(path)) from None
    except PermissionError:
        raise InputError(
            f"{path}: no permission to read this file. Change its permissions, or close the "
            "program that holds it."
        ) from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {reason}.") from None
    if too_large or len(data) > most:
        raise InputError(
            f"{path}: the file is larger than the limit of {most / 2**20:g} MB. "
            "Check that it is the right file."
        )
    return data


def decode(data: bytes) -> tuple[str, str]:
    """The text, with no byte-order mark or padding, and its encoding. Any bytes give text."""
    text, encoding = decode_whole(data)
    if encoding == "utf-8" and not text.isascii():
        text = text.translate(_STRAY_BYTES)
    return text.lstrip(_BYTE_ORDER_MARK).rstrip(_PADDING), encoding


def decode_whole(data: bytes) -> tuple[str, str]:
    """As `decode`, but with mark, padding and stray bytes, so that it encodes back to `data`."""
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    encoding = marked or _unmarked_utf16(data) or "utf-8"
    if encoding != "utf-8":
        # A file that was cut short or padded may end in half a character.
        whole = data[: len(data) - len(data) % len("a".encode(encoding))]
        return whole.decode(encoding, "replace"), encoding
    # A UTF-8 file may have had a line pasted in from elsewhere.
    sound = data.decode(encoding, "ignore")
    strays, wide = (
        len(data) - len(sound.encode()),
        len(sound) - len(sound.encode("ascii", "ignore")),
    )
    if marked or strays <= wide:
        return data.decode(encoding, "surrogateescape"), encoding
    # Nothing in a file names its code page. Taking the wrong one changes how a name is shown,
    # but never a number, nor which names are equal.
    try:
        return data.decode("cp1252"), "cp1252"
    except UnicodeDecodeError:
        return data.decode("latin-1"), "latin-1"


def encode_whole(text: str, encoding: str) -> bytes:
    """The reverse of `decode_whole`."""
    return text.encode(encoding, "surrogateescape")


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits, separators and Latin letters have a zero byte in UTF-16, always on one side."""
    sample = data.rstrip(b"\0")[:4096]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) < max(len(sample) // 8, 1) or 4 * min(even, odd) > max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _missing(path: Path) -> str:
    if not path.parent.is_dir():
        return f"{path}: there is no folder {path.parent}. Check the path."
    try:
        beside = [each.name for each in path.parent.iterdir() if each.is_file()]
    except OSError:
        beside = []
    nearest = difflib.get_close_matches(path.name, beside, n=1, cutoff=0.8)
    advice = f"Did you mean {nearest[0]!r}?" if nearest else "Check its name and folder."
    return f"{path}: there is no such file. {advice}"
