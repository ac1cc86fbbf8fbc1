"""A result folder: claiming it, recording what it is a run of, finishing it, and opening it again.

Every file is written under another name and then renamed, and the manifest says "complete" last.
So a run may die at any moment, and leaves either a finished folder or one that can be resumed.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

from filelock import FileLock, Timeout

from abm import __version__
from abm.errors import InputError
from abm.experiment.options import release
from abm.experiment.parts import PartFiles
from abm.experiment.results import Results
from abm.experiment.tasks import Engine
from abm.files import decode, entries, is_clutter, new_folder, read_bytes
from abm.scenario import Scenario, limits, load_scenario

FORMAT = 1
WORK = "unfinished"
_LOCK = ".lock"
_LIBRARIES = ("mesa", "numba", "numpy", "pandas", "scipy")


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / "manifest.json"
    if not path.is_file():
        raise InputError(f"{folder}: not a result folder: it has no manifest.json.")
    try:
        manifest = json.loads(decode(read_bytes(path, limits.FILE_BYTES), str(path)))
        is_newer = manifest["format"] > FORMAT
        manifest["complete"], manifest["engine"], manifest["events"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged.") from None
    if is_newer:
        raise InputError(
            f"{path}: format {manifest['format']} is newer than this release reads. Please upgrade."
        )
    return manifest


def load_results(folder: str | Path) -> Results:
    """Open the results of an earlier run.

    Args:
        folder: A finished result folder, of this release or an earlier one.

    Returns:
        Its tables and figures, read as they are asked for.
    """
    path = Path(folder)
    manifest = read_manifest(path)
    if not manifest["complete"]:
        arguments = f"{str(path / 'scenario.toml')!r}, out={str(path)!r}, resume=True"
        if manifest.get("predator") != "Predator":
            arguments += ", predator=..."
        raise InputError(f"{path}: the run is unfinished. Finish it: abm.run({arguments})")
    return Results(load_scenario(path / "scenario.toml"), manifest["engine"], manifest["events"], path)


class Folder:
    """A folder that this run alone may write to."""

    parts: PartFiles

    def __init__(self, path: Path, engine: Engine) -> None:
        self.path, self.work, self.engine = path, path / WORK, engine
        self.is_complete = self._is_abandoned = False
        self._identity: dict[str, Any] = {}

    @classmethod
    @contextmanager
    def claimed(cls, out: str | Path | None, name: str, engine: Engine, resume: bool) -> Iterator["Folder"]:
        existed = out is not None and Path(out).is_dir()
        folder = cls(_resumable(Path(str(out))) if resume and existed else new_folder(out, name), engine)
        # The system releases the lock when its process dies, however that happens.
        lock = FileLock(folder.path / _LOCK, blocking=False)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(f"{folder.path}: is in use by another run.") from None
        try:
            yield folder
        finally:
            is_over = folder.is_complete or folder._is_abandoned
            shutil.rmtree(folder.work if is_over else folder.draft, ignore_errors=True)
            lock.release()
            if is_over:
                with suppress(OSError):
                    (folder.path / _LOCK).unlink(missing_ok=True)
                    if folder._is_abandoned and not existed:
                        folder.path.rmdir()

    @property
    def draft(self) -> Path:
        """Where the tables and the report are written."""
        return self.work / "draft"

    def start(self, given: Scenario) -> Scenario:
        """Record the scenario, or check it against the one recorded. Returns it with its seed."""
        recorded = self.path / "scenario.toml"
        manifest = read_manifest(self.path) if (self.path / "manifest.json").is_file() else None
        earlier = load_scenario(recorded) if recorded.is_file() else None
        if earlier and given.run.seed is None and earlier.run.seed is not None:
            given = given.with_values({"run.seed": earlier.run.seed})
        scenario = given.explicit()
        text = scenario.to_toml()
        if earlier and text != earlier.to_toml():
            raise InputError(f"{self.path}: was made from a different scenario; see its scenario.toml.")
        self._identity = {
            "predator": _class_names(self.engine),
            "release": release(),
            "scenario_sha256": hashlib.sha256(text.encode()).hexdigest(),
        }
        if manifest:
            self._check_identity(manifest)
            self.is_complete = bool(manifest["complete"])
        elif entries(self.work, "*.zip"):
            raise InputError(f"{self.path}: cannot be resumed: its manifest.json is gone.")
        if not self.is_complete:
            self.work.mkdir(exist_ok=True)
            self._write("scenario.toml", text)
            self._write_manifest(0, complete=False)
            self.parts = PartFiles(self.work, scenario)
        return scenario

    def _check_identity(self, manifest: dict[str, Any]) -> None:
        must_match = ["predator"] if manifest["complete"] else list(self._identity)
        for key in must_match:
            theirs, ours = manifest.get(key), self._identity[key]
            if theirs != ours and key == "scenario_sha256":
                raise InputError(f"{self.path}: was made from a different scenario than it now holds.")
            if theirs != ours:
                raise InputError(f"{self.path}: was started with the {key} {theirs}, not {ours}.")

    def abandon(self) -> None:
        """Take back what `start` wrote, so that a corrected run can have the folder."""
        for name in ("manifest.json", "scenario.toml"):
            (self.path / name).unlink(missing_ok=True)
        self._is_abandoned = True

    def publish(self, events: int) -> None:
        """Move the finished tables and report into place, and only then say so."""
        for file in filter(Path.is_file, entries(self.draft, "**/*")):
            _move(file, self.path / file.relative_to(self.draft))
        self._write_manifest(events, complete=True)
        self.is_complete = True

    def _write_manifest(self, events: int, complete: bool) -> None:
        manifest = {
            "format": FORMAT,
            "product": "predator-abm",
            "version": __version__,
            "libraries": _versions(),
            "engine": self.engine.name,
            **self._identity,
            "events": events,
            "complete": complete,
        }
        self._write("manifest.json", json.dumps(manifest, indent=2) + "\n")

    def _write(self, name: str, text: str) -> None:
        (self.work / name).write_bytes(text.encode())
        _move(self.work / name, self.path / name)


@cache
def _versions() -> dict[str, str]:
    return {"python": python_version()} | {name: version(name) for name in _LIBRARIES}


def _resumable(path: Path) -> Path:
    """Refuse, before anything is written, a folder that no run of ours made."""
    names = {entry.name for entry in path.iterdir() if not is_clutter(entry)}
    if "manifest.json" in names:
        read_manifest(path)
    elif names - {_LOCK} and not (WORK in names and names <= {_LOCK, WORK, "scenario.toml"}):
        raise InputError(f"{path}: cannot be resumed: it holds other files, and no run.")
    return path


def _class_names(engine: Engine) -> str | dict[str, str]:
    if engine.subclasses is None:
        return "Predator"
    if isinstance(engine.predator, type):
        return engine.predator.__qualname__
    return {name: subclass.__qualname__ for name, subclass in engine.predator.items()}


def _move(source: Path, target: Path) -> None:
    """The target appears whole or not at all, and is on the disk before the next step relies on it."""
    with source.open("rb+") as file:
        os.fsync(file.fileno())
    target.parent.mkdir(exist_ok=True)
    source.replace(target)
    with suppress(OSError):  # Windows cannot open a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
