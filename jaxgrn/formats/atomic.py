"""Writing a file so that a crash or a full disk leaves the old one whole."""

import contextlib
import errno
import os
import secrets
import shutil
from pathlib import Path

from jaxgrn.model.checks import InputError

_REMEDIES = {
    errno.ENOSPC: "free some space, or choose another disk",
    errno.EDQUOT: "free some of your quota, or choose another disk",
    errno.EACCES: "choose a folder that you may write to",
    errno.EROFS: "choose a folder that you may write to",
    errno.EEXIST: "a file stands where a folder is needed, so choose another path",
    errno.ENAMETOOLONG: "choose a shorter name",
}


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace the file at `path` with `data` in one step, and make its folder if it is missing."""
    final = Path(os.path.realpath(path))  # a symbolic link goes on pointing at the file
    draft = final.parent / f".{final.name[:40]}.{secrets.token_hex(6)}.tmp"
    try:
        if final.exists() and not final.is_file():
            raise InputError(f"Cannot write {path}: it is a folder or a device; give the name of a file.")
        final.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            with contextlib.suppress(OSError):  # there may be no old file, or no modes on this disk
                shutil.copymode(final, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(final)
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "check the disk, or choose another path")
        raise InputError(f"Cannot write {path}: {error.strerror or error}; {remedy}.") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
    _sync_folder(final.parent)


def _sync_folder(folder: Path) -> None:
    """Make the rename survive a power cut, on systems that can open a folder."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
