"""Mean wages in the raw CPS, for every large enough group of filers that one column defines."""

from statistics import fmean

from psycopg import Connection

Means = dict[tuple[str, int], float]

_COLUMNS = (
    "filing_status",
    "family",
    "exemptions",
    "credit_children",
    "under_6",
    "under_18",
    "aged_18_to_20",
    "over_20",
    "age / 5",
    "state",
)
_FEWEST_FILERS = 2000


class Workload:
    def __init__(self, connection: Connection):
        self._connection = connection
        self._truth = self._means("public", _FEWEST_FILERS)

    def error(self, schema: str) -> float:
        """The mean relative error. A group that the mirror lacks is wholly wrong."""
        found = self._means(schema, 1)
        return fmean(abs(found.get(group, 0) / mean - 1) for group, mean in self._truth.items())

    def _means(self, schema: str, fewest: int) -> Means:
        filers = f"""{schema}.filer JOIN {schema}.tax_unit ON tax_unit.id = tax_unit_id
            JOIN {schema}.household ON household.id = household_id"""
        return {
            (column, value): float(mean)
            for column in _COLUMNS
            for value, mean in self._connection.execute(
                f"SELECT {column}, avg(wages) FROM {filers} GROUP BY 1 HAVING count(*) >= {fewest}"
            )
            if mean
        }
