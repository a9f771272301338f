"""Two neighbours, and what an observer gets from one whole run on either."""

from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from unittest import mock

import numpy as np
import psycopg

from benchmarks.audit.attack import Observation
from privlava_pg import run
from privlava_pg.arrays import Ints
from privlava_pg.backend.process import Backend
from privlava_pg.count import opening
from privlava_pg.database.client import transaction
from privlava_pg.graphical.rows import Rows
from privlava_pg.install.database import install_database
from privlava_pg.noise.figures import ONE
from privlava_pg.noise.samplers import Release, Samplers

_SOURCE = """
CREATE SCHEMA {0};
CREATE TABLE {0}.patient (id integer PRIMARY KEY, smokes boolean NOT NULL);
CREATE TABLE {0}.visit (patient integer NOT NULL REFERENCES {0}.patient, urgent boolean NOT NULL);
INSERT INTO {0}.patient SELECT n, false FROM generate_series(1, 400) n;
INSERT INTO {0}.visit SELECT 1 + n % 400, false FROM generate_series(1, 600) n;
"""
# The only smoker, with the only urgent visits, in by far the largest group.
_CANARY = """
INSERT INTO present.patient VALUES (0, true);
INSERT INTO present.visit SELECT 0, true FROM generate_series(1, 500);
"""
_MIRROR = """
SELECT (SELECT count(*) FROM mirror.patient) AS patients,
       (SELECT count(*) FROM mirror.patient WHERE smokes) AS smokers,
       (SELECT count(*) FROM mirror.visit) AS visits,
       (SELECT count(*) FROM mirror.visit WHERE urgent) AS "urgent visits",
       (SELECT coalesce(max(n), 0) FROM (SELECT count(*) AS n FROM mirror.visit GROUP BY patient) g)
         AS "largest group"
"""


class _Tap(Samplers):
    """Watches the real samplers. The guarantee covers every noisy answer, not only the mirror."""

    def __init__(self) -> None:
        self.noisy: dict[Hashable, float] = {}
        self.exact: dict[Hashable, tuple[float, float]] = {}
        self._asked: Counter[Hashable] = Counter()

    def gaussian(self, release: Release, values: Ints, scale: float) -> Ints:
        noisy = super().gaussian(release, values, scale)
        question = release.label, len(values)
        self._asked[question] += 1
        for cell, (exact, answer) in enumerate(zip(values / ONE, noisy / ONE, strict=True)):
            key = question, self._asked[question], cell
            self.noisy[key], self.exact[key] = answer, (exact, scale / ONE)
        return noisy


def load(connection: psycopg.Connection) -> None:
    """Make the schemas `absent` and `present`, which differ by the canary."""
    with transaction(connection) as db:
        install_database(db)
    connection.execute(_SOURCE.format("absent") + _SOURCE.format("present") + _CANARY)


def observe(
    connection: psycopg.Connection, backend: Backend, source: str, **arguments: float | str
) -> Observation:
    """Make a mirror, look at it, and roll it back."""
    tap = _Tap()
    with connection.transaction(force_rollback=True):
        with transaction(connection) as db:
            run.synthesize(db, source, target="mirror", samplers=tap, backend=backend, **arguments)
        cursor = connection.execute(_MIRROR)
        names = [column.name for column in cursor.description]
        return Observation(tap.noisy | dict(zip(names, cursor.fetchone(), strict=True)), tap.exact)


@contextmanager
def planted_bug() -> Iterator[None]:
    """Count each row as a whole unit, as if a unit could own only one."""

    class Unweighed(Rows):
        @classmethod
        def grouped(cls, *given) -> Rows:
            rows = Rows.grouped(*given)
            rows.weight = np.full_like(rows.weight, ONE)
            return rows

    with mock.patch.object(opening, "Rows", Unweighed):
        yield
