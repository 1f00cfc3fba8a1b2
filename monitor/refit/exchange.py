"""What the daemon asks of the process that fits, and what comes back."""

import contextlib
import logging
import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Literal

from pydantic import BaseModel, Field, ValidationError

from monitor.children import child_command, child_environment
from monitor.refit.readings import ReadEdge

__all__ = ["Candidate", "Outcome", "Request", "ask_process"]

_log = logging.getLogger(__name__)

_POLL_S = 0.2
_LONGEST_S = 900.0  # a fit takes seconds, and at the lowest priority may wait far longer


class Request(BaseModel):
    data_dir: Path
    position: str
    edges: tuple[ReadEdge, ...]  # finished ones
    in_use: Literal["bundled", "none"] | Path = Field(union_mode="left_to_right")
    limit_mm: float | None


class Candidate(BaseModel):
    profile_json: str
    edges: int
    error_mm: float
    in_use_error_mm: float | None
    summary: str
    findings: list[str]


class Outcome(BaseModel):
    """One or the other."""

    candidate: Candidate | None = None
    needs: str | None = None


def ask_process(request: Request, stop: threading.Event) -> Outcome:
    """A fit that fails costs only the offer."""
    deadline_s, why = time.monotonic() + _LONGEST_S, "it was cut short"
    try:
        with (
            _as_file(request) as question,
            subprocess.Popen(
                child_command("monitor.refit.trial"),
                stdin=question,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=child_environment(),
                start_new_session=True,
            ) as process,
        ):
            with contextlib.suppress(OSError):  # from here, so that its imports give way too
                os.setpriority(os.PRIO_PROCESS, process.pid, 19)
            while not stop.is_set() and time.monotonic() < deadline_s:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    answer, errors = process.communicate(timeout=_POLL_S)
                    why = errors.decode(errors="replace")
                    return Outcome.model_validate_json(answer)
            process.kill()
    except ValidationError:
        pass  # it has said why on stderr
    except OSError as error:
        why = str(error)
    if not stop.is_set():
        _log.error("the fit of a profile for %s failed: %s", request.position, why)
    return Outcome(needs="The fit failed; the log says why. The next reading has it tried again.")


@contextlib.contextmanager
def _as_file(request: Request) -> Iterator[IO[bytes]]:
    """Unlike a pipe, a file cannot fill up while the process is still starting."""
    with tempfile.TemporaryFile(dir=request.data_dir) as file:
        file.write(request.model_dump_json().encode())
        file.seek(0)
        yield file
