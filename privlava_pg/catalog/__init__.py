"""What the DDL and the DBA's settings say. All of it is public knowledge."""
