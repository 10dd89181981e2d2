"""A worker process. It reads jobs from standard input, and answers in lines of JSON."""

import gc
import json
import os
import sys
import traceback
from contextlib import chdir, suppress
from pathlib import Path
from typing import IO

from lyssa.advice import worded_for
from lyssa.errors import OUT_OF_MEMORY, LyssaError, is_out_of_memory
from lyssa.web.workers.pool import FORM, STOP


class _Cancelled(BaseException):
    """Not an Exception, so that nothing in the library takes it for a failed run."""


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb", buffering=1 << 16)
    os.dup2(2, 1)  # whatever a library prints must not get among the answers
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    import lyssa.web.pages.handlers  # noqa: F401 (before the first job, which then starts at once)

    gc.freeze()
    with suppress(BrokenPipeError):  # the server is gone
        for line in sys.stdin.buffer:
            order = json.loads(line)
            with suppress(_Cancelled):
                _perform(order["action"], Path(order["folder"]), answers)
            answers.write(b"\n")
            answers.flush()


def _perform(action: str, folder: Path, answers: IO[bytes]) -> None:
    from lyssa.web.field_names import FIELDS
    from lyssa.web.job import FieldError, Job
    from lyssa.web.pages.handlers import HANDLERS

    def send(**event: object) -> None:
        if (folder / STOP).exists():
            raise _Cancelled
        answers.write(json.dumps(event).encode() + b"\n")
        answers.flush()

    (folder / "files").mkdir()
    try:
        # From there, messages name an upload as its visitor does, with no path of the server's.
        with chdir(folder / "files"), worded_for(FIELDS):
            job = Job.from_json((folder / FORM).read_bytes(), send)
            HANDLERS[action](job)
    except FieldError as error:
        send(error=error.problem, field=error.field)
    except LyssaError as error:
        send(error=str(error))
    except Exception as error:
        if is_out_of_memory(error):
            send(error=OUT_OF_MEMORY)
            return
        traceback.print_exc()
        send(error="Lyssa failed, through no fault of yours. Its terminal window has the details.")


if __name__ == "__main__":
    main()
