"""Errors as a DBA sees them: a SQLSTATE, the cause and the remedy."""

from enum import StrEnum


class State(StrEnum):
    """The SQLSTATEs that privlava raises, under PostgreSQL's names for them."""

    FEATURE_NOT_SUPPORTED = "0A000"
    NULL_VALUE_NOT_ALLOWED = "22004"
    INVALID_PARAMETER_VALUE = "22023"
    INTEGRITY_CONSTRAINT_VIOLATION = "23000"
    READ_ONLY_SQL_TRANSACTION = "25006"
    DEPENDENT_OBJECTS_STILL_EXIST = "2BP01"
    EXTERNAL_ROUTINE_EXCEPTION = "38000"
    INVALID_SCHEMA_NAME = "3F000"
    INSUFFICIENT_PRIVILEGE = "42501"
    UNDEFINED_OBJECT = "42704"
    INVALID_FOREIGN_KEY = "42830"
    DUPLICATE_SCHEMA = "42P06"
    DISK_FULL = "53100"
    OUT_OF_MEMORY = "53200"
    CONFIGURATION_LIMIT_EXCEEDED = "53400"
    PROGRAM_LIMIT_EXCEEDED = "54000"
    OBJECT_NOT_IN_PREREQUISITE_STATE = "55000"
    OBJECT_IN_USE = "55006"
    INTERNAL_ERROR = "XX000"


class PrivlavaError(Exception):
    """A refusal or a failure that is explained to the user. It never holds a source value."""

    def __init__(self, sqlstate: str, message: str, *, hint: str, detail: str | None = None):
        super().__init__(message)
        self.sqlstate = str(sqlstate)
        self.message = message
        self.hint = hint
        self.detail = detail


class DatabaseError(Exception):
    """A statement failed. Its text may quote a source value, so show it with care."""

    def __init__(self, sqlstate: str, message: str, constraint: str | None = None):
        super().__init__(message)
        self.sqlstate = sqlstate
        self.message = message
        self.constraint = constraint
