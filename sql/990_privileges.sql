-- Curators call and read everything. Each table's own file grants what they may write.
REVOKE ALL ON SCHEMA privlava FROM PUBLIC;
REVOKE ALL ON ALL TABLES IN SCHEMA privlava FROM PUBLIC;
REVOKE ALL ON ALL ROUTINES IN SCHEMA privlava FROM PUBLIC;

GRANT USAGE ON SCHEMA privlava TO privlava_curator;
GRANT SELECT ON ALL TABLES IN SCHEMA privlava TO privlava_curator;
GRANT SELECT ON ALL SEQUENCES IN SCHEMA privlava TO privlava_curator;
GRANT EXECUTE ON ALL ROUTINES IN SCHEMA privlava TO privlava_curator;
