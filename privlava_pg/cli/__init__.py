"""The `privlava` command."""

from privlava_pg.cli.commands import main

__all__ = ["main"]
