"""A throwaway server that has this copy of privlava, for demos, benchmarks and tests.

PostgreSQL finds its share and library directories relative to its own binary. So a copy of the
binaries, beside links to everything else, takes an extension without a change to the system.
"""

import os
import pwd
import shlex
import shutil
import stat
import subprocess
import sysconfig
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from psycopg.conninfo import make_conninfo

from privlava_pg.install.host import Host, find_host
from privlava_pg.install.scripts import Runtime, Scripts
from privlava_pg.install.server import PACKAGE, readable_by_all, write_extension

_COPIED = {"postgres", "pg_ctl", "initdb", "pg_config"}


@dataclass(frozen=True)
class Sandbox:
    """A private PostgreSQL installation."""

    host: Host
    runtime: Runtime
    pg_ctl: Path  # runs as the server's user, which is not root
    home: Path  # for data, logs and sockets: only the server's user can enter it


@contextmanager
def sandbox(pg_config: str | None = None) -> Iterator[Sandbox]:
    """Copy the installation that `pg_config` or $PG_CONFIG names, and add the extension to it."""
    system = find_host(pg_config or os.environ.get("PG_CONFIG", "pg_config"))
    with tempfile.TemporaryDirectory(prefix="privlava-") as name:
        root = Path(name)
        with readable_by_all():
            root.chmod(0o755)
            host = _relocate(system, root)
            runtime = Runtime(system.embedded_python(), _libraries(root))
            write_extension(host, runtime, Scripts())
            made = Sandbox(host, runtime, _pg_ctl(host, root), _home(root))
        yield made


@contextmanager
def temporary_server(
    settings: Mapping[str, str] | None = None, pg_config: str | None = None
) -> Iterator[str]:
    """Start a server that listens only on a private socket, and yield its connection string."""
    with sandbox(pg_config) as box:
        data = box.home / "data"

        def control(*arguments: str | Path) -> None:
            command = [box.pg_ctl, "--silent", "--pgdata", data, *arguments]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)

        control("initdb", "-o", "-U postgres -A trust -E UTF8 --locale=C.UTF-8 --no-sync")
        chosen = {"listen_addresses": "", "unix_socket_directories": str(box.home), "port": "5432"}
        chosen |= {"fsync": "off", **(settings or {})}
        options = " ".join(shlex.quote(f"--{name}={value}") for name, value in chosen.items())
        try:
            control("start", "--wait", "--log", box.home / "log", "-o", options)
            yield make_conninfo(
                host=str(box.home), port=chosen["port"], user="postgres", dbname="postgres"
            )
        finally:
            if (data / "postmaster.pid").exists():
                control("stop", "--mode", "immediate")


def _relocate(system: Host, root: Path) -> Host:
    def moved(path: Path) -> Path:
        return root / path.relative_to(path.anchor)

    host = Host(moved(system.bindir), moved(system.sharedir), moved(system.pkglibdir), system.major)
    directories = [system.extension_directory, system.bindir, system.sharedir, system.pkglibdir]
    for directory in directories:
        moved(directory).mkdir(parents=True, exist_ok=True)
    for path in (path for directory in directories for path in directory.iterdir()):
        if path.name in _COPIED:
            shutil.copy(path, moved(path))
        elif not moved(path).exists() and not path.name.startswith("privlava"):
            moved(path).symlink_to(path)
    return host


def _libraries(root: Path) -> list[Path]:
    """This package and its dependencies, where the server's user can read them."""
    own = root / "python"
    own.mkdir()
    (own / PACKAGE.name).symlink_to(_reachable(PACKAGE, root / "package"))
    return [own, _reachable(Path(sysconfig.get_path("platlib")), root / "dependencies")]


def _reachable(directory: Path, spare: Path) -> Path:
    """The directory, or a copy of it if it is in a place such as root's home."""
    directory = directory.resolve()
    if os.geteuid() != 0 or all(map(_is_open, [directory, *directory.parents])):
        return directory
    for source in filter(Path.is_file, directory.rglob("*")):
        copy = spare / source.relative_to(directory)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if _is_open(source):
            with suppress(OSError):
                copy.hardlink_to(source)
        if not copy.exists():
            shutil.copy2(source, copy)
            copy.chmod(0o644)
    return spare


def _is_open(path: Path) -> bool:
    return bool(path.stat().st_mode & (stat.S_IXOTH if path.is_dir() else stat.S_IROTH))


def _server_user() -> pwd.struct_passwd:
    """PostgreSQL refuses to run as root."""
    if os.geteuid() != 0:
        return pwd.getpwuid(os.geteuid())
    try:
        return pwd.getpwnam("postgres")
    except KeyError:
        return pwd.getpwnam("nobody")


def _home(root: Path) -> Path:
    home, user = root / "home", _server_user()
    home.mkdir(0o700)
    if os.geteuid() == 0:
        os.chown(home, user.pw_uid, user.pw_gid)
    return home


def _pg_ctl(host: Host, root: Path) -> Path:
    user = _server_user()
    become = ["setpriv", f"--reuid={user.pw_uid}", f"--regid={user.pw_gid}", "--clear-groups"]
    command = [*(become if os.geteuid() == 0 else []), str(host.bindir / "pg_ctl")]
    script = root / "pg_ctl"
    # PL/Python takes its standard library from the first python3 on PATH.
    script.write_text(f'#!/bin/sh\ncd /\nPATH=/usr/bin:/bin exec {shlex.join(command)} "$@"\n')
    script.chmod(0o755)
    return script
