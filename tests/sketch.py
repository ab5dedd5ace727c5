"""Made-up maps, drawn in metres east and north of where the equator meets the prime meridian."""

import math
import shlex
import warnings
from xml.sax.saxutils import quoteattr

import numpy as np
import rasterio
import shapely

import narrows

DEGREE = math.radians(6_371_008.8)


def at(x, y):
    return narrows.Place(lat=y / DEGREE, lon=x / DEGREE)


def in_degrees(shape):
    return shapely.transform(shape, lambda points: points / DEGREE)


def lines(*drawn, directed=False, **columns):
    """A network with an edge for each list of points. A node's id is its place, as in "100 0"."""
    ends = {f"{x} {y}": (x / DEGREE, y / DEGREE) for line in drawn for x, y in (line[0], line[-1])}
    edges = {name: ["{} {}".format(*line[end]) for line in drawn] for name, end in (("source", 0), ("target", -1))}
    shapes = [shapely.LineString(line) for line in drawn]
    edges |= {"length": [shape.length for shape in shapes], "geometry": list(map(in_degrees, shapes))}
    nodes = dict(zip(("id", "lon", "lat"), (list(ends), *map(list, zip(*ends.values(), strict=True))), strict=True))
    return narrows.Network(edges | columns, nodes, directed=directed)


def write_raster(path, value_at, west=-500, north=500, size=100, cell=10, **options):
    """A GeoTIFF whose cells hold a function of their middles."""
    x, y = np.meshgrid(west + cell * (np.arange(size) + 0.5), north - cell * (np.arange(size) + 0.5))
    transform = rasterio.Affine(*np.array([cell, 0, west, 0, -cell, north]) / DEGREE)
    options = {"crs": "EPSG:4326", "transform": transform, "dtype": "float64"} | options
    with rasterio.open(path, "w", "GTiff", size, size, 1, **options) as file:
        file.write(np.broadcast_to(value_at(x, y), x.shape).astype(options["dtype"]), 1)
    return path


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return function(*arguments, **options)


class Sketch:
    """An OpenStreetMap file. Tags are written ``key=value key='two words'``."""

    def __init__(self):
        self.ids, self._tags, self._ways, self._relations = {}, {}, [], []

    def node(self, point, tags=""):
        id = self.ids.setdefault(point, len(self.ids) + 1)
        self._tags[id] = tags or self._tags.get(id, "")
        return id

    def way(self, points, tags="highway=residential"):
        self._ways.append("".join(f'<nd ref="{self.node(point)}"/>' for point in points) + _tags(tags))
        return len(self._ways)

    def block(self, west, south, east, north, tags="building=yes"):
        return self.way([(west, south), (east, south), (east, north), (west, north), (west, south)], tags)

    def relation(self, members, tags):
        """A member is a role with a way's id or a node's point."""
        kinds = [("node", self.node(each)) if isinstance(each, tuple) else ("way", each) for _, each in members]
        parts = zip(kinds, members, strict=True)
        text = "".join(f'<member type="{kind}" ref="{id}" role="{role}"/>' for (kind, id), (role, _) in parts)
        self._relations.append(text + _tags(tags))

    def save(self, path):
        elements = [
            f'<node id="{id}" lat="{y / DEGREE:.7f}" lon="{x / DEGREE:.7f}">{_tags(self._tags[id])}</node>'
            for (x, y), id in self.ids.items()
        ]
        for kind, texts in (("way", self._ways), ("relation", self._relations)):
            elements += [f'<{kind} id="{id}">{text}</{kind}>' for id, text in enumerate(texts, 1)]
        path.write_text("\n".join(['<osm version="0.6">', *elements, "</osm>\n"]))
        return path


def _tags(text):
    pairs = (tag.split("=", 1) for tag in shlex.split(text))
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in pairs)
