"""What the command shows. Results go to standard output, and all else to standard error."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    SpinnerColumn,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)
from rich.table import Column, Table
from rich.text import Text

from privlava_pg.database.client import Listener
from privlava_pg.records import PlanItem

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_UNBOUNDED = 10_000
_HEADINGS = {
    "table": "Tables",
    "key": "Keys",
    "column": "Columns",
    "budget": "Budget",
    "estimate": "Estimates",
    "advice": "Advice",
}


def console(*, stderr: bool = False) -> Console:
    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = _UNBOUNDED
    return made


def printable(text: str | None) -> str:
    """Names come from the database, and must not be able to steer the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text or "")


def say(to: Console, level: str, message: str, detail: str | None, hint: str | None) -> None:
    """A message as psql lays it out."""
    style = {"ERROR": "bold red", "WARNING": "bold yellow"}.get(level, "dim")
    for label, text in ((level, message), ("DETAIL", detail), ("HINT", hint)):
        if text:
            lines = "\n".join(map(printable, text.split("\n")))
            to.print(Text.assemble((f"{label}:  ", style), lines), soft_wrap=True)


class _Screen(Listener):
    def __init__(self, bar: Progress, label: str, quiet: bool):
        self._bar = bar
        self._task = bar.add_task(label, total=None)
        self._quiet = quiet

    def notice(self, message: str) -> None:
        if not self._quiet:
            say(self._bar.console, "NOTICE", message, None, None)

    def warning(self, message: str, *, detail: str | None = None, hint: str | None = None) -> None:
        say(self._bar.console, "WARNING", message, detail, hint)

    def progress(self, stage: str, table: str | None, done: float) -> None:
        label = printable(f"{stage} {table}" if table else stage)
        self._bar.update(self._task, description=label, total=1, completed=min(done, 0.999))


@contextmanager
def progress_bar(label: str, *, quiet: bool) -> Iterator[Listener]:
    """A listener that prints messages, above a bar if standard error is a terminal."""
    screen = console(stderr=True)
    columns = (
        SpinnerColumn(),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    hidden = quiet or not screen.is_terminal
    with Progress(*columns, console=screen, transient=True, disable=hidden) as bar:
        yield _Screen(bar, label, quiet)


def show_rows(rows: Iterable[Sequence[str | None]], header: Sequence[str] = ()) -> None:
    """Aligned columns, without those that are empty throughout."""
    cells = [[printable(cell) for cell in row] for row in ([header] if header else []) + [*rows]]
    used = [index for index, column in enumerate(zip(*cells, strict=True)) if any(column)]
    table = Table.grid(*(Column(overflow="fold") for _ in used), padding=(0, 2))
    for number, row in enumerate(cells):
        style = "bold" if header and number == 0 else None
        table.add_row(*(Text(row[index]) for index in used), style=style)
    screen = console()
    with screen.capture() as captured:
        screen.print(table)
    screen.file.writelines(f"{line.rstrip()}\n" for line in captured.get().splitlines())


def show_plan(items: Sequence[PlanItem]) -> None:
    screen = console()
    for kind, section in groupby(items, key=lambda item: item.kind):
        screen.print(_HEADINGS[kind], style="bold underline")
        if kind == "advice":
            for item in section:
                screen.print(printable(_described(item)))
                if item.statement:
                    screen.print(f"    {printable(item.statement)}", style="cyan", soft_wrap=True)
        else:
            show_rows((item.table_name, item.subject, _described(item)) for item in section)
        screen.print()
    if any(item.exact for item in items):
        screen.print("* From exact counts: not private, and for the curator alone.", style="dim")


def _described(item: PlanItem) -> str:
    return f"{item.description} *" if item.exact else item.description
