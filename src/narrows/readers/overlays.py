"""The layer of an overlay, which is rasters or polygons."""

import os
from typing import Any

from narrows.errors import InputError, quoted
from narrows.geo.overlays import with_polygons, with_raster_means
from narrows.model.network_data import NetworkData
from narrows.readers.polygons import polygons_of
from narrows.readers.rasters import is_raster, opened


def with_overlay(net: NetworkData, name: object, layer: Any, value: object) -> NetworkData:
    if not isinstance(name, str) or not isinstance(value, str | None):
        raise InputError(
            f"An overlay's name and value are names of columns, not {quoted(value if isinstance(name, str) else name)}."
        )
    if not is_raster(layer):
        if isinstance(layer, (list, tuple)) and any(isinstance(each, (str, os.PathLike)) for each in layer):
            raise InputError(f"The overlay {quoted(name)} has several files, and only rasters can be put together.")
        polygons = polygons_of(layer, net, "the table of polygons")
        return with_polygons(net, name, polygons.shapes, None if value is None else polygons.numbers(value))
    if value is not None:
        raise InputError(f"A raster has no column {quoted(value)}; its first band is used. Leave out the value.")
    with opened(layer) as rasters:
        return with_raster_means(net, name, rasters)
