"""The US Current Population Survey as prepared by the Policy Simulation Library (CC0).

The file is `taxcalc/cps.csv.gz` in the wheel of Tax-Calculator, and a row of it is a tax unit.
"""

import gzip
import hashlib
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from psycopg import Connection

from privlava_pg.database.sql import identifier

REQUIREMENT = "taxcalc==6.6.0"
SHA256 = "492ead49db94fc4bb4109c33a6c9679aa32c41042e715333cc84df1fe49e578d"
MAX_SIZE = 2  # a head and a spouse

_EARNINGS = (0, 1, 10_000, 25_000, 50_000)
_BENEFIT = (1, 2_500, 10_000, 25_000)
# A coded column counts the edges that the raw value has reached.
_EDGES: dict[str, dict[str, tuple[int, ...]]] = {
    "tax_unit": {
        "family": (2, 3, 4),
        "filing_status": (2, 3, 4),
        "is_dependent": (1,),
        "exemptions": (1, 2, 3, 4, 5, 6, 7),
        "credit_children": (1, 2, 3),
        "under_6": (1, 2, 3),
        "under_18": (1, 2, 3, 4, 5),
        "aged_18_to_20": (1, 2),
        "over_20": (1, 2, 3),
        "elderly_dependents": (1,),
        "interest": (1, 100, 500, 2_500, 10_000),
        **dict.fromkeys(("dividends", "pensions", "social_security", "unemployment"), _BENEFIT),
        **dict.fromkeys(("food_aid", "ssi", "medicaid", "medicare", "housing_aid"), _BENEFIT),
    },
    "filer": {
        "role": (2,),
        "age": tuple(range(20, 85, 5)),
        "is_blind": (1,),
        "wages": (1, 5_000, 15_000, 25_000, 35_000, 50_000, 75_000, 100_000, 200_000),
        "business_income": _EARNINGS,
        "farm_income": (0, 1),
    },
}


def load_raw(connection: Connection, cache: Path) -> None:
    """Households, their tax units and those units' filers, with money in dollars."""
    header, _, rows = gzip.decompress(_fetch(cache)).partition(b"\n")
    columns = (identifier(name.lower()) for name in header.decode().strip().split(","))
    connection.execute(f"CREATE TEMPORARY TABLE cps ({', '.join(f'{c} integer' for c in columns)})")
    with connection.cursor().copy("COPY cps FROM STDIN (FORMAT csv)") as copy:
        copy.write(rows)
    connection.execute(Path(__file__).with_suffix(".sql").read_bytes())


def load_coded(connection: Connection, cache: Path) -> None:
    """Tax units as `household` and filers as `person`, with every column a small code."""
    load_raw(connection, cache)
    connection.execute("ALTER SCHEMA public RENAME TO raw; CREATE SCHEMA public")
    _code(connection, "tax_unit", "household", "id")
    _code(connection, "filer", "person", "id, tax_unit_id AS household_id")
    connection.execute("""
        ALTER TABLE person ALTER household_id SET NOT NULL,
            ADD FOREIGN KEY (household_id) REFERENCES household;
        DROP SCHEMA raw CASCADE;
        ANALYZE""")


def _code(connection: Connection, raw: str, coded: str, keys: str) -> None:
    codes = ", ".join(
        f"width_bucket(coalesce({name}::integer, 0), ARRAY{list(edges)})::smallint AS {name}"
        for name, edges in _EDGES[raw].items()
    )
    rules = ", ".join(
        f"ALTER {name} SET NOT NULL, ADD CHECK ({name} BETWEEN 0 AND {len(edges)})"
        for name, edges in _EDGES[raw].items()
    )
    connection.execute(f"CREATE TABLE {coded} AS SELECT {keys}, {codes} FROM raw.{raw}")
    connection.execute(f"ALTER TABLE {coded} ADD PRIMARY KEY (id), {rules}")


def _fetch(cache: Path) -> bytes:
    path = cache / "cps.csv.gz"
    if path.exists() and hashlib.sha256(content := path.read_bytes()).hexdigest() == SHA256:
        return content
    with tempfile.TemporaryDirectory() as directory:
        pip = [sys.executable, "-m", "pip", "download", "--quiet", "--disable-pip-version-check"]
        wheel_only = ["--no-deps", "--only-binary=:all:", f"--dest={directory}"]
        subprocess.run([*pip, *wheel_only, REQUIREMENT], check=True)
        with zipfile.ZipFile(next(Path(directory).glob("*.whl"))) as wheel:
            content = wheel.read("taxcalc/cps.csv.gz")
    if hashlib.sha256(content).hexdigest() != SHA256:
        raise SystemExit(f"the CPS file in {REQUIREMENT} does not have the expected checksum")
    cache.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return content
