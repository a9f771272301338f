import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

from privlava_pg.install import server
from privlava_pg.install.sandbox import sandbox
from privlava_pg.install.scripts import Runtime, Scripts
from tests.support.runs import refused

ROOT = Path(__file__).parents[2]


def test_the_wheel_alone_builds_the_same_extension(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(tmp_path)
    program = """
from privlava_pg.install.scripts import *
assert (bundled("requirements") / "runtime.txt").is_relative_to(Path.cwd())
print(ascii(Scripts().extension_files(Runtime(Path("/p"), [Path("/l")]))))
"""
    built = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert built.strip() == ascii(Scripts().extension_files(Runtime(Path("/p"), [Path("/l")])))


@pytest.mark.parametrize("lock", ["runtime", "cuda", "dev"])
def test_each_lock_satisfies_the_project_and_names_no_place(lock):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wanted = project["project"]["dependencies"] + project["dependency-groups"].get(lock, [])
    text = (ROOT / "requirements" / f"{lock}.txt").read_text()
    pins = dict(re.findall(r"^([\w.-]+)==(\S+)", text, re.MULTILINE))
    for requirement in map(Requirement, wanted):
        assert pins[requirement.name.lower()] in requirement.specifier
    assert "/" not in text


@pytest.fixture
def host(monkeypatch):
    """A private installation, and the lock files that were asked for in place of a download."""
    asked = []
    monkeypatch.setattr(
        server, "_install_requirements", lambda _, lock, __: asked.append(lock.name)
    )
    with sandbox() as box:
        yield box.host, str(box.host.bindir / "pg_config"), asked


def test_an_installation_stands_alone_is_readable_and_comes_out_whole(host):
    place, pg_config, asked = host
    before = os.umask(0o077)
    try:
        for cuda in (False, False, True):
            server.install_server(pg_config, cuda=cuda)
    finally:
        os.umask(before)

    assert asked == ["runtime.txt", "cuda.txt"]
    files = [*place.library.rglob("*"), *place.extension_directory.glob("privlava*")]
    assert place.library / "package" / "privlava_pg" / "run.py" in files
    for path in files:
        assert path.stat().st_mode & 0o004, path
        assert path.is_dir() or str(ROOT).encode() not in path.read_bytes(), path

    server.uninstall_server(pg_config)
    assert not any(path.exists() for path in files)
    assert (place.extension_directory / "plpython3u.control").exists()


def test_a_failed_upgrade_leaves_the_installation_as_it_was(host, monkeypatch):
    place, pg_config, _ = host
    server.install_server(pg_config)
    before = sorted(place.library.rglob("*"))
    monkeypatch.setattr(
        server, "_install_requirements", lambda *_: server._run("download", "false")
    )
    with refused("38000", "could not download"):
        server.install_server(pg_config, cuda=True)
    assert sorted(place.library.rglob("*")) == before


def test_a_missing_server_or_language_is_explained(host):
    place, pg_config, _ = host
    with refused("55000", "pg_config"):
        server.install_server("/no/such/pg_config")
    (place.pkglibdir / "plpython3.so").unlink()
    with refused("55000", f"postgresql-plpython3-{place.major}"):
        server.install_server(pg_config)
