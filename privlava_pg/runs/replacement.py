"""Drops an earlier mirror, and nothing that privlava did not put there."""

from privlava_pg.database.interface import Database
from privlava_pg.database.sql import identifier
from privlava_pg.errors import PrivlavaError, State

MARK = "A mirror made by privlava."

# The objects of schema $1 that stand on their own, under names that outlast a rename or a restore.
_MEMBERS = """
SELECT d.classid, d.objid,
       o.type || ' ' || replace(o.identity, quote_ident($1) || '.', '') AS name
FROM pg_depend d, pg_identify_object(d.classid, d.objid, 0) o
WHERE d.refclassid = 'pg_namespace'::regclass AND d.refobjid = quote_ident($1)::regnamespace
  AND d.deptype = 'n'
  AND NOT EXISTS (SELECT FROM pg_depend i WHERE (i.classid, i.objid, i.objsubid, i.deptype)
                                              = (d.classid, d.objid, 0, 'i')
                                            AND (i.refclassid, i.refobjid) <> (i.classid, i.objid))
"""
_RECORD = f"""
INSERT INTO privlava.mirror_log (target, tables, objects)
VALUES ($1, privlava._tables_in($1), ARRAY(SELECT name FROM ({_MEMBERS}) m ORDER BY name))
"""
_MIRROR = """
SELECT max(id) AS id,
       pg_has_role((SELECT nspowner FROM pg_namespace WHERE nspname = $1), 'USAGE') AS owned
FROM privlava.mirror_log
WHERE $1 IN (SELECT privlava._schemas_of(tables)) AND (target = $1
  OR starts_with(obj_description(quote_ident($1)::regnamespace, 'pg_namespace'), $2))
"""

# What privlava made, with the parts that cannot exist without it, such as indexes and row types.
# A partition or a statistics object has a schema of its own, so it is not a mere part.
_OURS = f"""
WITH RECURSIVE ours (classid, objid) AS (
  SELECT 'pg_namespace'::regclass::oid, quote_ident($1)::regnamespace::oid
  UNION
  SELECT classid, objid FROM ({_MEMBERS}) m
  WHERE name IN (SELECT unnest(objects) FROM privlava.mirror_log WHERE id = $2::bigint)
  UNION
  SELECT d.classid, d.objid
  FROM ours JOIN pg_depend d ON (d.refclassid, d.refobjid) = (ours.classid, ours.objid)
  WHERE d.deptype = 'i' OR d.deptype <> 'n' AND NOT EXISTS (
    SELECT FROM pg_depend s WHERE (s.classid, s.objid, s.refclassid, s.deptype)
                                = (d.classid, d.objid, 'pg_namespace'::regclass, 'n')
                              AND s.classid <> 'pg_constraint'::regclass)
)
"""
_OTHERS = f"""{_OURS}
SELECT DISTINCT coalesce(
  (SELECT pg_describe_object('pg_class'::regclass, r.ev_class, 0) FROM pg_rewrite r
   WHERE d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid AND r.rulename = '_RETURN'),
  pg_describe_object(d.classid, d.objid, d.objsubid)) AS description
FROM ours JOIN pg_depend d ON (d.refclassid, d.refobjid) = (ours.classid, ours.objid)
WHERE (d.classid, d.objid) NOT IN (SELECT * FROM ours)
ORDER BY description
"""
_LOCKED = """
SELECT coalesce(classid, 'pg_class'::regclass)::bigint AS class,
       coalesce(objid, relation)::bigint AS object
FROM pg_locks
WHERE pid = pg_backend_pid() AND mode = 'AccessExclusiveLock' AND locktype IN ('relation', 'object')
"""
_LISTED = 10


def record_mirror(db: Database, target: str) -> None:
    db.execute(_RECORD, [target])


def check_replaceable(db: Database, target: str, replace: bool) -> str:
    """Refuse an existing schema unless it may be dropped. Returns its id in the mirror log."""
    ((mirror, owned),) = db.query(_MIRROR, [target, MARK])
    if mirror is None:
        raise PrivlavaError(
            State.DUPLICATE_SCHEMA,
            f'schema "{target}" already exists, and privlava did not make it',
            hint="Choose another target. privlava replaces only its own mirrors.",
        )
    if not replace:
        raise PrivlavaError(
            State.DUPLICATE_SCHEMA,
            f'the mirror "{target}" already exists',
            hint="Pass replace => true, or choose another target.",
        )
    if not owned:
        raise PrivlavaError(
            State.INSUFFICIENT_PRIVILEGE,
            f'must be owner of the mirror "{target}" to replace it',
            hint="Run it as the role that owns the mirror, or choose another target.",
        )
    others = [description for (description,) in db.query(_OTHERS, [target, str(mirror)])]
    if others:
        more = f", and {len(others) - _LISTED} more" if len(others) > _LISTED else ""
        raise _in_the_way(target, f"It would drop {', '.join(others[:_LISTED])}{more}.")
    return str(mirror)


def drop_mirror(db: Database, target: str, replace: bool) -> None:
    mirror = check_replaceable(db, target, replace)
    ours = db.query(f"{_OURS} SELECT classid::bigint, objid::bigint FROM ours", [target, mirror])
    expected = set(ours) | set(db.query(_LOCKED))
    db.execute(f"DROP SCHEMA {identifier(target)} CASCADE")
    # The check misses what was committed after its snapshot, but a drop locks all that it takes.
    if set(db.query(_LOCKED)) - expected:
        raise _in_the_way(target, "It would drop something that was made during this run.")


def _in_the_way(target: str, detail: str) -> PrivlavaError:
    return PrivlavaError(
        State.DEPENDENT_OBJECTS_STILL_EXIST,
        f'cannot replace the mirror "{target}", because other objects are in it or depend on it',
        detail=detail,
        hint="Drop or move those objects, or choose another target.",
    )
