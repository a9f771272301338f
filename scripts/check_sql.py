"""Runs pgspot on the install and update scripts, as the server would get them."""

import subprocess
import sys
import tempfile
from pathlib import Path

from privlava_pg.install.scripts import Runtime, Scripts


def main() -> int:
    scripts, runtime = Scripts(), Runtime(Path("/python"), [Path("/library")])
    # pgspot knows an object to be ours only if it has seen it created.
    text = "\n".join([scripts.install(runtime), *scripts.updates(runtime).values()])
    with tempfile.NamedTemporaryFile("w", suffix=".sql") as file:
        file.write(text)
        file.flush()
        pgspot = Path(sys.executable).with_name("pgspot")
        return subprocess.call([pgspot, "--ignore-lang", "plpython3u", file.name])


if __name__ == "__main__":
    sys.exit(main())
