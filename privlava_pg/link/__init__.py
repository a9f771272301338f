"""Gives synthetic rows their keys and their further parents. Reads no private row."""

from privlava_pg.link.order import public_order

__all__ = ["public_order"]
