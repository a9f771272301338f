"""`privlava.diagnostics`: what to send with a bug report. It reads no table of the user's."""

import platform
import sys
from importlib import metadata
from pathlib import Path

from privlava_pg.backend.process import Backend
from privlava_pg.database.interface import Database
from privlava_pg.errors import PrivlavaError
from privlava_pg.install.database import is_extension
from privlava_pg.options import Options
from privlava_pg.runs.settings import read_options
from privlava_pg.version import VERSION

_LIBRARIES = ("jax", "jaxlib", "numpy", "scipy", "opendp", "faker")


def diagnostics(db: Database, options: Options | None = None) -> list[tuple[str, str]]:
    options = options or read_options(db)
    [(server,)] = db.query("SELECT current_setting('server_version') AS version")
    return [
        ("privlava", VERSION),
        ("installed as", "extension" if is_extension(db) else "plain SQL, for the client"),
        ("postgresql", server),
        ("python", platform.python_version()),
        ("python path", sys.executable),
        ("package path", str(Path(__file__).parent)),
        *((name, _version(name)) for name in _LIBRARIES),
        ("memory setting", f"{options.memory >> 20}MB"),
        ("device setting", options.device),
        ("device", _device(db, options)),
    ]


def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "not installed"


def _device(db: Database, options: Options) -> str:
    """Start the backend as a run would. Its failure is a finding, but a cancellation is not."""
    try:
        with Backend(options, db.poll) as backend:
            found = backend.call("child.describe")
    except PrivlavaError as error:
        db.poll()
        return f"none: {error.message}. {error.hint}"
    kind, name = found["platform"], found["device"]
    return str(kind if name == kind else f"{kind} ({name})")
