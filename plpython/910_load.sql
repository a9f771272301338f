-- Leaves privlava_pg.server.Server.call in GD["privlava"].
CREATE OR REPLACE FUNCTION privlava._load() RETURNS pg_catalog.void
LANGUAGE plpython3u SET search_path = pg_catalog, pg_temp
AS $$
import sys

libraries = @libraries@
if "privlava" not in GD:
    sys.path[:] = libraries + [path for path in sys.path if path not in libraries]
    try:
        from privlava_pg.server import Server
    except ImportError as error:
        plpy.error(
            "could not load privlava's Python package",
            detail=f"{error}. It was expected in {libraries[0]}.",
            hint="Install privlava on this server again, with make install or privlava install.",
            sqlstate="55000",
        )
    GD["privlava"] = Server(plpy, @python@).call
$$;
