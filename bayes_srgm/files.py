"""Writing a file so that an interruption leaves the old one whole."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bayes_srgm.errors import DataError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A file to write, which takes the place of `path` only once it is whole."""
    target = Path(path).expanduser().resolve()
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        if target.exists() and not target.is_file():
            raise DataError(f"Cannot write {path}: it is not an ordinary file.")
        partial.touch()
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        if partial.exists():
            partial.unlink()


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace another file of the run."""
    taken = {os.path.realpath(os.path.expanduser(name)) for name in inputs if name}
    for path in filter(None, outputs):
        target = path.expanduser().resolve()
        if str(target) in taken:
            raise DataError(f"{path} is already an input or an output of this command; choose another name.")
        if target.is_dir() or not target.parent.is_dir():
            raise DataError(
                f"Cannot write {path}: {'it is a folder' if target.is_dir() else 'its folder does not exist'}."
            )
        taken.add(str(target))


def is_netcdf(name: str) -> bool:
    """Whether a file is a netCDF file, going by its first bytes.

    A damaged or missing file goes by its name, so that the error is about a saved fit.
    """
    path = Path(name).expanduser()
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                if file.read(4) == b"\x89HDF":
                    return True
    return path.suffix == ".nc"
