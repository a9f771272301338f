"""Random tables over the supported types and constraints, with rows that meet them."""

import random
from dataclasses import dataclass

PRELUDE = """
CREATE EXTENSION citext; CREATE EXTENSION btree_gist;
CREATE SCHEMA app; SET search_path = app, public;
CREATE TYPE mood AS ENUM ('low', 'mid', 'high');
CREATE DOMAIN share AS numeric(5, 2) CHECK (VALUE BETWEEN 0 AND 100);
CREATE DOMAIN code AS varchar(8) CHECK (VALUE ~ '^[A-Z][0-9]+$');
CREATE TYPE part AS (size share, label text);
CREATE FUNCTION plain(t text) RETURNS boolean IMMUTABLE LANGUAGE sql RETURN t !~ '[<>]';
CREATE TABLE person (id integer PRIMARY KEY, adult boolean NOT NULL);
"""


@dataclass(frozen=True)
class Kind:
    """A type, a value for each integer `#` from 0 up, and CHECKs on a column `@`."""

    sql: str
    value: str
    checks: tuple[str, ...] = ()
    ordered: bool = False
    comparable: bool = True


NUMBER = (
    "@ >= 0",
    "@ BETWEEN 0 AND 1e6",
    "@ <> 3",
    "1000 / (@ + 1) >= 0",
    "sqrt(@::numeric) < 900",
)
WHOLE = (*NUMBER, "@ % 2 = 0", "@ IN (0, 1, 2, 4, 7)")
TEXT = (
    *("length(@) >= 2", "@ ~ '^[a-z][0-9]+$'", "@ LIKE 'v%'", "@ = lower(@)", "btrim(@) <> ''"),
    *("plain(@::text)", "substr(@, 2)::integer >= 0", "@ IN ('v0', 'v1', 'v2')"),
)
DAY = ("@ >= '2000-01-01'", "extract(isodow FROM @) < 6", "@ < '2100-01-01'")
KINDS = (
    Kind("smallint", "# % 30000", WHOLE, ordered=True),
    Kind("integer", "#", WHOLE, ordered=True),
    Kind("bigint", "9007199254740993 + #", ("@ > 0", "@ % 2 = 1"), ordered=True),
    Kind("numeric(9, 2)", "# / 4.0", (*NUMBER, "@ = round(@, 1)"), ordered=True),
    Kind("numeric", "# / 8.0", NUMBER, ordered=True),
    Kind("real", "CASE # % 9 WHEN 0 THEN 'NaN' ELSE # / 7.0 END", ("@ >= 0",), ordered=True),
    Kind("float8", "CASE # % 9 WHEN 0 THEN '-Infinity' ELSE # / 7.0 END", ("@ < 1e9",), True),
    Kind("money", "#::numeric", ("@ >= 0::money",), ordered=True),
    Kind("share", "# % 10000 / 100.0", NUMBER, ordered=True),
    Kind("boolean", "# % 2 = 0"),
    Kind("mood", "(enum_range(NULL::mood))[1 + # % 3]", ("@ <> 'mid'",), ordered=True),
    Kind("code", "'K' || #", ("length(@) > 1",)),
    Kind("char(7)", "'v' || #", TEXT),
    Kind("varchar(7)", "'v' || #", TEXT),
    Kind("text", "'v' || #", TEXT),
    Kind('text COLLATE "C"', "'v' || #", TEXT, ordered=True),
    Kind("citext", "'V' || #", ("length(@) >= 2", "@ LIKE 'v%'")),
    Kind("date", "date '2001-01-01' + # % 9000", DAY, ordered=True),
    Kind("timestamp(0)", "timestamp '2020-01-01' + # * interval '30 min'", DAY, ordered=True),
    Kind("timestamptz", "to_timestamp(1.6e9 + # * 77.5)", ("@ > '2010-01-01Z'",), ordered=True),
    Kind("time", "time '08:00' + # * interval '1 min'", ("@ >= '06:00'",), ordered=True),
    Kind("timetz", "timetz '08:00+02' + # * interval '1 s'"),
    Kind("interval", "# * interval '15 min'", ("@ >= interval '0'",), ordered=True),
    Kind("int4range", "int4range(#, # + 1 + # % 3)", ("NOT isempty(@)", "lower(@) >= 0")),
    Kind(
        "daterange", "daterange(date '2001-01-01' + #, date '2001-01-04' + #)", ("NOT isempty(@)",)
    ),
    Kind("tstzrange", "tstzrange(to_timestamp(# * 3600), to_timestamp(# * 3600 + 1800))"),
    Kind("numrange", "numrange(#, # + 0.5, '[]')", ("upper(@) - lower(@) < 10",)),
    Kind("uuid", "md5(#::text)"),
    Kind("integer[]", "ARRAY[#, 1]", ("cardinality(@) > 0",)),
    Kind("mood[]", "ARRAY[(enum_range(NULL::mood))[1 + # % 3]]"),
    Kind("jsonb", "jsonb_build_object('n', #)", ("jsonb_typeof(@) = 'object'",)),
    Kind("json", "json_build_array(#)", comparable=False),
    Kind("bytea", "int4send(#)", ("length(@) = 4",)),
    Kind("inet", "inet '10.0.0.0' + #", ("family(@) = 4",)),
    Kind("macaddr", "lpad(to_hex(#), 12, '0')"),
    Kind("bit(20)", "#::bit(20)"),
    Kind("point", "point(#, 1)", comparable=False),
    Kind("tsvector", "to_tsvector('simple', 'w' || #)"),
    Kind("part", "ROW(# % 100, 'p' || #)"),
)


class RandomTable:
    def __init__(self, name, rng, rows):
        self.name, self.rng, self.rows = name, rng, rows
        self.kinds, self.values, self.lines, self.after = {}, {}, [], []
        self.owned = rng.random() < 0.6
        if self.owned:
            self.lines.append("person integer NOT NULL REFERENCES person")
            self.values["person"] = f"1 + floor(random() * {rows})"
        for _ in range(rng.randint(2, 4)):
            self.column(rng.choice(KINDS))
        shapes = [self.order, self.nulls, self.formula, self.generated, self.exclusion]
        for shape in rng.sample([*shapes, self.unique, self.unique, self.partial], 3):
            shape()
        self.suffix = rng.choice([self.key, self.key, self.partitions, str])()

    def column(self, kind, *, required=None, value=None, spread=None):
        name = f"c{len(self.kinds)}"
        required = self.rng.random() < 0.6 if required is None else required
        spread = spread or self.rng.choice([4, 40, 100_000])
        if value is None:
            value = f"({kind.value})".replace(
                "#", f"(hashint4(i * 64 + {len(self.kinds)}) & 1048575) % {spread}".join("()")
            )
        value = f"({value})::{kind.sql}"
        self.kinds[name] = kind
        self.values[name] = value if required else f"CASE WHEN random() > 0.2 THEN {value} END"
        self.lines.append(f"{name} {kind.sql}{' NOT NULL' * required}")
        if kind.checks and self.rng.random() < 0.5:
            self.lines.append(f"CHECK ({self.rng.choice(kind.checks).replace('@', name)})")
        return name

    def comparable(self, count):
        names = [name for name, kind in self.kinds.items() if kind.comparable]
        chosen = self.rng.sample(names, min(count, len(names)))
        return ["person"] * (self.owned and self.rng.random() < 0.7) + chosen

    def order(self):
        kind = self.rng.choice([kind for kind in KINDS if kind.ordered])
        first, second = self.column(kind, spread=40), self.column(kind, spread=400)
        self.lines.append(f"CHECK ({first} {self.rng.choice(['<', '<=', '<>'])} {second})")

    def nulls(self):
        a, b = (self.column(self.rng.choice(KINDS[:-1]), required=False) for _ in "ab")
        forms = [f"({a} IS NULL) = ({b} IS NULL)", f"num_nonnulls({a}, {b}) = 1"]
        self.lines.append(f"CHECK ({self.rng.choice([*forms, f'{a} IS NULL OR {b} IS NOT NULL'])})")

    def formula(self):
        kind = Kind("integer", "#")
        a = self.column(kind, required=True, value="i % 50")
        b = self.column(kind, required=True, value="1 + i % 7")
        operator = self.rng.choice("+-*/")
        total = self.column(kind, value=f"(i % 50) {operator} (1 + i % 7)")
        self.lines.append(f"CHECK ({total} = {a} {operator} {b})")

    def generated(self):
        a = self.column(KINDS[1], spread=40)
        forms = [
            ("smallint", f"{a} * 800"),
            ("varchar(3)", f"'#' || {a}::text"),
            ("real", f"1 / {a}"),
        ]
        kind, expression = self.rng.choice(forms)
        self.lines.append(f"g{a} {kind} GENERATED ALWAYS AS ({expression}) STORED")

    def exclusion(self):
        span = self.column(self.rng.choice([k for k in KINDS if "range" in k.sql]), spread=100_000)
        group = "person WITH =, " * self.owned
        self.lines.append(f"EXCLUDE USING gist ({group}{span} WITH &&)")

    def unique(self):
        name = self.column(self.rng.choice([k for k in KINDS if k.comparable]), spread=100_000)
        columns = dict.fromkeys([*self.comparable(self.rng.randint(0, 1)), name])
        if self.kinds[name].checks == TEXT and self.rng.random() < 0.6:
            self.after.append(f"CREATE UNIQUE INDEX ON {self.name} (upper({name}))")
        else:
            self.lines.append(f"UNIQUE ({', '.join(columns)})")

    def partial(self):
        flag = self.column(Kind("boolean", "# % 4 = 0"))
        columns = ", ".join(self.comparable(2) or [flag])
        self.after.append(f"CREATE UNIQUE INDEX ON {self.name} ({columns}) WHERE {flag}")

    def key(self):
        kinds = ["serial", "bigint GENERATED ALWAYS AS IDENTITY", "uuid DEFAULT gen_random_uuid()"]
        self.lines.append(f"id {self.rng.choice(kinds)} PRIMARY KEY")
        return ""

    def partitions(self):
        if self.after or any(line.startswith(("UNIQUE", "EXCLUDE")) for line in self.lines):
            return ""
        name = self.column(Kind("integer", "#"), required=True, spread=40)
        method, *bounds = self.rng.choice(
            [
                ("RANGE", "FROM (0) TO (10)", "FROM (25) TO (40)"),
                ("LIST", "IN (1, 2, 3, 5, 8)", "IN (13, 21, 34)"),
                ("HASH", "WITH (MODULUS 3, REMAINDER 0)", "WITH (MODULUS 3, REMAINDER 2)"),
            ]
        )
        for n, bound in enumerate(bounds):
            part = f"{self.name}_{n} PARTITION OF {self.name}"
            self.after.append(f"CREATE TABLE {part} FOR VALUES {bound}")
        return f"PARTITION BY {method} ({name})"

    @property
    def sql(self):
        """The DDL, and those of its random rows that PostgreSQL accepts."""
        lines = ",\n  ".join(self.lines)
        insert = f"({', '.join(self.values)}) VALUES ({', '.join(self.values.values())})"
        load = f"""DO $$ BEGIN FOR i IN 1..{self.rows} LOOP BEGIN INSERT INTO {self.name} {insert};
            EXCEPTION WHEN data_exception OR integrity_constraint_violation THEN NULL;
            END; END LOOP; END $$"""
        return ";\n".join(
            [f"CREATE TABLE {self.name} (\n  {lines}) {self.suffix}", *self.after, load]
        )


def random_schema(seed, tables, rows):
    """A script for schema `app`, whose tables are t0, t1 and so on."""
    rng = random.Random(seed)
    people = f"INSERT INTO person SELECT i, i % 3 > 0 FROM generate_series(1, {rows}) i"
    made = [RandomTable(f"t{n}", rng, rows).sql for n in range(tables)]
    return ";\n".join([PRELUDE + "SELECT setseed(0.25)", people, *made, "RESET search_path"])
