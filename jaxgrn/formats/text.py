"""From a path to text: the size limit and the encodings, in one place for every format."""

import codecs
import re
import stat
from pathlib import Path

from jaxgrn.model.checks import InputError

_MARKS = {  # UTF-32 comes first, since its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
_PACKED = (b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")  # zip and xlsx, gzip, xls
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")


def read_text(path: Path, megabytes: int) -> str:
    """The file's text with plain line ends. A file of more than `megabytes` is refused unread."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("This is a folder or a device; give the path of a network file.")
        if status.st_size > megabytes * 1e6:
            raise InputError(
                f"The file has {status.st_size / 1e6:,.1f} MB, past the limit of {megabytes} MB for its "
                "format; give a smaller network."
            )
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the file: {error.strerror or error}; check the path.") from error
    text = _decoded(data).replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError("The file is damaged or is not text; save it again as UTF-8 text.")
    if not text.strip():
        raise InputError("The file is empty; save the network again.")
    return text


def _decoded(data: bytes) -> str:
    if data.startswith(_PACKED):
        raise InputError("The file is a workbook or an archive; unpack it, or save the sheet as CSV.")
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"Line {line} is not {encoding} text (byte 0x{data[error.start]:02X}); save the file as UTF-8."
        ) from None
    except (LookupError, UnicodeError):
        raise InputError(f"The encoding {encoding} is unknown; save the file as UTF-8.") from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if abs(even - odd) > len(data[:400]) / 4:  # UTF-16 with no mark: every other byte is zero
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    declared = _DECLARED.match(data[:400])
    if declared and not declared[1].upper().startswith(b"UTF"):
        return declared[1].decode()
    return "UTF-8"
