"""The one way in which the engine talks to PostgreSQL."""
