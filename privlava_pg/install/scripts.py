"""Joins the numbered SQL files into install and update scripts.

`sql/` is what every installation has, and `plpython/` is what only the extension has. Files are
joined in the order of their names, whichever directory holds them. Those numbered from 900 can be
run again, and end every update script.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from privlava_pg.version import VERSION

_REPEATABLE = "900"
_GUARD = '\\echo Use "CREATE EXTENSION privlava CASCADE" to load this file. \\quit\n'

# The script makes its own schema, and so fails if someone else has made one of that name first.
_CONTROL = """\
comment = 'differentially private mirrors of schemas'
default_version = '{version}'
encoding = 'UTF8'
requires = 'plpython3u'
schema = pg_catalog
relocatable = false
superuser = true
"""


def bundled(name: str) -> Path:
    """A file or directory that a wheel carries in this package, and a checkout at its top."""
    packaged = Path(__file__).parent / "bundle" / name
    return packaged if packaged.exists() else Path(__file__).parents[2] / name


@dataclass(frozen=True)
class Runtime:
    """Where the extension finds its Python. It is fixed in the script, so no role can change it."""

    python: Path
    libraries: Sequence[Path]


@dataclass(frozen=True)
class Scripts:
    version: str = VERSION
    root: Path = bundled("sql").parent

    def install(self, runtime: Runtime | None) -> str:
        """The whole installation: the extension's, or without a runtime the client's."""
        return self._join(self._files(runtime), runtime, self.version)

    def updates(self, runtime: Runtime | None) -> dict[tuple[str, str], str]:
        """Each update script, by the versions that it leads from and to."""
        repeatable = [path for path in self._files(runtime) if path.name >= _REPEATABLE]
        steps: dict[tuple[str, str], list[Path]] = {}
        for directory in self._directories(runtime):
            for path in sorted((directory / "updates").glob("*--*.sql")):
                old, new = path.stem.split("--")
                steps.setdefault((old, new), []).append(path)
        return {
            step: self._join(paths + repeatable, runtime, step[1]) for step, paths in steps.items()
        }

    def extension_files(self, runtime: Runtime) -> dict[str, str]:
        """What belongs in the server's extension directory, by file name."""
        return {
            "privlava.control": _CONTROL.format(version=self.version),
            f"privlava--{self.version}.sql": _GUARD + self.install(runtime),
        } | {
            f"privlava--{old}--{new}.sql": _GUARD + script
            for (old, new), script in self.updates(runtime).items()
        }

    def _directories(self, runtime: Runtime | None) -> list[Path]:
        return [self.root / name for name in (["sql", "plpython"] if runtime else ["sql"])]

    def _files(self, runtime: Runtime | None) -> list[Path]:
        found = [path for each in self._directories(runtime) for path in each.glob("*.sql")]
        return sorted(found, key=lambda path: path.name)

    def _join(self, paths: list[Path], runtime: Runtime | None, version: str) -> str:
        text = "\n".join(path.read_text("utf-8") for path in paths).replace("@version@", version)
        if runtime:
            libraries = ", ".join(map(_python_string, runtime.libraries))
            text = text.replace("@libraries@", f"[{libraries}]")
            text = text.replace("@python@", _python_string(runtime.python))
        return text


def _python_string(path: Path) -> str:
    """A Python constant that cannot end the dollar quotes around it."""
    return ascii(str(path)).replace("$", "\\x24")
