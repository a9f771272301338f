"""The surveys that the command line can name."""

import re
from argparse import ArgumentTypeError
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

from benchmarks.data import cps, survey
from benchmarks.harness import Bench, Database


@dataclass(frozen=True)
class SurveySource:
    name: str
    max_size: int  # the largest household that the census queries ask about
    dump: Path | None = None  # the coded CPS has none: it is built from the download

    @staticmethod
    def parse(text: str) -> "SurveySource":
        if text == CODED_CPS.name:
            return CODED_CPS
        path, _, max_size = text.rpartition(":")
        if not (max_size.isdecimal() and int(max_size) > 0 and Path(path).is_file()):
            raise ArgumentTypeError('expected "cps", or FILE:MAX_SIZE with a file that exists')
        name = re.sub(r"\W", "_", Path(path).name.partition(".")[0])
        return SurveySource(name, int(max_size), Path(path))

    def open(self, bench: Bench) -> AbstractContextManager[Database]:
        def load(database: Database) -> None:
            if self.dump:
                survey.load_dump(database.dsn, self.dump)
            else:
                with database.connect() as connection:
                    cps.load_coded(connection, bench.directory)

        return bench.database(self.name, load)


CODED_CPS = SurveySource("cps", cps.MAX_SIZE)


def open_raw_cps(bench: Bench) -> AbstractContextManager[Database]:
    def load(database: Database) -> None:
        with database.connect() as connection:
            cps.load_raw(connection, bench.directory)

    return bench.database("cps_raw", load)
