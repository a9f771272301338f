"""TPC-H with the three changes of the paper's section 7.1, which correlate its tables."""

import shutil
import subprocess
import sysconfig
from pathlib import Path

from psycopg import Connection

PUBLIC_TABLES = ("region", "nation", "supplier", "customer", "part", "partsupp")
_HERE = Path(__file__).parent


def load(connection: Connection, scale: float) -> None:
    """Fill schema public. About a third of the orders survive, so scale 2 leaves a million."""
    connection.execute((_HERE / "tpch_tables.sql").read_bytes())
    for table in PUBLIC_TABLES:
        _generate(connection, table, f"public.{table}", scale)
    for table in ("orders", "lineitem"):
        _generate(connection, table, f"pg_temp.uniform_{table}", scale)
    connection.execute((_HERE / "tpch_changes.sql").read_bytes())


def _generate(connection: Connection, table: str, into: str, scale: float) -> None:
    program = shutil.which("tpchgen-cli", path=sysconfig.get_path("scripts")) or "tpchgen-cli"
    command = [program, "csv", f"--scale-factor={scale}", f"--tables={table}", "--stdout", "-q"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE) as generator,
        connection.cursor().copy(f"COPY {into} FROM STDIN (FORMAT csv, HEADER)") as copy,
    ):
        assert generator.stdout is not None
        while block := generator.stdout.read(1 << 20):
            copy.write(block)
    if generator.returncode:
        raise subprocess.CalledProcessError(generator.returncode, command)
