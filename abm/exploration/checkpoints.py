"""The folder of a calibration or a sensitivity analysis, with the simulations that it has finished.

The seed decides everything. So to resume is to start again, and to read the finished rows instead of
simulating them.
"""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from filelock import FileLock, Timeout

import abm
from abm.errors import InputError, option
from abm.experiment.options import release
from abm.files import entries, new_folder

UNFINISHED = "unfinished"


class Checkpoints:
    """Each stage's arrays, in a subfolder that is deleted when the work is done."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._store = folder, folder / UNFINISHED

    def save(self, stage: int, state: dict[str, Any]) -> None:
        draft = self._store / "draft.npz"
        np.savez(draft, **state)
        draft.replace(self._store / f"{stage}.npz")

    def restore(self, stage: int, state: dict[str, Any]) -> None:
        """Fill the arrays from the stage's file. A missing or damaged one is simulated again."""
        with suppress(OSError, ValueError, EOFError, KeyError, BadZipFile):
            with np.load(self._store / f"{stage}.npz") as file:
                saved = {name: file[name] for name in state}
            if all(saved[name].shape == array.shape for name, array in state.items()):
                for name, array in state.items():
                    array[...] = saved[name]


def saved_seed(out: str | Path | None) -> int | None:
    """The seed of the unfinished work in a folder."""
    return _request_in(out).get("seed")


def _request_in(out: str | Path | None) -> dict[str, Any]:
    if out is None:
        raise InputError(f"{option('resume', True)}: needs {option('out')}, to name the unfinished folder.")
    try:
        return dict(json.loads(Path(out, UNFINISHED, "request.json").read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        state = "is finished" if Path(out, "report.html").exists() else "holds no unfinished work"
        raise InputError(f"{out}: {state}, so there is nothing to resume.") from None


@contextmanager
def claimed(
    out: str | Path | None, name: str, request: dict[str, Any], resume: bool, is_wanted: bool
) -> Iterator[Checkpoints | None]:
    """A folder for the work that `request` describes, if one is wanted. Resuming needs the same request."""
    if not is_wanted:
        yield None
        return
    request = json.loads(json.dumps(request | {"release of predator-abm": _release()}))
    if resume:
        before, folder = _request_in(out), Path(str(out))
        if changed := [part for part in request if before.get(part) != request[part]]:
            raise InputError(
                f"{out}: cannot be resumed, since this differs from before: {', '.join(changed)}."
            )
    else:
        folder = new_folder(out, name)
        (folder / UNFINISHED).mkdir()
        (folder / UNFINISHED / "request.json").write_text(json.dumps(request), encoding="utf-8")
    try:
        with FileLock(folder / UNFINISHED / "lock", timeout=0):
            yield Checkpoints(folder)
    except Timeout:
        raise InputError(f"{folder}: another process is working in this folder.") from None
    except InputError:
        shutil.rmtree(folder / UNFINISHED)  # the same request would only be refused again
        raise
    except (OSError, KeyboardInterrupt) as error:
        error.add_note(f"To finish, call again with out={str(folder)!r}, resume=True.")
        raise
    shutil.rmtree(folder / UNFINISHED)


def _release() -> str:
    """The engine's release, and a digest of the code that chooses the rows."""
    package, digest = Path(abm.__file__).parent, hashlib.sha256()
    for part in ("exploration", "inference"):
        for path in entries(package / part, "*.py"):
            digest.update(path.read_text(encoding="utf-8").encode())
    return f"{release()} {digest.hexdigest()[:8]}"
