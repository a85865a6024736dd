"""A run's folder: one live run at a time, and one checkpoint, which is replaced atomically."""

import contextlib
import hashlib
import io
import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock
import numpy as np
from numpy.typing import NDArray

from jaxgrn.formats.atomic import write_atomically
from jaxgrn.model.checks import InputError, shown
from jaxgrn.model.problem import Problem

FORMAT = "jaxgrn-checkpoint"
VERSION = 1
FILE = "checkpoint.npz"

Arrays = dict[str, NDArray[Any]]
Folder = str | os.PathLike[str]


class Checkpoint:
    """The checkpoint of a run with the given settings: NumPy arrays and a JSON header in one `.npz`."""

    def __init__(self, folder: Path, settings: Mapping[str, Any]) -> None:
        self.path = folder / FILE
        self._settings = json.loads(json.dumps(settings))

    def save(self, arrays: Arrays) -> None:
        header = json.dumps({"format": FORMAT, "version": VERSION, "settings": self._settings})
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, header=np.array(header), **arrays)
        write_atomically(self.path, buffer.getvalue())

    def load(self) -> Arrays | None:
        """What was saved, or None for a new run. A damaged file or another run's is refused."""
        if not self.path.exists():
            return None
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                if stored.zip.testzip() is not None:  # NumPy parses an array before its checksum is read
                    raise zipfile.BadZipFile
                arrays = dict(stored)
            header = json.loads(arrays.pop("header").item())
            name, version, settings = header["format"], int(header["version"]), dict(header["settings"])
        except _UNREADABLE as error:
            raise self.damaged() from error
        if name != FORMAT:
            raise self.damaged()
        if version > VERSION:
            raise InputError(f"{self.path} has version {version}, from a newer jaxgrn; upgrade to resume it.")
        for key in {**self._settings, **settings}:
            if settings.get(key) != self._settings.get(key):
                raise InputError(
                    f"{self.path.parent} holds a run whose {key} is {shown(settings.get(key))}, not "
                    f"{shown(self._settings.get(key))}; resume with its settings, or use another folder."
                )
        return arrays

    def damaged(self) -> InputError:
        return InputError(
            f"The checkpoint {self.path} is damaged, and was left as it is; restore it from a copy, "
            "move it away to start again, or use another folder."
        )


_UNREADABLE = (
    OSError,
    EOFError,
    ValueError,
    KeyError,
    TypeError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


@contextlib.contextmanager
def opened(folder: Folder | None, settings: Mapping[str, Any]) -> Iterator[Checkpoint | None]:
    """Hold the folder against other runs. The system frees the lock when a process dies."""
    if folder is None:
        yield None
        return
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"checkpoint is {shown(folder)}; give the path of a folder.")
    lock = filelock.FileLock(Path(folder, ".lock"), timeout=0)
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"Another run is at work in {folder}; wait for it, or use another folder.") from None
    except OSError as error:
        raise InputError(f"Cannot use the folder {folder}: {error.strerror}; choose another.") from error
    try:
        for draft in Path(folder).glob(f".{FILE}.*.tmp"):  # left by a kill in the middle of a write
            draft.unlink()
        yield Checkpoint(Path(folder), settings)
    finally:
        lock.release()


def problem_settings(problem: Problem) -> dict[str, Any]:
    """What tells one problem from another, by names that a message can show."""
    return {
        "target": str(problem.target),
        "middle": problem.middle,
        "links": problem.links,
        "mask": digest(problem.mask),
        **vars(problem.kinetics),
        "window": problem.window,
        "weights": problem.weights,
    }


def digest(array: NDArray[Any]) -> str:
    return hashlib.sha256(array.tobytes()).hexdigest()[:16]
