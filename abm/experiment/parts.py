"""The finished replicates of an unfinished run, on disk.

Each task leaves one zip file, with a member for each span. The zip format's checksums reveal a file
that was cut short or damaged, and its replicates are then simply run again.
"""

import errno
import json
import os
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from zipfile import ZipFile

import numpy as np

from abm.experiment.tasks import Parts, Span
from abm.files import entries
from abm.scenario import Scenario
from abm.simulation.observations import OF_ANY_LENGTH, Observations


class PartFiles:
    def __init__(self, folder: Path, scenario: Scenario) -> None:
        self.folder, self.points = folder, scenario.points
        self._homes: dict[int, dict[Span, Path]] = defaultdict(dict)
        self._read = lru_cache(maxsize=2)(_read)  # neighbouring points tend to share a file
        for path in entries(folder, "*.zip"):
            if spans := list(_read(path)):
                self._note(spans, path)
            else:
                path.unlink()

    def __bool__(self) -> bool:
        return any(self._homes.values())

    def missing(self) -> list[Span]:
        """The replicates that have not reached the disk."""
        spans = []
        for point, scenario in enumerate(self.points):
            reached = 0
            for _, first, stop in [*sorted(self._homes[point]), (point, scenario.run.replicates, 0)]:
                spans += [Span(point, reached, first)] if first > reached else []
                reached = max(reached, stop)
        return spans

    def keep(self, parts: Parts) -> None:
        path = self.folder / f"{_name(min(parts))}.zip"
        with path.open("wb") as file:
            with ZipFile(file, "w") as archive:
                for span, observations in parts.items():
                    archive.writestr(_name(span), _encoded(observations))
            file.flush()
            os.fsync(file.fileno())
        self._note(list(parts), path)

    def of_point(self, point: int) -> Iterator[Observations]:
        """Each replicate of the point once, in order."""
        reached = 0
        for span, path in sorted(self._homes[point].items()):
            content = self._read(path).get(span)
            if content is None:
                raise OSError(errno.EIO, "Damaged or removed during the run", str(path))
            if span.stop > reached:
                yield _decoded(content, self.points[point], span.size).part(reached - span.first)
                reached = span.stop

    def _note(self, spans: list[Span], path: Path) -> None:
        for span in spans:
            self._homes[span.point][span] = path


def _name(span: Span) -> str:
    return "-".join(map(str, span))


def _read(path: Path) -> dict[Span, bytes]:
    """The members of a file, or none if it is damaged."""
    try:
        with ZipFile(path) as archive:
            return {Span(*map(int, name.split("-"))): archive.read(name) for name in archive.namelist()}
    except (PermissionError, MemoryError):
        raise
    except Exception:  # which error damage causes depends on the bytes that it hit
        return {}


def _encoded(observations: Observations) -> bytes:
    """A line that gives what the scenario does not say of the arrays' shapes, and then their bytes."""
    extras = [getattr(observations, name) for name in OF_ANY_LENGTH]
    header = {"lengths": [len(array) for array in extras], "digest": observations.digest.dtype.descr}
    arrays = [*observations.records().values(), *extras]
    return json.dumps(header).encode() + b"\n" + b"".join(array.tobytes() for array in arrays)


def _decoded(content: bytes, scenario: Scenario, size: int) -> Observations:
    offset = content.index(b"\n") + 1
    header = json.loads(content[:offset])
    observations = Observations.blank(scenario, size, len(scenario.sample_times))
    for array in observations.records().values():
        array[:] = np.frombuffer(content, array.dtype, array.size, offset)
        offset += array.nbytes
    if header["lengths"][-1]:
        observations.digest = np.zeros(
            0, [(name, kind, tuple(shape)) for name, kind, shape in header["digest"]]
        )
    for name, length in zip(OF_ANY_LENGTH, header["lengths"], strict=True):
        array = np.frombuffer(content, getattr(observations, name).dtype, length, offset)
        setattr(observations, name, array)
        offset += array.nbytes
    return observations
