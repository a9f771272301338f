"""`python -m privlava_pg` is the `privlava` command."""

from privlava_pg.cli import main

main(prog_name="privlava")
