"""The `qprp-batch` command. Each subcommand imports its work only when it runs, so that --help is quick."""

import io
import sys
from typing import Annotated

import typer

from qprp_batch.cli import diff, examples, explain, import_, plan, report, status, submit, terminal, validate, what_if
from qprp_batch.cluster.unused_libraries import skip_unused_libraries
from qprp_batch.model import QprpError, RunInterruptedError
from qprp_batch.version import __version__

EXIT_REFUSED = 2
EXIT_INTERRUPTED = 4

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command("submit")(submit.submit)
app.command("validate")(validate.validate)
app.command("status")(status.status)
app.command("import")(import_.import_)
app.command("explain")(explain.explain)
app.command("what-if")(what_if.what_if)
app.command("diff")(diff.diff)
app.command("plan")(plan.plan)
app.command("report")(report.report)
app.command("examples")(examples.examples)


def _print_version(wanted: bool) -> None:
    if wanted:
        terminal.say(f"qprp-batch {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Quickest path reliability for whole inventories of networks, with proven bounds.

    \b
    Example:
      qprp-batch examples .
      qprp-batch submit jobs/smart_grid.yaml
    """


def main() -> None:
    """Run the command line, and turn each error that users are meant to read into one message and an exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an id may not fit the terminal's encoding
    skip_unused_libraries()
    try:
        app(prog_name="qprp-batch")
    except RunInterruptedError as error:
        terminal.note(f"Error: {error}.\nNothing that was stored is lost: the same command resumes the run.", "red")
        sys.exit(EXIT_INTERRUPTED)
    except QprpError as error:
        terminal.note(f"Error: {error}", "red")
        sys.exit(EXIT_REFUSED)
