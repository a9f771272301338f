"""Connecting as psql does. libpq itself reads the PG* variables, .pgpass and service files."""

import functools
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import click
import psycopg
from psycopg.conninfo import conninfo_to_dict


class ConnectionFailure(Exception):
    """The server could not be reached, or it refused the role."""


@dataclass(frozen=True)
class Server:
    dbname: str | None
    host: str | None
    port: str | None
    username: str | None
    password: bool
    no_password: bool

    def connect(self) -> psycopg.Connection[Any]:
        try:
            parameters = self._parameters()
            if not self.password:
                try:
                    return psycopg.connect(**parameters)
                except psycopg.OperationalError as error:
                    wanted = error.pgconn is not None and error.pgconn.needs_password
                    if self.no_password or not wanted or not sys.stdin.isatty():
                        raise
            parameters["password"] = click.prompt("Password", hide_input=True, err=True)
            return psycopg.connect(**parameters)
        except psycopg.Error as error:
            raise ConnectionFailure(str(error).strip()) from None

    def _parameters(self) -> dict[str, Any]:
        given = {"host": self.host, "port": self.port, "user": self.username}
        name = self.dbname or ""
        # As in psql, a connection string overrides the other options.
        is_string = "=" in name or name.startswith(("postgresql://", "postgres://"))
        chosen = given | (conninfo_to_dict(name) if is_string else {"dbname": self.dbname})
        ours = {"autocommit": True, "fallback_application_name": "privlava"}
        return ours | {name: value for name, value in chosen.items() if value is not None}


_OPTIONS = (
    click.option("-d", "--dbname", metavar="NAME", help="Database name, connection string or URL."),
    click.option("-h", "--host", metavar="HOST", help="Server host, or socket directory."),
    click.option("-p", "--port", metavar="PORT", help="Server port."),
    click.option("-U", "--username", metavar="ROLE", help="Role to connect as."),
    click.option("-W", "--password", is_flag=True, help="Ask for a password at once."),
    click.option("-w", "--no-password", is_flag=True, help="Never ask for a password."),
)


def connection_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add psql's connection options, and pass them on as one argument, `server`."""

    @functools.wraps(command)
    def with_server(**arguments: Any) -> None:
        ours = {name: arguments.pop(name) for name in Server.__dataclass_fields__}
        command(server=Server(**ours), **arguments)

    decorated: Callable[..., None] = with_server
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
