"""A made-up map: from 5 to 6 over some narrow steps, or round by a ramp that runs one way."""


def _way(number, nodes, **tags):
    members = "".join(f'<nd ref="{node}"/>' for node in nodes)
    return f'<way id="{number}">{members}' + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()) + "</way>"


_PLACES = {1: (8, 50), 2: (8.001, 50), 3: (8.002, 50), 4: (8.001, 50.002), 5: (7.999, 50), 6: (8.003, 50)}
HILL = "\n".join(
    [
        '<osm version="0.6">',
        *(f'<node id="{node}" lat="{lat}" lon="{lon}"/>' for node, (lon, lat) in _PLACES.items()),
        _way(11, [1, 2], highway="steps", width=0.6),
        _way(12, [2, 3], highway="footway", width=2),
        _way(13, [1, 4, 3], highway="footway", oneway="yes"),
        _way(14, [5, 1], highway="footway"),
        _way(15, [3, 6], highway="footway"),
        "</osm>",
    ]
)
