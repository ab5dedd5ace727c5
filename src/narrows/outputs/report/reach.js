// The page of a reach map: its areas, or its nodes coloured by their value; and how many lie within each value.

// Viridis, from best to worst.
const RAMP = ["#440154", "#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0da39", "#e8d51b"];

/** Each area is filled only outside the one before, so that the map shows through all alike. */
function showAreas(data, sources, source) {
  const { colours, rows } = data.areas;
  const shapes = data.drawing.areas.map((pair) => pair.map((each) => new Shapes(each)));
  const layers = [
    ...shapes.map(([band], at) => ({ shapes: band, items: band.items, colour: colours[at], isArea: true, opacity: 0.27 })),
    ...shapes.map(([, rings], at) => ({ shapes: rings, items: rings.items, colour: colours[at], width: 1.5 })).reverse(),
  ];
  const widest = shapes.at(-1)[1];
  const legend = rows.map(([text], at) => ["square", `${colours[at]}77`, text]);
  mapOf(data, layers, { box: widest.box(widest.items) }).show([], sources, [source, ...legend]);
  addTable(byId("panel"), "areas", "Areas")(data.areas);
}

function showReach(data) {
  const [nodes, values] = [unpacked(data.nodes), data.values.map(Number)];
  const [least, most] = extent(values);
  const step = roundStep((most - least || Math.abs(most) || 1) / (RAMP.length - 1));
  const first = Math.floor(least / step);
  const count = clamp(Math.ceil(most / step) - first, 1, RAMP.length);
  const radius = data.drawing?.names ? 9 : nodes.length > 10000 ? 1.5 : nodes.length > 500 ? 2.5 : 4;
  const bands = Array.from({ length: count }, (_, at) => {
    const rank = data.moreIsBetter ? count - 1 - at : at;
    const colour = RAMP[Math.round((rank * (RAMP.length - 1)) / Math.max(count - 1, 1))];
    return { nodes: [], colour, radius, text: `${numberText((first + at) * step)} to ${numberText((first + at + 1) * step)}` };
  });
  values.forEach((value, at) => bands[clamp(Math.ceil(value / step) - first - 1, 0, count - 1)].nodes.push(nodes[at]));
  const legend = bands.filter((band) => band.nodes.length).map(({ colour, text }) => ["circle", colour, text]);
  const [sources, source] = [marksOf(data.sources, "diamond", COLOURS.red), ["diamond", COLOURS.red, "source"]];
  if (data.areas.rows.length) showAreas(data, sources, source);
  else mapOf(data, bands, { nodes })?.show([], sources, [source, ["circle", "transparent", `${data.measure}:`], ...legend]);
  if (!values.length) return;

  const sorted = values.toSorted((one, other) => (data.moreIsBetter ? other - one : one - other) || 0);
  const [xs, ys] = [[], []];
  sorted.forEach((value, at) => {
    if (!Number.isFinite(value) || value === sorted[at + 1]) return;
    xs.push(value, value);
    ys.push(ys.at(-1) ?? at + 1, at + 1);
  });
  if (xs.length) {
    const yLabel = `nodes reached with this value or ${data.moreIsBetter ? "more" : "less"}`;
    new Chart(byId("panel"), 280).show({ xs, ys, xLabel: data.measure, yLabel, hasLine: true, hasDots: xs.length === 2 });
  }
  const shown = data.table.rows.length;
  addTable(byId("tables"), "reached", shown < values.length ? `The best ${shown.toLocaleString("en")} nodes` : "Nodes reached")(data.table);
}
