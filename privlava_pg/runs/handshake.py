"""Whether this database has privlava's SQL, of this version, and whether the caller may use it."""

from privlava_pg.database.interface import Database
from privlava_pg.errors import PrivlavaError, State
from privlava_pg.install.database import CURATOR, installed_version, is_extension
from privlava_pg.version import VERSION

_EXCLUDED = """
SELECT quote_ident(current_user) AS caller FROM pg_namespace
WHERE nspname = 'privlava' AND NOT has_schema_privilege(oid, 'USAGE')
"""


def require_installed(db: Database) -> None:
    for (caller,) in db.query(_EXCLUDED):
        raise PrivlavaError(
            State.INSUFFICIENT_PRIVILEGE,
            f"role {caller} is not a curator",
            hint=f"GRANT {CURATOR} TO {caller};",
        )
    found = installed_version(db)
    if found is None:
        raise PrivlavaError(
            State.OBJECT_NOT_IN_PREREQUISITE_STATE,
            "privlava is not installed in this database",
            hint="Run privlava install against it, or CREATE EXTENSION privlava CASCADE;",
        )
    if found != VERSION:
        update = "ALTER EXTENSION privlava UPDATE" if is_extension(db) else "privlava install"
        raise PrivlavaError(
            State.OBJECT_NOT_IN_PREREQUISITE_STATE,
            f"privlava's SQL is version {found}, but its Python is version {VERSION}",
            hint=f"If the SQL is older, run {update}. "
            f"If it is newer, install version {found} of the package and connect again.",
        )
