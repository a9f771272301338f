"""Random schemas that differ in their keys, with rows."""

import random
from dataclasses import dataclass, field
from uuid import UUID

from psycopg import sql

KEY_TYPES = {
    "integer": lambda n: n,
    "smallint CHECK ({} BETWEEN 100 AND 30000)": lambda n: 100 + n,
    "bigint": lambda n: 2**60 + n,
    "numeric(7, 0)": lambda n: n,
    "uuid": lambda n: str(UUID(int=n)),
    "char(3)": lambda n: f"{n:x}",
    "text CHECK ({} ~ '^K[0-9]+$')": lambda n: f"K{n}",
    "date": lambda n: f"{1900 + n // 12}-{1 + n % 12}-01",
}


@dataclass
class Table:
    name: str
    public: bool
    rows: list
    types: dict = field(default_factory=dict)
    required: set = field(default_factory=set)
    keys: list = field(default_factory=list)  # its unique keys, the primary one first
    constraints: list = field(default_factory=list)

    def add(self, name, kind, values, required=True):
        self.types[name] = kind
        self.required |= {name} if required else set()
        for row, value in zip(self.rows, values, strict=True):
            row[name] = value

    def is_unique(self, columns):
        present = [key for row in self.rows if None not in (key := tuple(map(row.get, columns)))]
        return len(set(present)) == len(present)


class Graph:
    """`keeps_rows` is false where the mirror may lose rows.

    That is so if a key had to be left NOT VALID, or refers to columns that a cycle may fill late.
    """

    def __init__(self, seed, size):
        self.random = random.Random(seed)
        self.tables = []
        self.keeps_rows = True
        self._maybe_late = []
        self._tenants = self.random.random() < 0.35
        public = self.random.choice([0, 0, 1, 2])
        for n in range(self.random.randint(3, 5) + public):
            count = self.random.choice([7, 150] if n < public else [size, size, 2 * size])
            table = Table(f"t{n}", n < public, [{} for _ in range(count)])
            table.add("colour", "boolean", [self.random.random() < 0.4 for _ in table.rows])
            self._identify(table)
            self.tables.append(table)
        for _ in range(self.random.randint(3, 7)):
            self._refer_at_random()

    def create(self, connection):
        for table in self.tables:
            columns = [
                f"{name} {kind.format(name)}{' NOT NULL' * (name in table.required)}"
                for name, kind in table.types.items()
            ]
            columns += [
                f"{'UNIQUE' if n else 'PRIMARY KEY'} ({', '.join(key)})"
                for n, key in enumerate(table.keys)
            ]
            connection.execute(f"CREATE TABLE {table.name} ({', '.join(columns)})")
            with connection.cursor().copy(f"COPY {table.name} FROM STDIN") as copy:
                for row in table.rows:
                    copy.write_row([row[name] for name in table.types])
            if table.public:
                connection.execute(sql.SQL("SELECT privlava.mark_public({})").format(table.name))
        for table in self.tables:
            for constraint in table.constraints:
                connection.execute(f"ALTER TABLE {table.name} ADD {constraint}")

    def _parents(self, table):
        return [t for t in self.tables if t.keys and (t.public or not table.public)]

    def _identify(self, table):
        """Give the table a primary key of one of the usual shapes, or none."""
        parents = self._parents(table)
        shapes = ["own", *(["counter", "counter", "one to one", "link", "none"] if parents else [])]
        shape = self.random.choice(shapes)
        columns = []
        if shape in ("counter", "one to one", "link"):
            for _ in range(1 + (shape == "link")):
                columns += self._refer(table, self.random.choice(parents), True, share=True)
        columns = list(dict.fromkeys(columns))
        if shape == "counter":
            seen = [tuple(map(row.get, columns)) for row in table.rows]
            numbers = [seen[: n + 1].count(key) for n, key in enumerate(seen)]
            columns.append(f"{table.name}_no")
            table.add(columns[-1], "smallint", numbers)
        elif shape == "own":
            if self._tenants:
                table.add("tenant", "integer", [n % 3 for n in range(len(table.rows))])
            columns = ["tenant"] * self._tenants + [self._serial(table, f"{table.name}_id")]
        if columns:
            table.rows = list({tuple(map(row.get, columns)): row for row in table.rows}.values())
            table.keys.append(columns)
            if self.random.random() < 0.25:
                table.keys.append([self._serial(table, f"{table.name}_code")])

    def _serial(self, table, name):
        kind = self.random.choice(list(KEY_TYPES))
        table.add(name, kind, map(KEY_TYPES[kind], range(len(table.rows))))
        return name

    def _refer_at_random(self):
        table = self.random.choice(self.tables)
        if not (parents := self._parents(table)):
            return
        parent = self.random.choice(parents)
        share = self.random.random() < 0.7
        columns = self._refer(table, parent, self.random.random() < 0.5, share)
        if table.keys and columns not in table.keys and table.is_unique(columns):
            self._maybe_late.append(columns)
            table.keys.append(columns)

    def _refer(self, table, parent, required, share):
        """Add a key. With `share`, it reuses the table's columns that have the parent's names."""
        theirs = self.random.choice(parent.keys)
        shared = [c for c in theirs[:-1] if share and c in table.required]
        fresh = {
            c: c if share and c not in table.types else f"{c}_{len(table.types)}"
            for c in theirs
            if c not in shared
        }
        chosen = self._choose(table, parent, shared, theirs, required)
        for name, own in fresh.items():
            table.add(own, parent.types[name], [row and row[name] for row in chosen], required)
        columns = [fresh.get(name, name) for name in theirs]
        known = {tuple(map(row.get, theirs)) for row in parent.rows}
        values = [tuple(map(row.get, columns)) for row in table.rows]
        valid = all(None in value or value in known for value in values)
        self.keeps_rows &= valid and not any(theirs is key for key in self._maybe_late)
        full = " MATCH FULL" * (not shared and self.random.random() < 0.2)
        target = f"{parent.name} ({', '.join(theirs)}){full}{' NOT VALID' * (not valid)}"
        table.constraints.append(f"FOREIGN KEY ({', '.join(columns)}) REFERENCES {target}")
        return columns

    def _choose(self, table, parent, shared, theirs, required):
        blocks = {}
        usable = [row for row in parent.rows if None not in map(row.get, theirs)]
        for row in self.random.sample(usable, len(usable)):
            blocks.setdefault(tuple(map(row.get, shared)), []).append(row)
        exclusive = not required and self.random.random() < 0.3
        chosen = []
        for row in table.rows:
            block = blocks.get(tuple(map(row.get, shared)))
            if not required and (not block or self.random.random() < 0.3):
                chosen.append(None)
            elif exclusive:
                chosen.append(block.pop())
            else:
                block = block or usable or parent.rows
                chosen.append(block[int(len(block) * self.random.random() ** 2)])
        return chosen
