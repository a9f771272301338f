"""Whole runs on a source and on changed copies of it, and the differences between them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from privlava_pg import run
from privlava_pg.database.client import transaction
from privlava_pg.database.sql import identifier
from privlava_pg.errors import PrivlavaError
from privlava_pg.options import Options
from tests.audit.replay import Recording, RememberingBackend, Replaying, movement, overdrafts
from tests.support.runs import Recorder

_KEPT = {
    "stored model": "SELECT format, fingerprints, body FROM privlava.models",
    "runs": "SELECT to_jsonb(r) - 'id' - 'started_at' FROM privlava.runs r",
    "measurements": "SELECT to_jsonb(m) - 'run' FROM privlava.measurements m ORDER BY position",
    "budget": "SELECT * FROM privlava.budget",
    "comment": "SELECT obj_description('mirror'::regnamespace)",
    "sequences": "SELECT * FROM pg_sequences WHERE schemaname = 'mirror' ORDER BY sequencename",
}
_TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = 'mirror' ORDER BY 1"


def script(name):
    return Path(__file__).with_name(name).read_text()


@dataclass(frozen=True)
class Outcome:
    tape: list
    outputs: dict
    failure: str | None = None


@dataclass(frozen=True)
class Subject:
    """A source schema, and the arguments of the runs on it. Every run is rolled back."""

    connection: object
    backend: RememberingBackend
    source: str
    eps: float
    preset: str = "default"
    memory: int = Options().memory

    def but(self, **changes):
        return replace(self, **changes)

    def record(self, change=""):
        outcome = self._run(change, Recording())
        assert outcome.failure is None, outcome.failure
        return outcome

    def replay(self, recorded, change=""):
        samplers = Replaying(recorded.tape)
        outcome = self._run(change, samplers)
        return replace(outcome, failure=samplers.divergence or outcome.failure)

    def _run(self, change, samplers):
        heard = Recorder()
        self.backend.requests = []
        with self.connection.transaction(force_rollback=True):
            # Without the keys' triggers, a removed unit leaves other units' rows as they were.
            self.connection.execute(
                f"SET LOCAL session_replication_role = replica; SET LOCAL search_path = "
                f"{self.source}; {change}; RESET session_replication_role; RESET search_path"
            )
            try:
                with transaction(self.connection, heard) as db:
                    self._synthesize(db, samplers)
            except PrivlavaError as error:
                return Outcome(samplers.tape, {}, f"{error.message}: {error.detail}")
            said = {"messages": vars(heard), "backend requests": self.backend.requests}
            return Outcome(samplers.tape, said | self._kept())

    def _synthesize(self, db, samplers):
        run.synthesize(
            db,
            self.source,
            self.eps,
            target="mirror",
            preset=self.preset,
            options=Options(memory=self.memory),
            samplers=samplers,
            rng=np.random.default_rng(0),
            backend=self.backend,
        )

    def _kept(self):
        """The mirror's rows are compared in their physical order."""
        statements = _KEPT | {
            f"mirror of {name}": f"SELECT t::text FROM mirror.{identifier(name)} t ORDER BY ctid"
            for (name,) in self.connection.execute(_TABLES)
        }
        return {name: self.connection.execute(sql).fetchall() for name, sql in statements.items()}


def leaks(recorded, replayed):
    """What tells the two runs apart although their noisy answers were the same."""
    if replayed.failure:
        return [replayed.failure]
    names = recorded.outputs | replayed.outputs
    return [
        f"the {name} changed"
        for name in names
        if recorded.outputs.get(name) != replayed.outputs.get(name)
    ]


def violations(recorded, replayed):
    """All that breaks the guarantee, if the two runs were on neighbours."""
    pairs = zip(recorded.tape, replayed.tape, strict=False)
    return [found for pair in pairs for found in overdrafts(*pair)] + leaks(recorded, replayed)


def strain(recorded, replayed):
    """For each purpose, the largest share of its sensitivity by which an exact answer moved."""
    shares = {}
    for first, second in zip(recorded.tape, replayed.tape, strict=True):
        release = first.question.release
        share = movement(first, second) / release.sensitivity
        shares[release.label.purpose] = max(shares.get(release.label.purpose, 0.0), share)
    return shares
