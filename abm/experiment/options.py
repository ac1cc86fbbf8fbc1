"""The checks that need no heavy library, so that the command line refuses bad options at once."""

import hashlib
from functools import cache
from numbers import Integral
from pathlib import Path

import abm
from abm.errors import InputError, option, suggestion
from abm.files import entries, new_folder

ENGINES = ("compiled", "mesa")
MAX_WORKERS = 1024


def check_engine(engine: str | None) -> None:
    if engine is not None and engine not in ENGINES:
        raise InputError(f"engine: '{engine}' is unknown. {suggestion(str(engine), ENGINES)}")


def check_workers(workers: int | None) -> None:
    if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers: should be a whole number from 1 to {MAX_WORKERS} (found {workers!r}).")


def check_out(out: str | Path | None, resume: bool) -> None:
    if out is None and resume:
        raise InputError(
            f"{option('resume', True)}: needs {option('out')}, to name the folder of the unfinished run."
        )
    if out is not None and not resume and Path(out).exists():
        new_folder(out, "")  # it exists, so this only refuses it if it is taken


@cache
def release() -> str:
    """The version, and a digest of the code that makes a replicate.

    Two installations from a repository can share a version and still differ, and one run must never
    mix their replicates.
    """
    package, digest = Path(abm.__file__).parent, hashlib.sha256()
    sources = [path for part in ("scenario", "simulation") for path in entries(package / part, "**/*.py")]
    for text in sorted(path.read_text("utf-8") for path in sources if "bundled" not in path.parts[-2:]):
        digest.update(text.encode())
    return f"{abm.__version__} (build {digest.hexdigest()[:8]})"
