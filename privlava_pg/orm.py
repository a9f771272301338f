"""Points an application's SQLAlchemy models at a mirror."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sqlalchemy import Connection, Engine

_PUT_FIRST = """
SELECT pg_catalog.set_config('search_path', pg_catalog.concat_ws(', ',
    pg_catalog.quote_ident(:target), nullif(pg_catalog.current_setting('search_path'), '')), true)
"""


def mirror_engine(engine: Engine, source: str = "public", target: str | None = None) -> Engine:
    """An engine on the same pool, through which models of schema `source` use its mirror.

    That covers models that name no schema, and unqualified names in textual SQL within a
    transaction. It is a convenience, not a barrier: only privileges keep a role from the source.
    """
    from sqlalchemy import event, text

    mirror = f"{source}_synth" if target is None else target
    mirrored = engine.execution_options(schema_translate_map={None: mirror, source: mirror})
    put_first = text(_PUT_FIRST).bindparams(target=mirror)

    @event.listens_for(mirrored, "begin")
    def search_the_mirror_first(connection: Connection) -> None:
        connection.execute(put_first)

    return mirrored
