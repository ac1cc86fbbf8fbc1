"""A result folder: claiming it, keeping finished replicates in it, and opening it again.

Every file is written under another name and then renamed, and the manifest says "complete" last.
So a run may die at any moment, and leaves either a finished folder or one that can be resumed.
"""

import json
import os
import shutil
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import IO, Any

import numpy as np
from filelock import FileLock, Timeout

from abm import __version__
from abm.errors import InputError
from abm.experiment.results import Results
from abm.experiment.workers import Engine, Span
from abm.files import decode, read_bytes
from abm.scenario import Scenario, limits, load_scenario
from abm.simulation.observations import Batch, Observations

FORMAT = 1
WORK = "unfinished"
_LOCK = ".lock"
_LIBRARIES = ("mesa", "numba", "numpy", "pandas", "scipy")


@contextmanager
def _whole(path: Path, work: Path) -> Iterator[IO[bytes]]:
    """A file that appears complete or not at all."""
    draft = work / f"{path.name}.draft"
    with draft.open("wb") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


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
    """The results in a finished folder."""
    path = Path(folder)
    manifest = read_manifest(path)
    if not manifest["complete"]:
        raise InputError(
            f"{path}: the run is unfinished. Finish it: abm run {path / 'scenario.toml'} --out {path} "
            "--resume"
        )
    return Results(load_scenario(path / "scenario.toml"), manifest["engine"], manifest["events"], path)


class Folder:
    """A folder that this run alone may write to."""

    def __init__(self, path: Path, engine: Engine) -> None:
        self.path, self.work, self.engine = path, path / WORK, engine
        self._parts: dict[int, list[tuple[int, int]]] = defaultdict(list)

    @contextmanager
    def locked(self) -> Iterator[None]:
        # The system releases the lock when its process dies, however that happens.
        lock = FileLock(self.path / _LOCK, blocking=False)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(f"{self.path}: is in use by another run.") from None
        try:
            yield
        finally:
            if self.is_complete:
                shutil.rmtree(self.work, ignore_errors=True)
            lock.release()
            if self.is_complete:
                with suppress(OSError):
                    (self.path / _LOCK).unlink()

    @property
    def is_complete(self) -> bool:
        return (self.path / "manifest.json").is_file() and bool(read_manifest(self.path)["complete"])

    @staticmethod
    def check_resumable(path: Path) -> None:
        """Refuse, before anything is written, a folder that no run of ours made."""
        names = {entry.name for entry in path.iterdir()}
        if "manifest.json" in names:
            read_manifest(path)
        elif names - {_LOCK} and not (WORK in names and names <= {_LOCK, WORK, "scenario.toml"}):
            raise InputError(f"{path}: cannot be resumed: it holds other files, and no run.")

    def start(self, scenario: Scenario) -> Scenario:
        """Record the scenario, or check it against the one recorded. Returns it with its seed."""
        recorded = self.path / "scenario.toml"
        if recorded.is_file():
            earlier = load_scenario(recorded)
            if scenario.run.seed is None:
                scenario = scenario.with_values({"run.seed": earlier.run.seed})
            if scenario.explicit().to_toml() != earlier.to_toml():
                raise InputError(f"{self.path}: was made from a different scenario; see its scenario.toml.")
        scenario = scenario.explicit()
        if (self.path / "manifest.json").is_file():
            manifest, ours = read_manifest(self.path), self._manifest(0, False)
            for key in ("predator",) if manifest["complete"] else ("predator", "version"):
                if manifest.get(key) != ours[key]:
                    raise InputError(
                        f"{self.path}: was started with the {key} {manifest.get(key)}, not {ours[key]}."
                    )
            if manifest["complete"]:
                return scenario
        self.work.mkdir(exist_ok=True)
        with _whole(recorded, self.work) as file:
            file.write(scenario.to_toml().encode())
        self._write_manifest(0, complete=False)
        for part in self.work.glob("*.npz"):
            point, first, stop = map(int, part.stem.split("-"))
            self._parts[point].append((first, stop))
        return scenario

    def missing(self, scenario: Scenario) -> list[Span]:
        """The replicates that have not reached the disk."""
        spans = []
        for point, one in enumerate(scenario.points):
            reached = 0
            for first, stop in [*sorted(self._parts[point]), (one.run.replicates, 0)]:
                spans += [(point, reached, first)] if first > reached else []
                reached = stop
        return spans

    def keep(self, batch: Batch, observations: Observations) -> None:
        first, stop = batch.first, batch.first + batch.size
        with _whole(self.work / f"{batch.point}-{first}-{stop}.npz", self.work) as file:
            np.savez(file, **vars(observations))
        self._parts[batch.point].append((first, stop))

    def parts_of(self, point: int) -> Iterator[Observations]:
        for first, stop in sorted(self._parts[point]):
            with np.load(self.work / f"{point}-{first}-{stop}.npz") as arrays:
                yield Observations(**arrays)

    def publish(self, draft: Path, events: int) -> None:
        """Move the finished tables and report into place, and only then say so."""
        for file in sorted(entry for entry in draft.rglob("*") if entry.is_file()):
            with file.open("rb+") as opened:
                os.fsync(opened.fileno())
            target = self.path / file.relative_to(draft)
            target.parent.mkdir(exist_ok=True)
            file.replace(target)
        self._write_manifest(events, complete=True)

    def _write_manifest(self, events: int, complete: bool) -> None:
        with _whole(self.path / "manifest.json", self.work) as file:
            file.write(json.dumps(self._manifest(events, complete), indent=2).encode() + b"\n")

    def _manifest(self, events: int, complete: bool) -> dict[str, Any]:
        predator = self.engine.predator
        if isinstance(predator, type):
            classes: Any = predator.__qualname__
        else:
            classes = {name: one.__qualname__ for name, one in predator.items()}
        return {
            "format": FORMAT,
            "product": "predator-abm",
            "version": __version__,
            "libraries": {"python": python_version()} | {name: version(name) for name in _LIBRARIES},
            "engine": self.engine.name,
            "predator": classes,
            "events": events,
            "complete": complete,
        }
