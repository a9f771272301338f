"""Installs the extension's files into a PostgreSQL server on this machine."""

from privlava_pg.install.host import Host
from privlava_pg.install.scripts import Runtime, Scripts


def write_extension(host: Host, runtime: Runtime, scripts: Scripts) -> None:
    for name, text in scripts.extension_files(runtime).items():
        path = host.extension_directory / name
        path.write_text(text, "utf-8")
        path.chmod(0o644)
