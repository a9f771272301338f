"""Client mode: the settings and the ledger as plain SQL, with no superuser and no PL/Python."""

from privlava_pg.database.interface import Database
from privlava_pg.errors import DatabaseError, PrivlavaError, State
from privlava_pg.install.scripts import Scripts

CURATOR = "privlava_curator"

_INSTALLED = """
SELECT EXISTS (SELECT FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace
               WHERE nspname = 'privlava' AND proname = '_version') AS installed
"""
_IS_EXTENSION = "SELECT EXISTS (SELECT FROM pg_extension WHERE extname = 'privlava') AS found"
_HAS_CURATOR = """
SELECT EXISTS (SELECT FROM pg_roles WHERE rolname = $1
               OR rolname = current_user AND (rolcreaterole OR rolsuper)) AS found
"""


def installed_version(db: Database) -> str | None:
    """The version of privlava's SQL in this database, if it is there."""
    if not db.query(_INSTALLED)[0][0]:
        return None
    return str(db.query("SELECT privlava._version() AS version")[0][0])


def is_extension(db: Database) -> bool:
    return bool(db.query(_IS_EXTENSION)[0][0])


def install_database(db: Database, scripts: Scripts | None = None) -> str:
    """Install or update the `privlava` schema, and return a sentence that says which it was."""
    scripts = scripts or Scripts()
    try:
        found = installed_version(db)
        if found == scripts.version:
            return f"privlava {found} is already installed in this database."
        if found is None:
            _run(db, scripts.install(None))
            return f"Installed privlava {scripts.version} in this database."
        for script in _update_path(db, scripts, found):
            _run(db, script)
        return f"Updated privlava from {found} to {scripts.version} in this database."
    except DatabaseError as error:
        raise PrivlavaError(
            error.sqlstate,
            f"could not install privlava: {error.message}",
            hint='Connect as a role that may create the schema "privlava", or that installed it.',
        ) from None


def _update_path(db: Database, scripts: Scripts, found: str) -> list[str]:
    if is_extension(db):
        raise PrivlavaError(
            State.OBJECT_NOT_IN_PREREQUISITE_STATE,
            f"this database has privlava {found} as an extension",
            hint="Install the new version on the server, then: ALTER EXTENSION privlava UPDATE;",
        )
    following = {old: (new, script) for (old, new), script in scripts.updates(None).items()}
    path, version = [], found
    while version != scripts.version:
        if version not in following:
            raise PrivlavaError(
                State.OBJECT_NOT_IN_PREREQUISITE_STATE,
                f"there is no update from privlava {found} to {scripts.version}",
                hint=f"Use version {found} of the client, or a later one.",
            )
        version, script = following.pop(version)
        path.append(script)
    return path


def _run(db: Database, script: str) -> None:
    if not db.query(_HAS_CURATOR, [CURATOR])[0][0]:
        # This role cannot create the curator role, so it is the only curator.
        script = script.replace(f"TO {CURATOR}", "TO CURRENT_USER")
    db.execute(script)
