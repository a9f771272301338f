"""Private rows, as the stages before the noise see them."""

from dataclasses import dataclass, field

from privlava_pg.catalog.schema import Table
from privlava_pg.noise.figures import Noisy
from privlava_pg.variables import Variable


@dataclass(frozen=True)
class Staged:
    """A private table's rows in a temporary table, which statements alias as `s`.

    Beside the user's columns, each row has:

    - `s.id`, from 0 without gaps. Rows are sorted by `s.parent`, and those without one come last.
    - `s.parent`, the id of its owner's row, or NULL if the row is a unit.
    - `s.weight`, which is `ONE` for a unit, and otherwise its owner's weight divided by the size
      of its group, rounded down. So one unit's rows in one table weigh at most `ONE` together.

    Ids follow real keys and physical order: nothing that is released may depend on them.
    """

    table: Table
    relation: str
    columns: dict[str, str]  # each column's SQL expression, by name
    is_root: bool  # the table has no owner key, so each unit has one row in it
    owner_columns: dict[str, str] = field(default_factory=dict)  # the owner's dates and timestamps


@dataclass(frozen=True)
class Feature:
    """A variable, and the way to compute it.

    `sql` gives the code of the staged row `s`. It never fails or gives NULL, and it depends only
    on public or noisy figures and on rows of the same unit: every sensitivity rests on that.
    """

    variable: Variable
    sql: str
    counts: Noisy | None = None  # the codes' weights, if buying the domain measured them
    joins: tuple[str, ...] = ()  # LEFT JOIN clauses that `sql` needs, each matching at most one row
