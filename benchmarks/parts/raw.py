"""Everyday figures on the CPS as it comes: dollars and state codes, with no configuration."""

from argparse import Namespace
from statistics import median

from psycopg import Connection

from benchmarks import page
from benchmarks.data.sources import open_raw_cps
from benchmarks.harness import EPS, Bench

_MONEY = {
    "tax_unit": [
        "interest",
        "dividends",
        "pensions",
        "social_security",
        "unemployment",
        "food_aid",
        "ssi",
        "medicaid",
        "medicare",
        "housing_aid",
    ],
    "filer": ["wages", "business_income", "farm_income", "pension_savings"],
}
_FILERS = "filer JOIN tax_unit ON tax_unit.id = tax_unit_id"
_MEDIAN = "percentile_cont(0.5) WITHIN GROUP (ORDER BY wages)"
# Each gives a label and a value, with the most important first.
_QUERIES = {
    "mean wages by filing status": f"""
        SELECT 'status ' || filing_status, avg(wages) FROM {_FILERS} GROUP BY 1""",
    "median wages by filing status": f"""
        SELECT 'status ' || filing_status, {_MEDIAN} FROM {_FILERS} GROUP BY 1""",
    "share of zeros in each money column": " UNION ALL ".join(
        f"SELECT '{column}', avg(({column} = 0)::integer) FROM {table}"
        for table, columns in _MONEY.items()
        for column in columns
    ),
    "filers in the ten largest states": f"""
        SELECT 'state ' || state, count(*)
        FROM {_FILERS} JOIN household ON household.id = household_id
        GROUP BY 1 ORDER BY 2 DESC""",
}
_LIMITS = {"filers in the ten largest states": 10}


def measure(bench: Bench, arguments: Namespace, results: page.Results) -> None:
    with open_raw_cps(bench) as database, database.connect() as connection:
        [(filers,)] = connection.execute("SELECT count(*) FROM filer")
        truth = _answers(connection, "public")
        runs = []
        for _ in range(arguments.runs):
            run = database.synthesize("public", EPS, 1 / filers)
            runs.append((run.seconds, _answers(connection, "public_synth")))
    seconds = median(seconds for seconds, _ in runs)
    for name, values in truth.items():
        errors = {
            label: median(_error(value, found[name].get(label, 0)) for _, found in runs)
            for label, value in list(values.items())[: _LIMITS.get(name)]
        }
        results.put({"figure": name}, {"errors": errors, "seconds": seconds, "runs": len(runs)})


def _answers(connection: Connection, schema: str) -> dict[str, dict[str, float]]:
    connection.execute(f"SET search_path = {schema}")
    return {
        name: {label: float(value) for label, value in connection.execute(query)}
        for name, query in _QUERIES.items()
    }


def _error(real: float, synthetic: float) -> float:
    """Relative error. Where the truth is zero, anything else is wholly wrong."""
    return abs(synthetic - real) / abs(real) if real else float(synthetic != 0)


def render(records: list[page.Record]) -> str:
    rows = []
    for record in records:
        errors = record["errors"]
        worst = max(errors, key=errors.get)
        close = sum(error <= 0.05 for error in errors.values())
        rows.append(
            [
                record["figure"],
                f"{close} of {len(errors)}",
                f"{median(errors.values()):.1%}",
                f"{errors[worst]:.1%} ({worst})",
            ]
        )
    header = ["figures", "within 5%", "median error", "largest error"]
    seconds, runs = records[0]["seconds"], records[0]["runs"]
    return f"{page.table(header, rows)}\n\nA run takes {seconds:.0f} s. Runs: {runs}."
