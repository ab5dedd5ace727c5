"""The argument ``turns``."""

import os
from typing import Any

from narrows.errors import InputError
from narrows.model.frames import to_table
from narrows.model.network_data import NetworkData
from narrows.model.turns import checked_turns, joined_turns


def with_turns(net: NetworkData, given: Any) -> NetworkData:
    """A table adds to the network's own turns, and False takes those away."""
    if given is None or given is False:
        return net if given is None else net.with_turns(None)
    if given is True:
        raise InputError("turns must be a table of banned turns, or False. A file's own hold unless it is False.")
    from narrows.readers.files import load
    from narrows.readers.tables.movements import are_movements, banned_by_movements, turn_sheet

    is_path = isinstance(given, (str, os.PathLike))
    table = turn_sheet(load(given), None) if is_path else to_table(given, "the table of turns")
    turns = banned_by_movements(net, table) if are_movements(table) else checked_turns(table, net.graph.edge_count)
    return net.with_turns(joined_turns(net.metadata.turns, turns))
