"""Under the smallest memory setting, a run inside the server counts in the database."""

from tests.support.runs import value

_SOURCE = """
CREATE TABLE house (id integer PRIMARY KEY, urban boolean NOT NULL);
CREATE TABLE person (house integer NOT NULL REFERENCES house, commutes boolean NOT NULL);
INSERT INTO house SELECT n, n % 4 = 0 FROM generate_series(1, 4000) n;
INSERT INTO person SELECT id, urban FROM house, generate_series(0, id % 3);
"""


def test_the_mirror_keeps_its_sizes_and_its_correlations(extension):
    extension.execute(_SOURCE)
    extension.execute("SET privlava.memory = '256MB'")
    extension.execute("SELECT privlava.synthesize('public', eps => 8)")
    joined = "FROM public_synth.person p JOIN public_synth.house h ON h.id = p.house"
    assert 7000 < value(extension, f"SELECT count(*) {joined}") < 9000
    assert value(extension, f"SELECT avg((urban = commutes)::integer) {joined}") > 0.9
