"""Where the command `td2048` starts. It calls the chosen command, and turns errors into one line and an exit status."""

import atexit
import gc
import importlib
import os
import shlex
import sys
from collections.abc import Sequence

from td2048.cli.arguments import make_parser
from td2048.errors import InputError, cause
from td2048.system import tolerate_any_text

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130  # Exit statuses.


def _dispatch(arguments: list[str], program: str) -> int:
    if arguments[:1] == ["run"]:
        from td2048.cli.run.application import run

        return run(arguments[1:], program)
    parser = make_parser()
    parsed, rest = parser.parse_known_args(arguments or ["--help"])
    if parsed.command == "select" and not any(word.startswith("-") for word in rest):
        parsed.settings += rest  # argparse stops collecting them at the first flag.
        parsed.typed = shlex.join(["td2048", *arguments])
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    # A command's module is imported only now, so that each waits only for what it needs.
    return getattr(importlib.import_module(f"td2048.cli.{parsed.module}"), parsed.command)(parsed) or 0


def main(arguments: Sequence[str] | None = None, program: str = "td2048 run") -> int:
    """Carry out a command, and return its exit status. `program` is how messages spell `td2048 run`."""
    tolerate_any_text()
    gc.set_threshold(50_000)  # By default Python would look for garbage all through the imports.
    atexit.register(gc.freeze)  # And again as it exits, for a third of a second.
    try:
        status = _dispatch(list(sys.argv[1:] if arguments is None else arguments), program)
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"error: {cause(error)}", file=sys.stderr)
        return BAD_INPUT
    except BrokenPipeError:
        # Otherwise Python complains of the pipe again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except (OSError, MemoryError) as error:
        print(f"error: {cause(error)}", file=sys.stderr)
        return FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
