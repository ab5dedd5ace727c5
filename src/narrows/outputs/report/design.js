// The page of a design: its loads and upgrades on the map, its curve, and three tables.

function showDesign(data) {
  const { curve, upgrades, users, loads } = data;
  const edges = data.lines.flatMap(({ arcs }) => arcs).map((arc) => arc % (data.drawing?.edgeCount ?? 1));
  const scale = data.drawing?.names ? 2 : 1.2;
  const lines = data.lines.map(({ arcs, width, is_upgraded: isUpgraded }) => ({ arcs, colour: isUpgraded ? COLOURS.blue : COLOURS.pale, width: scale * (width + 0.5) }));
  const hasUnchanged = data.lines.some((line) => !line.is_upgraded);
  const legend = [
    upgrades.rows.length && ["line", COLOURS.blue, "upgraded (wider carries more)"],
    hasUnchanged && ["line", COLOURS.pale, "not upgraded (wider carries more)"],
    data.binding.length && ["diamond", COLOURS.red, data.bindingLabel],
  ];
  const stranded = data.ends.length ? waypointMarks({ ends: data.ends, via: [] }) : { marks: [], legend: [] };
  const marks = [...stranded.marks, ...marksOf(data.binding, "diamond", COLOURS.red)];
  mapOf(data, [], { edges, nodes: [] })?.show(lines, marks, [...stranded.legend, ...legend.filter(Boolean)]);

  const panel = byId("panel");
  if (curve.length > 1) {
    const [xs, ys] = [curve.map(([cost]) => cost), curve.map(([, share]) => 100 * share)];
    const chart = new Chart(panel, innerWidth > 800 ? 320 : 200);
    chart.show({ xs, ys, xLabel: "budget", yLabel: "share of every demand (%)", hasLine: true, hasDots: curve.length <= 30 });
  }
  const figure = (name, at) => element("div", {}, element("dt", {}, name), element("dd", {}, data.figures[at]));
  panel.append(element("dl", { class: "figures" }, ...["Cost", "Share", "Edges to upgrade"].map(figure)), ...data.notes.map(finding));

  const tables = [
    ["upgrades", "What to upgrade", upgrades, ["added", "spent"]],
    ["users", "The demands that use an upgraded edge", users, ["carried"]],
    ["loads", "Each edge's load, the fullest first", loads, ["load", "full"]],
  ];
  for (const [id, title, table, figures] of tables) {
    addTable(byId("tables"), id, title, { leading: ["from", "to", ...figures] })(table);
    if (table.more) byId(id).append(note(`${table.more.toLocaleString("en")} more are left out here.`));
  }
}
