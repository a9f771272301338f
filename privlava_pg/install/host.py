"""A PostgreSQL installation on this machine, as its pg_config describes it."""

import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from privlava_pg.errors import PrivlavaError, State


@dataclass(frozen=True)
class Host:
    bindir: Path
    sharedir: Path
    pkglibdir: Path
    major: int

    @property
    def extension_directory(self) -> Path:
        return self.sharedir / "extension"

    @property
    def library(self) -> Path:
        """The extension's own directory of Python packages."""
        return self.pkglibdir / "privlava"

    def embedded_python(self) -> Path:
        """The interpreter that belongs to the library that PL/Python is linked with."""
        module = next(self.pkglibdir.glob("plpython3.*"), None)
        if module is None:
            raise PrivlavaError(
                State.OBJECT_NOT_IN_PREREQUISITE_STATE,
                f"the PostgreSQL in {self.bindir} has no PL/Python",
                hint=f"On Debian or Ubuntu: apt-get install postgresql-plpython3-{self.major}",
            )
        linked = subprocess.run(["ldd", module], capture_output=True, text=True, check=False).stdout
        for name, library in re.findall(r"lib(python3\.\d+)\S* => (/\S+)", linked):
            for prefix in Path(library).resolve().parents:
                if (prefix / "bin" / name).exists():
                    return Path(prefix / "bin" / name)
        raise PrivlavaError(
            State.OBJECT_NOT_IN_PREREQUISITE_STATE,
            f"could not find the Python interpreter that {module} embeds",
            hint="Install that version of Python, or name its interpreter with --python.",
        )


def find_host(pg_config: str = "pg_config") -> Host:
    program = shutil.which(pg_config)
    options = ["--bindir", "--sharedir", "--pkglibdir", "--version"]
    answer = program and subprocess.run([program, *options], capture_output=True, text=True).stdout
    found = re.fullmatch(r"(.+)\n(.+)\n(.+)\nPostgreSQL (\d+).*\n", answer or "")
    if not found:
        raise PrivlavaError(
            State.OBJECT_NOT_IN_PREREQUISITE_STATE,
            f'could not find a PostgreSQL server through "{pg_config}"',
            hint="Install PostgreSQL, or give the path of its pg_config.",
        )
    return Host(Path(found[1]), Path(found[2]), Path(found[3]), int(found[4]))
