"""The `scrdesk` command: finds what was asked for, and turns every failure into a message and a status."""

import gc
import io
import multiprocessing
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from scr_core import __version__
from scr_core.base.atomic import clear_up
from scr_core.base.errors import Cancelled, InputError, ScrDeskError
from scr_core.base.names import suggestion
from scrdesk.support import log, log_path, start_log
from scrdesk.terminal import say, show_findings

COMMANDS = ("open", "example", "new", "check", "run", "simulate", "export-secr")
"""Each is a function in the module of that name in `commands`, imported only if it is needed."""
FUNCTIONS = {"open": "open_study"}


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"SCR Desk {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Animal density by spatial capture-recapture. "scrdesk" or "scrdesk STUDY" opens the window."""


def _application(first: str) -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    application.callback()(_options)
    for name in COMMANDS:
        if name == first or first not in (*COMMANDS, "--version"):
            module = name.replace("-", "_")
            function = getattr(import_module(f"scrdesk.commands.{module}"), FUNCTIONS.get(name, module))
            application.command(name)(function)
    return application


def _with_command(arguments: list[str]) -> list[str]:
    """With no command, the window opens."""
    if not arguments:
        return ["open"]
    first = arguments[0]
    if first in COMMANDS or first.startswith("-"):
        return arguments
    if Path(first).suffix or Path(first).exists():
        return ["open", *arguments]
    raise InputError.of(f"“{first}” is neither a command nor a file.", suggestion(first, COMMANDS))


def execute(arguments: list[str]) -> int:
    """Run one command line and return its exit status."""
    try:
        arguments = _with_command(arguments)
        log.info("SCR Desk %s: %s", __version__, arguments[0])
        _application(arguments[0])(arguments, prog_name="scrdesk")
    except SystemExit as ending:
        if isinstance(abort := ending.__context__, typer.Abort):  # typer's word for any EOFError
            return _unexpected(abort.__cause__ or abort)
        if ending.code == Cancelled.exit_status:
            say(str(Cancelled()))
        return int(ending.code or 0)
    except KeyboardInterrupt:
        return _failed(Cancelled())
    except ScrDeskError as error:
        return _failed(error)
    except MemoryError:
        return _failed(ScrDeskError("The computer ran out of memory. Try a wider cell spacing."))
    except Exception as error:
        return _unexpected(error)
    return 0


def _unexpected(error: BaseException) -> int:
    log.error("Unexpected failure", exc_info=error)
    fault = f"SCR Desk met a fault of its own ({type(error).__name__}: {error})."
    return _failed(ScrDeskError(f"{fault} Please report it. The details are in {log_path()}"))


def _failed(error: ScrDeskError) -> int:
    log.warning("%s: %s", type(error).__name__, error)
    if isinstance(error, InputError):
        show_findings(finding for finding in error.findings if finding.severity == "error")
    else:
        say(str(error), "" if isinstance(error, Cancelled) else "error")
    return error.exit_status


def main() -> None:
    multiprocessing.freeze_support()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A pipe on Windows could not otherwise carry σ or ĉ.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    start_log()
    clear_up()
    if set(sys.argv[1:2]) & set(COMMANDS) - {"open"}:
        gc.set_threshold(200_000)  # Collecting while the libraries load would cost more than a fit.
    status = execute(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
