"""Installs the extension into a PostgreSQL server on this machine, and removes it.

The Python package and its locked dependencies go into a directory of the extension's own, built
for the Python that PL/Python embeds. Nothing there refers to the place it was installed from.
"""

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from privlava_pg.errors import PrivlavaError, State
from privlava_pg.install.host import Host, find_host
from privlava_pg.install.scripts import Runtime, Scripts, bundled

PACKAGE = Path(__file__).parents[1]

_OLDEST_SERVER = 14
_OLDEST_PYTHON = (3, 11)
_STAMP = ".privlava-requirements"


def install_server(
    pg_config: str = "pg_config",
    cuda: bool = False,
    python: str | None = None,
    say: Callable[[str], None] = print,
) -> None:
    """Install or upgrade the extension's files. A failed download leaves the old ones in place."""
    host = find_host(pg_config)
    interpreter = Path(shutil.which(python) or python) if python else host.embedded_python()
    release = _check_versions(host, interpreter)
    _require_writable(host)
    requirements = bundled("requirements") / ("cuda.txt" if cuda else "runtime.txt")
    stamp = hashlib.sha256(release.encode() + requirements.read_bytes()).hexdigest()
    package, dependencies = host.library / "package", host.library / "dependencies"
    with readable_by_all():
        if not (dependencies / _STAMP).exists() or (dependencies / _STAMP).read_text() != stamp:
            say(f"Installing the locked dependencies for {interpreter} into {dependencies}")
            with _replacing(dependencies) as new:
                _install_requirements(interpreter, requirements, new)
                (new / _STAMP).write_text(stamp)
        with _replacing(package) as new:
            _copy_package(interpreter, new, package)
        write_extension(host, Runtime(interpreter.absolute(), [package, dependencies]), Scripts())
    say(f"Installed privlava {Scripts().version} for PostgreSQL {host.major}. In each database:")
    say("  CREATE EXTENSION privlava CASCADE;  -- or: ALTER EXTENSION privlava UPDATE;")


def uninstall_server(pg_config: str = "pg_config", say: Callable[[str], None] = print) -> None:
    """Remove the extension's files. Databases, with their ledgers and mirrors, are untouched."""
    host = find_host(pg_config)
    if not (host.library.exists() or _extension_files(host)):
        say(f"privlava is not installed for PostgreSQL {host.major}.")
        return
    _require_writable(host)
    for path in _extension_files(host):
        path.unlink()
    if host.library.exists():
        shutil.rmtree(host.library)
    say(f"Removed privlava from PostgreSQL {host.major}.")


def write_extension(host: Host, runtime: Runtime, scripts: Scripts) -> None:
    files = scripts.extension_files(runtime)
    for name, text in files.items():
        (host.extension_directory / name).write_text(text, "utf-8")
        (host.extension_directory / name).chmod(0o644)
    for path in _extension_files(host):
        if path.name not in files:
            path.unlink()


@contextmanager
def readable_by_all() -> Iterator[None]:
    """The server runs as another user, whatever the installer's umask."""
    before = os.umask(0o022)
    try:
        yield
    finally:
        os.umask(before)


def _extension_files(host: Host) -> list[Path]:
    directory = host.extension_directory
    return [*directory.glob("privlava.control"), *directory.glob("privlava--*.sql")]


def _check_versions(host: Host, python: Path) -> str:
    """The interpreter's release, such as 3.11."""
    question = "import sys; print(*sys.version_info[:2], sep='.')"
    release = _run(f"run {python}", python, "-I", "-c", question).strip()
    if host.major < _OLDEST_SERVER or tuple(map(int, release.split("."))) < _OLDEST_PYTHON:
        raise PrivlavaError(
            State.FEATURE_NOT_SUPPORTED,
            f"this server is PostgreSQL {host.major} with Python {release}",
            detail="The extension needs PostgreSQL 14 and Python 3.11, or later ones.",
            hint="Client mode works whatever Python the server has, from PostgreSQL 14 on.",
        )
    return release


def _require_writable(host: Host) -> None:
    for directory in (host.extension_directory, host.pkglibdir):
        if not os.access(directory, os.W_OK):
            raise PrivlavaError(
                State.INSUFFICIENT_PRIVILEGE,
                f"permission denied to write in {directory}",
                hint="Run it with sudo.",
            )


@contextmanager
def _replacing(directory: Path) -> Iterator[Path]:
    """An empty directory, which takes the place of `directory` if the block succeeds."""
    new = directory.with_suffix(".new")
    shutil.rmtree(new, ignore_errors=True)
    new.mkdir(parents=True)
    try:
        yield new
        shutil.rmtree(directory, ignore_errors=True)
        new.rename(directory)
    finally:
        shutil.rmtree(new, ignore_errors=True)


def _install_requirements(python: Path, requirements: Path, target: Path) -> None:
    installer: list[str | Path]
    if importlib.util.find_spec("pip"):
        installer = [sys.executable, "-m", "pip", "--python", python, "install"]
    elif uv := shutil.which("uv"):
        installer = [uv, "pip", "install", "--python", python, "--compile", "--link-mode=copy"]
    else:
        installer = [python, "-m", "pip", "install"]
    locked = ["--require-hashes", "--no-deps", "--only-binary", ":all:"]
    _run("install the dependencies", *installer, *locked, "--target", target, "-r", requirements)


def _copy_package(python: Path, new: Path, final: Path) -> None:
    for source in PACKAGE.rglob("*"):
        if source.is_file() and not {"__pycache__", "bundle"} & set(
            source.relative_to(PACKAGE).parts
        ):
            copy = new / source.relative_to(PACKAGE.parent)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)
    # The server's user cannot write bytecode here, and would compile it in every connection.
    _run("compile the package", python, "-I", "-m", "compileall", "-q", "-d", final, new)


def _run(purpose: str, *command: str | Path) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    except OSError as error:
        output = str(error)
    else:
        if done.returncode == 0:
            return done.stdout
        output = (done.stderr or done.stdout)[-2000:].strip()
    raise PrivlavaError(
        State.EXTERNAL_ROUTINE_EXCEPTION,
        f"could not {purpose}",
        detail=output,
        hint="Mend what the detail names, and install again.",
    )
