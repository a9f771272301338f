"""What the stored model knows about a table's keys."""

from dataclasses import dataclass

from privlava_pg.arrays import Codes, Floats, Ints
from privlava_pg.catalog.schema import ForeignKey

ABSENT = -1
"""The pattern of a key that is NULL, and the parent of a row that has none."""

COUNTER = "key:counter:"
"""Starts the name of a counter's variable. In synthetic rows the position stands for it."""

NULLS = "key:null:"
"""Starts the name of the variable that is 1 where a fresh column is NULL."""


@dataclass(frozen=True)
class Counter:
    """A column that counts the rows which share an ancestor and some further parents."""

    column: str
    start: int = 1
    step: int = 1
    level: int = 0  # how many owner keys lead to that ancestor, or 0 if there is none
    keys: tuple[ForeignKey, ...] = ()


@dataclass(frozen=True)
class Meeting:
    """Two paths of keys that end in one table. A link agrees if they end in one row."""

    own: tuple[ForeignKey, ...]  # from the row, by other keys than the link's
    theirs: tuple[ForeignKey, ...]  # from the link's parent


@dataclass(frozen=True)
class Agreement:
    """Whether a key is NULL and where it agrees, as far as a row's own unit shows it."""

    meetings: tuple[Meeting, ...] = ()
    patterns: tuple[int, ...] = (0,)  # for each code, ABSENT or a bit for each meeting that agrees
    variable: str | None = None  # None if there is only one code


@dataclass(frozen=True)
class RemoteAgreement:
    """A meeting that passes through another unit, so that only its share can be learnt."""

    meeting: Meeting
    share: float


@dataclass(frozen=True)
class Spread:
    """The shape of a key's fan-out."""

    knots: Floats  # numbers of children, from 0
    parents: Floats  # the mean number of parents with more than t children, t between two knots
    units: float  # the noisy number of units, against which a mirror's scale is read


@dataclass(frozen=True)
class Facet:
    """A division of a public table's rows into classes, which the child's model predicts."""

    variable: str  # its codes from `size` on name no class
    size: int
    classes: Codes


@dataclass(frozen=True)
class PublicRows:
    """What is known of each row of a public parent. The table may have changed since."""

    fingerprints: Ints
    popularity: Floats | None
    facets: tuple[Facet, ...]  # the most telling first


@dataclass(frozen=True)
class Axis:
    """A variable of a table or of its owner, with its codes merged into few."""

    variable: str
    merged: Codes  # by code
    of_owner: bool = False

    @property
    def size(self) -> int:
        return int(self.merged.max()) + 1


@dataclass(frozen=True)
class Appeal:
    """How much weight the private parents with each code attract."""

    axis: Axis
    knots: Floats
    shares: Floats  # by code and knot, adding up to 1 for each code


@dataclass(frozen=True)
class Pairing:
    """The joint weights of a child's variable and its private parent's."""

    child: Axis
    parent: Axis
    weights: Floats


@dataclass(frozen=True)
class Reference:
    """A key other than the owner key. Whatever was not learnt is left to chance."""

    key: ForeignKey
    agreement: Agreement = Agreement()
    remote: tuple[RemoteAgreement, ...] = ()
    spread: Spread | None = None
    public: PublicRows | None = None
    appeals: tuple[Appeal, ...] = ()
    pairings: tuple[Pairing, ...] = ()
    loyalty: float = 0.0  # how often a group's further rows repeat a parent that it already has
    inside: bool = False  # most parents lie in the child's own unit


@dataclass(frozen=True)
class TableLinks:
    table: str
    supplied: tuple[str, ...]  # the columns that the link stage draws
    fresh: tuple[str, ...] = ()
    counters: tuple[Counter, ...] = ()
    order: str | None = None  # the variable by which a group's rows are in order
    references: tuple[Reference, ...] = ()
    sparse: tuple[str, ...] = ()  # the fresh columns that are sometimes NULL
