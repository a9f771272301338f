import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from privlava_pg.mirror.rows.fingerprints import FingerprintSet
from privlava_pg.mirror.rows.transfer import Packed
from privlava_pg.values import Values

INTEGERS = st.integers(0, 63).flatmap(
    lambda bits: st.lists(st.none() | st.integers(-(2**bits), 2**bits - 1), min_size=1)
)
LETTERS = st.sampled_from(["\x1f", '"', "\\", ",", "{", " ", "NULL", "é", "\n", "'"])
TEXTS = st.lists(st.none() | st.lists(LETTERS, max_size=3).map("".join), min_size=1)


def round_trip(db, items, dtype, filler):
    data = np.array([filler if item is None else item for item in items], dtype)
    packed = Packed(len(items))
    packed.add("x", Values(data, np.array([item is None for item in items])), integer=True)
    rows = db.query(f"SELECT {packed.values['x']} AS x FROM {packed.source}", packed.parameters)
    return [value for (value,) in rows]


@settings(max_examples=150)
@given(items=INTEGERS)
@example(items=[-(2**63), 2**63 - 1, None, 0])
@example(items=[2**63 - 1, 2**63 - 2])
@example(items=[1 - 2**30, 2**30 - 1])
def test_integers_of_any_width_arrive_unchanged(db, items):
    assert round_trip(db, items, np.int64, 0) == items


@settings(max_examples=150)
@given(items=TEXTS)
@example(items=[""])
@example(items=["", None, ""])
def test_text_arrives_unchanged(db, items):
    assert round_trip(db, items, object, "") == items


@given(st.lists(st.lists(st.integers(-20, 20))))
def test_fingerprints_repeat_exactly_as_in_a_set(batches):
    prints, seen = FingerprintSet(), set()
    for batch in batches:
        expected = [item in seen or item in batch[:n] for n, item in enumerate(batch)]
        assert prints.repeats(np.array(batch, np.int64)).tolist() == expected
        prints.add(np.array(batch, np.int64))
        seen.update(batch)
