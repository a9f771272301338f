"""Synthetic rows that do not fit in memory go to a temporary file, and are the same rows."""

import gc
import os
import resource

import numpy as np
import pytest

from privlava_pg.errors import PrivlavaError
from privlava_pg.graphical.rows import Rows
from privlava_pg.graphical.tables import Grouping, TableModel
from privlava_pg.graphical.tree import Clique, Conditional
from privlava_pg.sample import parts
from privlava_pg.sample.spill import Spill
from privlava_pg.sample.tables import members, sample_tables
from tests.count.towns import EDGES, SIZE_CODES, group_sizes


@pytest.fixture(autouse=True)
def directory(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    return tmp_path


def _mapped_bytes():
    with open("/proc/self/status") as status:
        lines = [line.split() for line in status if line.startswith(("RssFile", "RssShmem"))]
    return sum(int(fields[1]) << 10 for fields in lines)


def test_arrays_stay_in_memory_until_the_room_is_used():
    spill = Spill(100)
    spill.zeros(25, np.int32)
    assert not spill.in_use
    spill.zeros(1, np.uint8)
    assert spill.in_use


def test_releasing_frees_memory_and_keeps_the_values():
    spill, values = Spill(0), np.arange(4 << 20)
    odd, copied, empty = spill.zeros(3, np.uint8), spill.copy(values), spill.zeros(0, np.int32)
    odd[:] = 7
    assert np.array_equal(copied, values)
    before = _mapped_bytes()
    spill.release()
    assert before - _mapped_bytes() > values.nbytes * 0.9
    assert np.array_equal(copied, values)
    assert (odd.tolist(), empty.tolist()) == ([7, 7, 7], [])


def test_many_arrays_share_a_nameless_file_that_goes_with_them(directory):
    gc.collect()
    before, spill = len(os.listdir("/proc/self/fd")), Spill(0)
    arrays = [spill.zeros(1000, np.int32) for _ in range(2000)]
    assert len(os.listdir("/proc/self/fd")) <= before + 2
    assert not list(directory.iterdir())
    del spill, arrays
    assert len(os.listdir("/proc/self/fd")) == before


def test_a_file_that_cannot_grow_is_an_error_with_a_remedy(directory):
    spill = Spill(0)
    spill.zeros(10, np.uint8)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, limits[1]))
    try:
        with pytest.raises(PrivlavaError) as caught:
            spill.zeros(2 << 20, np.uint8)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.value.sqlstate == "53100"
    assert str(directory) in caught.value.message
    assert "TMPDIR" in caught.value.hint


def test_a_missing_directory_is_the_same_error(directory):
    directory.rmdir()
    with pytest.raises(PrivlavaError, match="temporary file"):
        Spill(0).zeros(1, np.uint8)


class _Sizes:
    """Stands in for the backend: gives each house a code for the size of its group."""

    def start(self, function, batches):
        draws = [np.random.default_rng(b.seed).integers(4, size=len(b.position)) for b in batches]
        return lambda: ([{"size:person": codes} for codes in draws], {})


@pytest.mark.parametrize(("houses", "ownerless"), [(0, 0), (0, 70), (200, 0), (200, 70)])
def test_a_table_laid_out_in_parts_in_a_file_is_the_table_laid_out_whole(
    monkeypatch, houses, ownerless
):
    monkeypatch.setattr(parts, "PART_ROWS", 32)
    grouping = Grouping("house", group_sizes("person"), 3, ())
    size = Conditional(Clique("size:person", ()), np.full(4, 0.25))
    models = {
        "house": TableModel(houses, (size,)),
        "person": TableModel(ownerless, (), (), grouping),
    }
    spill = Spill(0)
    house, person = sample_tables(models, (), 1, _Sizes(), np.random.default_rng(0), spill).values()

    assert spill.in_use == (houses + ownerless > 0)
    sizes = np.bincount(person.parent[person.parent >= 0], minlength=houses)
    steps = np.searchsorted(EDGES[1:-1], sizes, side="right")
    np.testing.assert_array_equal(SIZE_CODES[steps], house.codes["size:person"])
    whole = members(grouping, Rows.grouped(house.codes, house.parent, None), sizes, ownerless)
    assert person.codes.keys() == whole.codes.keys()
    np.testing.assert_array_equal(
        [person.parent, person.position, *person.codes.values()],
        [whole.parent, whole.position, *whole.codes.values()],
    )
