"""What the names of tables and columns suggest. It only ever leads to advice."""

import re

from privlava_pg.catalog.schema import Column, Table

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_PEOPLE = frozenset({
    "account", "applicant", "child", "children", "citizen", "client", "contact", "customer",
    "donor", "employee", "family", "guest", "household", "member", "owner", "patient", "people",
    "person", "profile", "resident", "respondent", "staff", "student", "subscriber", "user",
    "visitor", "voter", "worker",
})  # fmt: skip
_PERSONAL = frozenset({
    "address", "age", "birth", "birthday", "birthdate", "dob", "email", "firstname", "forename",
    "gender", "iban", "lastname", "login", "mobile", "passport", "password", "phone", "salary",
    "secret", "sex", "ssn", "surname", "telephone", "token", "username",
})  # fmt: skip
_LABELS = frozenset({"code", "description", "label", "name", "title"})
_TEXT = frozenset({"text", "varchar", "bpchar", "citext", "name"})


def words(name: str) -> tuple[str, ...]:
    """A name's words in the singular, whether it is in snake case or in camel case."""
    return tuple(_singular(word.lower()) for word in _WORD.findall(name))


def is_about_people(table: Table) -> bool:
    def is_personal(column: Column) -> bool:
        found = set(words(column.name))
        return bool(found & _PERSONAL or ("name" in found and found & {"first", "last", "full"}))

    return bool(_PEOPLE & set(words(table.name)[-1:])) or any(map(is_personal, table.columns))


def has_label(table: Table) -> bool:
    """Whether its rows are named things."""
    return any(
        _is_text(column) and set(words(column.name)[-1:]) & {*_LABELS, *words(table.name)[-1:]}
        for column in table.columns
    )


def _is_text(column: Column) -> bool:
    return column.type.base in _TEXT


def _singular(word: str) -> str:
    if word.endswith("ies"):
        return f"{word[:-3]}y"
    if word.endswith(("sses", "uses", "xes", "ches", "shes")):
        return word[:-2]
    return word if word.endswith(("ss", "us")) else word.removesuffix("s") or word
