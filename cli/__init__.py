"""The `cardiobus` command."""

import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from .. import __version__
from ..errors import CardiobusError
from . import commands
from .grouped_help import GroupedHelp
from .terminal import failure

HELP = """Real-time heart monitoring that you can hear. A research tool, not a medical device.

\b
Examples:
  cardiobus run                            hear the simulated patient
  cardiobus run 119.hea --speed 2          hear a record
  cardiobus analyze ecg.csv --out results  beats, HRV, rhythm and a report
  cardiobus sonify ecg.edf --out ecg.wav   the sound, as a file
"""


def build() -> typer.Typer:
    app = typer.Typer(
        cls=GroupedHelp,
        help=HELP,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback(invoke_without_command=True)(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version or context.invoked_subcommand is None:
        print(f"cardiobus {__version__}" if version else context.get_help())
        raise typer.Exit


def main() -> None:
    # The arrays are small: a pool of BLAS threads in each process would only cost memory and time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        sys.exit(build()(prog_name="cardiobus", standalone_mode=False))
    except CardiobusError as error:
        _fail(str(error), 1)
    except (KeyboardInterrupt, typer.Abort):
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}. Check the path, its permissions and the free space.", 1)
    except Exception as error:
        # Typer keeps the class of its usage errors private.
        if not hasattr(error, "format_message"):
            raise
        _fail(f"{_as_sentence(error.format_message())} See --help.", 2)


def _as_sentence(text: str) -> str:
    return text if text.endswith((".", "?", ")")) else f"{text}."


def _fail(message: str, code: int) -> NoReturn:
    print(failure(message), file=sys.stderr)
    sys.exit(code)
