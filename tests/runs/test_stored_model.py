import io
import json
import pickle
import zipfile

import numpy as np
import pytest

from privlava_pg.model import Model
from privlava_pg.runs import serialization
from privlava_pg.runs.store import FORMAT, read_model
from tests.runs.freeze import FORMATS, layout
from tests.support.runs import refused, value


def frozen(number):
    description = json.loads((FORMATS / f"{number}.json").read_text())
    return description, (FORMATS / f"{number}.zip").read_bytes()


def archive(document, **arrays):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as members:
        members.writestr("model.json", json.dumps(document))
        for name, content in arrays.items():
            members.writestr(f"{name}.npy", content)
    return buffer.getvalue()


def test_the_stored_classes_change_only_with_the_format():
    assert layout() == frozen(FORMAT)[0]["classes"], "see tests/runs/freeze.py"


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_model_of_each_format_still_gives_a_mirror(connection, resample, number):
    description, body = frozen(number)
    connection.execute((FORMATS / "source.sql").read_text())
    connection.execute("""
        TRUNCATE clinic.patient CASCADE;
        INSERT INTO privlava.run_log
          (source, source_tables, other_tables, target, eps, delta, rho, threshold_delta, preset)
        VALUES ('clinic', '{}', '{}', 'clinic_synth', 8, 1e-8, 0.7, 2e-9, 'default')""")
    stored = [number, json.dumps(description["fingerprints"]), body]
    connection.execute("INSERT INTO privlava.models VALUES (1, %s, %s, %s)", stored)

    resample(connection, "clinic")
    assert 900 < value(connection, "SELECT count(*) FROM clinic_synth.patient") < 1100
    assert 1600 < value(connection, "SELECT count(*) FROM clinic_synth.visit") < 2400
    assert (
        0.6 < value(connection, "SELECT avg((town = 'Vale')::int) FROM clinic_synth.patient") < 0.9
    )


def test_a_model_comes_back_as_it_was_stored():
    def members(body):
        opened = zipfile.ZipFile(io.BytesIO(body))
        return {name: opened.read(name) for name in opened.namelist()}

    body = frozen(FORMAT)[1]
    assert members(serialization.dumps(read_model(FORMAT, body))) == members(body)


def test_only_known_types_are_stored():
    for stranger in [{1}, print, np.array([object()])]:
        with pytest.raises((TypeError, ValueError)):
            serialization.dumps(Model(stranger, {}, {}, {}))


def test_loading_builds_no_other_class_and_unpickles_nothing(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    objects = io.BytesIO()
    np.save(objects, np.array([Trap()]))
    for body in [
        pickle.dumps(Trap()),
        archive({"array": "trap"}, trap=objects.getvalue()),
        archive({"class": "subprocess.Popen", "fields": {"args": ["touch", f"{tmp_path}/sprung"]}}),
        archive([]),
    ]:
        with refused("55000", "damaged"):
            read_model(FORMAT, body)
    assert not (tmp_path / "sprung").exists()
