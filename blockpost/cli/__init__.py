"""The command line. Each module beside this one holds a few commands, and imports heavy things inside them.

Exit status: 0 fine, 1 a finding, 2 bad input.
"""

import importlib
import io
import pkgutil
import sys
from typing import Annotated

import typer

from blockpost.cli.plain import Command, Group
from runtime.files.problems import BadInput

ABOUT = "A soft PLC for railway interlockings and level crossings, which proves the logic that it runs."
EPILOG = """blockpost COMMAND -h explains a command.
The exit status is 0 if all is well, 1 for a finding, and 2 for bad input."""


def make_app() -> typer.Typer:
    """Gather the `app` of every module in this package. Each command needs its place in `jobs`."""
    root = typer.Typer(
        cls=Group,
        help=ABOUT,
        epilog=EPILOG,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        callback=_own_options,
    )
    for name in (found.name for found in pkgutil.iter_modules(__path__) if found.name != "help"):
        module = importlib.import_module(f"{__name__}.{name}")
        if hasattr(module, "app"):
            for command in module.app.registered_commands:
                command.cls = Command
            root.add_typer(module.app, cls=Group)
    return root


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"blockpost {version('blockpost')}")
        raise typer.Exit


def _own_options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # names have letters like č
    try:
        make_app()(prog_name="blockpost")
    except (BadInput, ChildProcessError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
