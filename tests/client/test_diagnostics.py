from pathlib import Path

from privlava_pg import Client
from privlava_pg.version import VERSION


def test_the_extension_names_its_versions_and_its_device(extension):
    extension.execute("SET privlava.device = 'cpu'")
    found = dict(extension.execute("SELECT name, value FROM privlava.diagnostics()").fetchall())
    assert (found["privlava"], found["installed as"]) == (VERSION, "extension")
    assert found["device"] == "cpu"
    assert found["jax"][0].isdigit()
    assert (Path(found["package path"]) / "diagnostics.py").exists()


def test_an_absent_gpu_is_a_finding_and_not_an_error(connection, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    found = Client(connection, device="gpu", memory="1GB").diagnostics()
    assert found["device"].startswith("none: ")
    assert found["memory setting"] == "1024MB"
