"""Makes a private mirror of real survey data on a throwaway server, and queries both."""

import argparse
import os
import signal
import subprocess
from pathlib import Path

import psycopg
from psycopg.conninfo import conninfo_to_dict

from benchmarks.data import cps
from benchmarks.harness import EPS, SERVER_SETTINGS, WORK_DIRECTORY
from privlava_pg.install.sandbox import temporary_server

_FILERS = "filer JOIN tax_unit ON tax_unit.id = tax_unit_id"
# Each gives a label, by which the two sides are matched, and a figure.
QUESTIONS = {
    "Rows": """
        SELECT 'households', count(*) FROM household
        UNION ALL SELECT 'tax units', count(*) FROM tax_unit
        UNION ALL SELECT 'filers', count(*) FROM filer""",
    "Mean wages by filing status": f"""
        SELECT (ARRAY['single', 'joint', 'separate', 'head of household'])[filing_status],
               avg(wages)
        FROM {_FILERS} WHERE filing_status <= 4 GROUP BY filing_status ORDER BY filing_status""",
    "Filers by state, across all three tables": f"""
        SELECT name, count(*)
        FROM {_FILERS} JOIN household ON household.id = household_id
        JOIN (VALUES (6, 'California'), (48, 'Texas'), (36, 'New York')) AS states (state, name)
            USING (state)
        GROUP BY 1 ORDER BY 2 DESC""",
    "Mean age of the spouse, by the age of the head": """
        SELECT format('%s to %s', decade, decade + 9), avg(spouse.age)
        FROM filer AS head JOIN filer AS spouse USING (tax_unit_id),
             LATERAL (SELECT head.age / 10 * 10 AS decade) AS ages
        WHERE head.role = 1 AND spouse.role = 2 AND decade IN (30, 50, 70)
        GROUP BY decade ORDER BY decade""",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.demo", description=__doc__)
    parser.add_argument("--eps", type=float, default=EPS, help=f"default: {EPS}")
    parser.add_argument("--report", type=Path, metavar="FILE", help="also write the HTML report")
    parser.add_argument(
        "--psql", action="store_true", help="open psql on the data, to run it yourself"
    )
    arguments = parser.parse_args()
    print("Starting a throwaway server, and loading the US Current Population Survey.", flush=True)
    with (
        temporary_server(SERVER_SETTINGS) as dsn,
        psycopg.connect(dsn, autocommit=True) as connection,
    ):
        cps.load_raw(connection, WORK_DIRECTORY)
        if arguments.psql:
            _open_psql(dsn)
            return
        connection.add_notice_handler(_show_notice)
        _run(connection, "CREATE EXTENSION privlava CASCADE")
        _run(connection, f"SELECT privlava.synthesize('public', eps => {arguments.eps})")
        print(*side_by_side(connection), sep="\n", flush=True)
        if arguments.report:
            [(page,)] = _run(connection, "SELECT privlava.report('public')")
            arguments.report.write_text(page)
            print(f"Wrote {arguments.report}.")


def side_by_side(connection: psycopg.Connection) -> list[str]:
    lines = []
    for title, query in QUESTIONS.items():
        real, mirror = (_answer(connection, schema, query) for schema in ("public", "public_synth"))
        lines += ["", f"{title:<48}{'real':>10}{'mirror':>10}{'off by':>9}"]
        for label, truth in real.items():
            found, digits = mirror.get(label, 0), 1 if truth < 100 else 0
            figures = f"{truth:>10,.{digits}f}{found:>10,.{digits}f}{found / truth - 1:>+9.1%}"
            lines.append(f"  {label:<46}{figures}")
    return lines


def _answer(connection: psycopg.Connection, schema: str, query: str) -> dict[str, float]:
    with connection.transaction():
        connection.execute(f"SET LOCAL search_path = {schema}")
        return {label: float(value or 0) for label, value in connection.execute(query)}


def _run(connection: psycopg.Connection, statement: str) -> psycopg.Cursor:
    print(f"\n=# {statement};", flush=True)
    return connection.execute(statement)


def _show_notice(notice: psycopg.errors.Diagnostic) -> None:
    print(f"{notice.severity}:  {notice.message_primary}", flush=True)


def _open_psql(dsn: str) -> None:
    print(f"docs/walkthrough.md goes on from here. A second connection: psql '{dsn}'")
    print("Leaving psql removes the server.", flush=True)
    # With these variables, pg_dump finds the server too when it is started from psql.
    names = {"host": "PGHOST", "port": "PGPORT", "user": "PGUSER", "dbname": "PGDATABASE"}
    variables = {names[name]: str(value) for name, value in conninfo_to_dict(dsn).items()}
    # Ctrl-C is for psql, and must not take the server away from under it.
    signal.signal(signal.SIGINT, lambda *_: None)
    subprocess.run(["psql"], env=os.environ | variables, check=False)


if __name__ == "__main__":
    main()
