"""The subcommands, and the exit status of each kind of failure."""

import json
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import click

from privlava_pg.api import Client
from privlava_pg.cli import display
from privlava_pg.cli.connection import ConnectionFailure, Server, connection_options
from privlava_pg.errors import PrivlavaError, State
from privlava_pg.options import Device
from privlava_pg.version import VERSION

FAILED, NO_CONNECTION, INTERRUPTED = 1, 3, 130

_source = click.argument("source")
_eps = click.option("--eps", type=float, required=True, help="The privacy budget ε, such as 1.6.")
_delta = click.option("--delta", type=float, default=1e-8, show_default=True, help="Its δ.")
_preset = click.option(
    "--preset",
    type=click.Choice(["default", "paper"]),
    default="default",
    help="'paper' runs the published algorithm with its constants.",
)
_target = click.option("--target", metavar="SCHEMA", help="The mirror.  [default: SOURCE_synth]")
_replace = click.option("--replace", is_flag=True, help="Replace a mirror of that name.")
_grant_to = click.option("--grant-to", metavar="ROLE", help="Let this role read the mirror.")
_memory = click.option("--memory", metavar="SIZE", help="Memory to stay within, such as 4GB.")
_device = click.option(
    "--device", type=click.Choice(["auto", "cpu", "gpu"]), help="Where JAX fits and samples."
)
_quiet = click.option("-q", "--quiet", is_flag=True, help="Show only warnings and errors.")
_json = click.option("--json", "as_json", is_flag=True, help="Print the rows as JSON.")
_pg_config = click.option(
    "--pg-config", metavar="PATH", help="The server's pg_config.  [default: the first on PATH]"
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        # Like Ctrl-C, this cancels the statement, rolls back and stops the backend.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        screen = display.console(stderr=True)
        try:
            return super().invoke(ctx)
        except PrivlavaError as error:
            display.say(screen, "ERROR", error.message, error.detail, error.hint)
            sys.exit(NO_CONNECTION if error.sqlstate.startswith("08") else FAILED)
        except ConnectionFailure as error:
            hint = "Check -d, -h, -p and -U, or the PG* variables and ~/.pgpass, as for psql."
            display.say(screen, "ERROR", str(error), None, hint)
            sys.exit(NO_CONNECTION)
        except KeyboardInterrupt:
            display.say(screen, "ERROR", "cancelled", None, None)
            sys.exit(INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-?", "--help"]})
@click.version_option(VERSION, "-V", "--version", prog_name="privlava")
def main() -> None:
    """Make a differentially private mirror of a PostgreSQL schema.

    The work is done on this machine, so the server needs no extension and no superuser.
    Connections are made as by psql: -d, -h, -p, -U, the PG* variables and ~/.pgpass.

    \b
      privlava install -d shop
      privlava plan public --eps 1.6 -d shop
      privlava synthesize public --eps 1.6 -d shop
      privlava report public -o report.html -d shop

    The exit status is 0 on success, 1 if the work was refused or failed, 2 for a wrong command
    line, 3 without a connection, and 130 if it was cancelled.
    """


@main.command()
@click.option("--server", "on_server", is_flag=True, help="Install the extension's files.")
@_pg_config
@click.option("--python", metavar="PATH", help="The Python that PL/Python embeds, if not found.")
@click.option("--cuda", is_flag=True, help="Install JAX with CUDA for the extension.")
@connection_options
def install(
    server: Server, on_server: bool, pg_config: str | None, python: str | None, cuda: bool
) -> None:
    """Install or update privlava in a database, or in a server.

    By default this creates the schema "privlava", with the settings and the ledger, in the
    database that it connects to. That is all that the other commands need.

    With --server, run as root on the server's machine, it installs the extension instead, after
    which a superuser can run CREATE EXTENSION privlava CASCADE.
    """
    if on_server:
        from privlava_pg.install.server import install_server

        install_server(pg_config or "pg_config", cuda=cuda, python=python, say=click.echo)
    elif pg_config or python or cuda:
        raise click.UsageError("--pg-config, --python and --cuda go with --server.")
    else:
        with _client(server, "installing") as client:
            outcome = client.install()
        click.echo(outcome)


@main.command()
@_source
@_eps
@_delta
@_memory
@_json
@connection_options
def plan(server: Server, memory: str | None, as_json: bool, **arguments: Any) -> None:
    """Show what a run on schema SOURCE would do. Spends nothing.

    Lists each table's role, unit and owner key, each column's treatment, the budget's split and
    a rough time and memory, and ends with advice as statements to paste.
    """
    with _client(server, "planning", memory=memory) as client:
        items = client.plan(**arguments)
    if as_json:
        _print_json(items)
    else:
        display.show_plan(items)


@main.command()
@_source
@_eps
@_delta
@_target
@_replace
@_preset
@_grant_to
@_memory
@_device
@_quiet
@connection_options
def synthesize(
    server: Server, memory: str | None, device: Device | None, quiet: bool, **arguments: Any
) -> None:
    """Make a private mirror of schema SOURCE, and print its name.

    Each run spends its ε and δ, and the ledger records it. A run that fails or is cancelled
    changes nothing and spends nothing.
    """
    with _client(server, "starting", quiet, memory, device) as client:
        mirror = client.synthesize(**arguments)
    click.echo(mirror)


@main.command()
@_source
@_target
@click.option("--scale", type=float, default=1, help="Its size, as a multiple of the source's.")
@_replace
@_grant_to
@_memory
@_device
@_quiet
@connection_options
def resample(
    server: Server, memory: str | None, device: Device | None, quiet: bool, **arguments: Any
) -> None:
    """Make another mirror from the stored model. Spends nothing.

    Draws from the model of the last run on schema SOURCE, and reads no private row.
    """
    with _client(server, "starting", quiet, memory, device) as client:
        mirror = client.resample(**arguments)
    click.echo(mirror)


@main.command()
@_source
@_target
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    default="privlava-report.html",
    show_default=True,
    help="The file to write, or - for standard output.",
)
@connection_options
def report(server: Server, source: str, target: str | None, output: Path) -> None:
    """Write an HTML page that compares SOURCE with its mirror.

    The page holds exact figures and real values. It is not private: keep it from analysts.
    """
    if not output.parent.is_dir():
        raise click.BadParameter(f"there is no directory {output.parent}.", param_hint="--output")
    with _client(server, "comparing") as client:
        page = client.report(source, target=target).encode()
    if output == Path("-"):
        sys.stdout.buffer.write(page)
    else:
        _write_privately(output, page)
        click.echo(output)


@main.command()
@_device
@connection_options
def diagnostics(server: Server, device: Device | None) -> None:
    """Show versions, paths and the JAX device in use."""
    with _client(server, "starting the backend", device=device) as client:
        found = client.diagnostics()
    display.show_rows(found.items())


@main.command()
@_pg_config
def uninstall(pg_config: str | None) -> None:
    """Remove the files that install --server added."""
    from privlava_pg.install.server import uninstall_server

    uninstall_server(pg_config or "pg_config", say=click.echo)


@contextmanager
def _client(
    server: Server,
    label: str,
    quiet: bool = False,
    memory: str | None = None,
    device: Device | None = None,
) -> Iterator[Client]:
    with server.connect() as connection, display.progress_bar(label, quiet=quiet) as listener:
        yield Client(connection, listener=listener, memory=memory, device=device)


def _print_json(rows: Sequence[NamedTuple]) -> None:
    click.echo(json.dumps([row._asdict() for row in rows], indent=2))


def _write_privately(path: Path, content: bytes) -> None:
    try:
        with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(content)
    except OSError as error:
        raise PrivlavaError(
            State.OBJECT_NOT_IN_PREREQUISITE_STATE,
            f"could not write {path}: {error.strerror}",
            hint="Choose another file with --output.",
        ) from None
