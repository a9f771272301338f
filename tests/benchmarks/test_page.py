import re

import pytest

from benchmarks.__main__ import DOCS, PARTS, write_page
from benchmarks.page import Results
from benchmarks.parts.ablation import WITHOUT


def test_the_page_has_a_place_for_each_part():
    places = re.findall(r"<!-- (\w+) -->", (DOCS / "benchmarks.md").read_text())
    assert sorted(places) == sorted(PARTS)


def test_results_add_up_whatever_page_the_directory_had(tmp_path):
    (tmp_path / "benchmarks.md").write_text("a page from before these parts existed")
    for part in ("noisy", "large"):
        setting = {"survey": f"{part} data", "without": "nothing"}
        Results(tmp_path / f"{part}.json").put(setting, {"runs": [0.1, 0.25, 0.9]})
    write_page(PARTS, tmp_path, "a test machine", tmp_path)
    text = (tmp_path / "benchmarks.md").read_text()
    assert "| without | noisy data |" in text
    assert "| without | large data |" in text
    assert text.count("| nothing | 0.250 |") == 2


@pytest.mark.parametrize("name", WITHOUT)
def test_each_improvement_can_be_taken_out_and_has_a_row_in_the_docs(name):
    with WITHOUT[name]():  # fails if what it replaces has moved
        assert f"\n| {name} | " in (DOCS / "benchmarks.md").read_text()
