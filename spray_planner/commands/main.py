"""The spray-planner command: picks the subcommand, and turns errors into exit statuses."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from spray_planner import __version__
from spray_planner.errors import InputError, SprayPlannerError

COMMANDS = (
    "example",
    "init",
    "calibrate",
    "place",
    "locate",
    "plan",
    "gauge-points",
    "rehearse",
    "learn",
    "tradeoff",
    "evaluate",
    "export",
    "check",
    "replay",
    "demo",
    "reproduce",
)
INTERRUPTED = 130
BROKEN_PIPE = 141
DEBUG_VARIABLE = "SPRAY_PLANNER_TRACEBACK"


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return the exit status."""
    if argv is None:
        _collect_seldom()
    argv = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console without µ must not fail the plan
    try:
        args = _parser(argv).parse_args(argv)
        status = args.run(args) or 0
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # As under `| head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except (KeyboardInterrupt, Exception) as error:
        if _is_interrupt(error):
            # The compiler's half-built objects would each print a traceback as they are freed.
            sys.unraisablehook = lambda _: None
            print("spray-planner: interrupted", file=sys.stderr)
            return INTERRUPTED
        if os.environ.get(DEBUG_VARIABLE):
            raise
        explained = _explain(error)
        print(f"spray-planner: error: {explained}", file=sys.stderr)
        return explained.exit_status


def _collect_seldom() -> None:
    """Searching the libraries' objects for garbage, as they load and at exit, takes 0.5 s."""
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)


def _parser(argv: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="spray-planner",
        description="Time a taught spray path for an even coat, within the arm's limits.",
        epilog="Exit status: 0 done, 2 bad input, 3 no feasible plan, 4 a verdict that is not met, "
        "under --strict.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    # Only the chosen command is imported, unless the help has to list them all.
    for name in argv[:1] if argv and argv[0] in COMMANDS else COMMANDS:
        module = import_module(f"{__package__}.{name.replace('-', '_')}")
        purpose = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=purpose, description=purpose)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _is_interrupt(error: BaseException | None) -> bool:
    """Compiled code passes Ctrl-C on as the cause of a SystemError or an ImportError."""
    return error is not None and (
        isinstance(error, KeyboardInterrupt) or _is_interrupt(error.__cause__ or error.__context__)
    )


def _explain(error: BaseException) -> SprayPlannerError:
    if isinstance(error, SprayPlannerError):
        return error
    if isinstance(error, OSError) and error.filename:
        return InputError(f"{error.filename}: {error.strerror}", code="file.unreadable")
    if isinstance(error, MemoryError):
        return SprayPlannerError(
            "out of memory. Raise part.sample_spacing, or lower segments.", code="out_of_memory"
        )
    return SprayPlannerError(
        f"unexpected {type(error).__name__}: {error}\n"
        f"This is a fault in spray-planner. Set {DEBUG_VARIABLE}=1 to see where it arose.",
        code="unexpected",
    )
