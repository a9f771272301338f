"""Differentially private mirrors of PostgreSQL schemas."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from privlava_pg.api import Client
    from privlava_pg.database.client import Listener
    from privlava_pg.errors import PrivlavaError
    from privlava_pg.orm import mirror_engine
    from privlava_pg.records import Distance, PlanItem

__all__ = ["Client", "Distance", "Listener", "PlanItem", "PrivlavaError", "mirror_engine"]

# The server process and the backend import this package too, and must not load psycopg.
_MODULES = {
    "Client": "api",
    "Distance": "records",
    "Listener": "database.client",
    "PlanItem": "records",
    "PrivlavaError": "errors",
    "mirror_engine": "orm",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
