"""Networks that ``Network.save`` stored, with their prepared indexes."""

import warnings

import numpy as np

from narrows.errors import InputError, quoted
from narrows.model.network_data import NetworkData
from narrows.readers.files import File
from narrows.readers.formats import Options
from narrows.storage.container import Damage, Unpacker, damaged
from narrows.storage.groundwork import unpack_groundwork, unpack_numbering
from narrows.storage.indexes import unpack_indexes
from narrows.storage.tables import unpack_network

#: What comes of a header that has the wrong shape, or a value that its type does not take.
_MALFORMED = (ArithmeticError, LookupError, OSError, RecursionError, TypeError, ValueError)


def read(files: list[File], options: Options) -> NetworkData:
    """Unlike other readers it builds the network itself, since an index is checked against the graph."""
    (file,) = files
    try:
        unpacker = Unpacker(file.name, file.saved or memoryview(file.data))
        with np.errstate(over="raise"):
            contents = unpack_network(unpacker, file.name)
        net = contents.to_data(options.directed, unpack_numbering(unpacker, contents))
        unpack_groundwork(unpacker, net)
        hierarchies = unpack_indexes(unpacker, net.graph)
    except InputError:
        raise
    except (Damage, *_MALFORMED) as error:
        fault = error if isinstance(error, Damage) else f"its header cannot be used ({quoted(str(error))})"
        raise damaged(file.name, fault) from None
    if hierarchies is None:
        cause = "another release" if net.graph.directed == contents.directed else "another direction of travel"
        warnings.warn(
            f"{file.name}: its indexes were made for {cause}, and are left out. Prepare it again for quick queries.",
            stacklevel=3,
        )
    net.hierarchies.update(hierarchies or {})
    return net
