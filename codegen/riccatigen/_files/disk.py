"""Find a user's file, read it within limits, and decode it however it was saved."""

import codecs
import gzip
import io
import stat
import zlib
from pathlib import Path

from riccatigen._errors import ProblemError
from riccatigen._values.limits import MAX_FILE_BYTES

_GZIP = b"\x1f\x8b\x08"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def locate(directory: Path, name: str) -> Path:
    """The file that a problem names. As on Windows, \\ separates folders and letter case may differ."""
    try:
        if (directory / name).exists():
            return directory / name
        path = directory
        for part in Path(name.replace("\\", "/")).parts:
            if (path / part).exists():
                path /= part
            else:
                (path,) = (entry for entry in path.iterdir() if entry.name.casefold() == part.casefold())
    except (OSError, ValueError):
        return directory / name
    return path


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file or pipe."""
    too_large = ProblemError(
        f"the file is larger than the limit of {limit // 2**20} MiB. Keep large arrays in .npy files."
    )
    try:
        status = path.stat()
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISFIFO(status.st_mode)):
            raise ProblemError("this is a folder or a device, not a file.")
        if status.st_size > limit:
            raise too_large
        with path.open("rb") as stream:
            content = stream.read(limit + 1)
    except FileNotFoundError:
        raise ProblemError("there is no such file. Check its name and folder.") from None
    except (OSError, UnicodeError) as error:
        raise ProblemError(f"the file cannot be read: {getattr(error, 'strerror', error)}.") from None
    if len(content) > limit:
        raise too_large
    return content


def unpacked(content: bytes) -> bytes:
    """What a gzip file holds, within the limit on a file's size. Any other content stays as it is."""
    if not content.startswith(_GZIP):
        return content
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise ProblemError("this gzip file is damaged or cut short. Save it again.") from None
    if len(content) > MAX_FILE_BYTES:
        raise ProblemError(f"unpacked, the file is past the limit of {MAX_FILE_BYTES // 2**20} MiB. Split it.")
    return content


def decode(content: bytes) -> str:
    """The text of a file, with every line ended by \\n.

    Numbers and keys are ASCII in all legacy code pages, so a wrong guess among those changes no value.
    """
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ProblemError(f"the file is cut short or is not {encoding} text. Save it as UTF-8.") from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise ProblemError("the file is not text. Save it as UTF-8 text.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:1024]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) * 0.7:
            return encoding
    return "utf-8"
