"""The variables of a MATLAB file, whatever its version, with their values left on disk."""

import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from drivers.errors import DriverError
from drivers.recordings.recording import Values

MAX_VARIABLES = 20_000
MAX_DEPTH = 16
LONGEST_TEXT = 64  # only units are wanted

Fetch = Callable[[int, int, int], Values]  # of one channel, from a first sample, this many


@dataclass(frozen=True, eq=False)
class Array:
    """A real vector or matrix. Its longer side is time."""

    name: str  # with the structs and cells that hold it: run.3.force
    samples: int
    width: int
    fetch: Fetch


class Workspace:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.arrays: list[Array] = []
        self.texts: dict[str, str] = {}
        self.skipped: list[str] = []  # what may hold samples, but cannot be read
        self.open_files = ExitStack()
        self._seen = 0

    def close(self) -> None:
        self.open_files.close()

    def visit(self, name: str, members: int = 0) -> None:
        self._seen += 1
        if self._seen + members > MAX_VARIABLES or name.count(".") > MAX_DEPTH:
            raise DriverError(
                f"{self.path}: it has more than {MAX_VARIABLES:,} variables, or more than "
                f"{MAX_DEPTH} levels of them. Save the signals alone, as vectors or a matrix."
            )

    def add(self, name: str, samples: int, width: int, fetch: Fetch) -> None:
        def guarded(channel: int, start: int, count: int) -> Values:
            with self.damage_named(), np.errstate(invalid="ignore"):
                return np.asarray(fetch(channel, start, count), dtype=np.float64)

        self.arrays.append(Array(name, samples, width, guarded))

    @contextmanager
    def damage_named(self) -> Iterator[None]:
        try:
            yield
        except DriverError:
            raise
        except (
            ValueError,
            LookupError,
            TypeError,
            OverflowError,
            OSError,
            RuntimeError,
            struct.error,
            zlib.error,
        ) as error:
            raise DriverError(
                f"{self.path}: this MATLAB file is cut short or damaged ({error}). Copy it again."
            ) from error
