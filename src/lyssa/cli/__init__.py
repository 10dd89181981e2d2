"""The command line. It imports the library only inside commands, so that --help is quick."""

import gc
import io
import os
import sys

from lyssa.errors import OUT_OF_MEMORY, InputError, LyssaError, is_out_of_memory


def main() -> None:
    from lyssa.cli.app import app
    from lyssa.cli.output import tell

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # On Windows a pipe defaults to a code page that has no Greek letters.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    # Lyssa's matrices are small, and starting BLAS threads costs more than they save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing SymPy and SciPy makes many lasting objects, which the collector would rescan.
    gc.set_threshold(200_000)
    try:
        app(prog_name="lyssa")
    except LyssaError as error:
        tell(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        print(OUT_OF_MEMORY, file=sys.stderr)
        sys.exit(1)
    finally:
        gc.freeze()  # spares a last full collection at exit
