// The page of a ranking of failures: the worst on the map, the others by what they lose, and their table.

function showLosses(data) {
  const scale = data.drawing?.names ? 2 : 1.2;
  const others = data.lines.map(({ arcs, width }) => ({ arcs, colour: "#e69f00", width: scale * width }));
  const lines = [...others, { arcs: data.worst, colour: COLOURS.red, width: scale * 5 }];
  const legend = [
    data.worst.length && ["line", COLOURS.red, "the worst failure"],
    others.length && ["line", "#e69f00", "others: wider loses more"],
    data.otherNodes.length && ["diamond", "#e69f00", "other nodes"],
  ];
  const marks = [...marksOf(data.worstNodes, "diamond", COLOURS.red), ...marksOf(data.otherNodes, "diamond", "#e69f00")];
  mapOf(data, [], { edges: lines.flatMap(({ arcs }) => arcs), nodes: [] })?.show(lines, marks, legend.filter(Boolean));

  const figure = (name, at) => element("div", {}, element("dt", {}, name), element("dd", {}, data.figures[at]));
  byId("panel").append(element("dl", { class: "figures" }, ...["All demand", "Lost with no failure", "Lost at worst"].map(figure)));
  addTable(byId("tables"), "failures", "The failures that lose demand, the worst first")(data.table);
  if (data.table.more) byId("failures").append(note(`${data.table.more.toLocaleString("en")} more are left out here.`));
}
