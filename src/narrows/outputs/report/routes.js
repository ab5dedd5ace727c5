// The page of a route, of alternatives and of a front: one route is picked at a time.

const MOST_NUMBERED = 8; // Later alternatives have their number on the map only while they are picked.
const OTHER_ROUTES = "#9aa5b1";

function showRoutes(data) {
  if (!data.routes) {
    const { marks, legend } = waypointMarks(data);
    const cut = marksOf(data.cut ?? [], "diamond", COLOURS.red);
    if (cut.length) legend.push(["diamond", COLOURS.red, "the cut"]);
    const nodes = [...marks, ...cut].filter((mark) => "node" in mark).map(({ node }) => node);
    const edges = cut.filter((mark) => "arc" in mark).map(({ arc }) => arc % data.drawing?.edgeCount);
    return mapOf(data, [], { nodes, edges })?.show([], [...marks, ...cut], legend);
  }
  const routes = routesOf(data);
  const { alternatives } = data;
  const isChoice = routes.length > 1;
  const map = data.drawing && new RouteMap(data, routes);
  const panel = byId("panel");
  let picked = 0;

  const chart = data.points && addFrontChart(panel, data, pick, () => picked);
  const position = element("output", { id: "picked" });
  const step = (text, by) => button(text, () => pick(clamp(picked + by, 0, routes.length - 1)));
  if (isChoice) panel.append(element("div", { class: "controls" }, step("Previous", -1), position, step("Next", 1)));
  const list = isChoice && addRouteList(alternatives ? panel : byId("tables"), data, pick);
  const byClass = element("input", { id: "by-class", type: "checkbox" });
  if (map && alternatives && data.legend.length > 1) {
    const words = `Colour the picked route from “${data.legend[0][0]}” to “${data.legend.findLast(([text]) => text !== "not known")[0]}”`;
    byId("legend").after(element("label", { class: "tip" }, byClass, " ", words));
    byClass.addEventListener("change", () => pick(picked));
  }
  if (map && isChoice) {
    byId("hint").prepend("Press a line to pick its route. ");
    onRoutePress(map.atlas, routes.map(({ arcs }) => arcs), () => picked, pick);
  }
  const fillTotals = addTable(panel, "totals", "Totals");
  const profiles = element("div", { id: "profiles" });
  const undetailed = note(`Only the first ${data.details.length} routes have their directions and charts here.`);
  panel.append(profiles, undetailed);
  const fillSteps = addTable(byId("tables"), "steps", "Street by street", { leading: ["step"] });
  const fillLegs = addTable(byId("tables"), "legs", "Edges in travel order", { leading: ["from", "to"] });
  const fillReadings = addTable(byId("tables"), "readings", "Along the way");
  pick(0);

  function pick(place) {
    picked = place;
    const [totals, details] = [data.totals[place], data.details[place]];
    position.textContent = `Route ${(place + 1).toLocaleString("en")} of ${routes.length.toLocaleString("en")}`;
    chart?.markPoint(place);
    if (list) list.markRow(place);
    const columns = data.limits.some(Boolean) ? 3 : 2;
    fillTotals({
      head: ["measure", "total", "limit"].slice(0, columns),
      rows: data.measures.map((name, at) => [name, totals[at], data.limits[at]].slice(0, columns)),
    });
    fillSteps(details?.steps, Infinity);
    fillLegs(details?.steps ? null : { head: data.legs.head, rows: Array.from(routes[place].legs, (leg) => data.legs.rows[leg]) });
    fillReadings(details?.readings);
    undetailed.hidden = Boolean(details) || !(data.details[0].steps || data.details[0].profiles.length);
    profiles.replaceChildren();
    for (const series of details?.profiles ?? []) new Chart(profiles, 150).show({ ...series, ys: series.ys.map(Number), hasLine: true });
    map?.show(place, !alternatives || byClass.checked);
  }
}

/** Each route's legs, their arcs in the drawing, and their classes in the legend. */
function routesOf(data) {
  const [arcs, classCount] = [unpacked(data.arcs), data.legend.length];
  return unpackedRoutes(data.routes, arcs.length * classCount).map((codes) => {
    const legs = codes.map((code) => Math.floor(code / classCount));
    return { legs, arcs: legs.map((leg) => arcs[leg]), classes: codes.map((code) => code % classCount) };
  });
}

function waypointMarks({ ends, via }) {
  const marks = [...marksOf([ends[0]], "circle"), ...marksOf([ends[1]], "square"), ...marksOf(via, "diamond")];
  const legend = [["circle", COLOURS.ink, "start"], ["square", COLOURS.ink, "end"]];
  if (via.length) legend.push(["diamond", COLOURS.ink, "stop"]);
  return { marks, legend };
}

/** The table of all routes, in which a press on a row picks one. Returns what fills it. */
function addRouteList(parent, { alternatives, measures, totals }, pick) {
  const table = { head: ["route", ...measures], rows: totals.map((own, at) => [String(at + 1), ...own]) };
  if (alternatives) Object.assign(table, { colours: alternatives.colours, remarks: alternatives.descriptions });
  const fill = addTable(parent, "all", "All routes", { leading: ["route"], onPick: pick });
  fill(table);
  return fill;
}

/** The map of one or more routes, with the picked one on top. */
class RouteMap {
  constructor(data, routes) {
    const edges = Array.from(unpacked(data.arcs), (arc) => arc % data.drawing.edgeCount);
    Object.assign(this, { data, routes, isSmall: Boolean(data.drawing.names) });
    this.layers = routes.length > 1 ? [{ edges, colour: OTHER_ROUTES, width: 3 }] : [];
    this.atlas = mapOf(data, this.layers, { edges });
  }

  /** With `isByClass`, the picked route's colours are those of its edges' classes. Otherwise each route has its own. */
  show(picked, isByClass) {
    const { data, routes } = this;
    const { arcs } = routes[picked];
    const { lines, legend } = isByClass ? this.linesByClass(picked) : this.linesByRoute(picked);
    const waypoints = waypointMarks(data);
    const stops = marksOf(data.stops[picked], "circle", "#e69f00");
    const worst = data.worst[picked].map(({ words, position, share }) => ({ name: words, arc: arcs[position], share }));
    const streets = (data.details[picked]?.streets ?? []).map(({ name, positions }) => ({ name, arcs: positions.map((at) => arcs[at]) }));
    legend.push(...waypoints.legend);
    if (stops.length) legend.push(["circle", "#e69f00", "stop to fill up"]);
    if (worst.length) {
      const nouns = new Set(data.worst[picked].map(({ measure }) => (measure ? "bottleneck" : "steepest point")));
      legend.push(["diamond", COLOURS.red, [...nouns].join(" or ")]);
    }
    // The backdrop's names keep clear of the labels, so it is painted again.
    if (data.drawing.surroundings) this.atlas.setLayers(this.layers);
    const marks = [...waypoints.marks, ...stops, ...marksOf(worst, "diamond", COLOURS.red), ...this.badges(picked, isByClass), ...streets];
    this.atlas.show(lines, [...marks, ...this.passedNodes(marks)], legend);
  }

  /** On a small network, marks for the routes' nodes that have none yet, so that their names are set before other nodes'. */
  passedNodes(marks) {
    const nodes = this.isSmall ? unpacked(this.data.passed).filter((node) => marks.every((mark) => mark.node !== node)) : [];
    return Array.from(nodes, (node) => dotMark(this.data.drawing.names[node], node));
  }

  linesByClass(picked) {
    const { arcs, classes } = this.routes[picked];
    const isChoice = this.routes.length > 1;
    const lines = this.data.legend.map(([text, colour], rank, all) => ({
      arcs: arcs.filter((_, at) => classes[at] === rank),
      colour,
      text: isChoice && text === "route" ? "picked route" : text,
      width: 4.5 + (2 * rank) / Math.max(all.length - 1, 1),
      hasArrows: this.isSmall,
    }));
    const legend = lines.filter((line) => line.arcs.length).map(({ colour, text }) => ["line", colour, text]);
    if (isChoice) legend.push(["line", OTHER_ROUTES, "other routes"]);
    if (this.data.drawing.surroundings) lines.unshift({ arcs, colour: "#fff", width: 9 });
    return { lines, legend };
  }

  /** Where routes share an edge, it has the colour of the picked one, or else of the best. */
  linesByRoute(picked) {
    const { colours } = this.data.alternatives;
    const drawn = new Set();
    const lines = this.numbered(picked).map((position) => {
      const arcs = this.routes[position].arcs.filter((arc) => !drawn.has(arc));
      for (const arc of arcs) drawn.add(arc);
      return { arcs, colour: colours[position], width: position === picked ? 5 : 4, hasArrows: this.isSmall && position === picked };
    });
    const legend = this.numbered(picked)
      .sort((one, other) => one - other)
      .map((position) => ["line", colours[position], `route ${position + 1}${position === picked ? " (picked)" : ""}`]);
    if (legend.length < this.routes.length) legend.push(["line", OTHER_ROUTES, "other routes"]);
    const [top, ...others] = lines;
    return { lines: [...others.reverse(), { arcs: top.arcs, colour: COLOURS.ink, width: 7 }, top], legend };
  }

  /** The positions of the alternatives that have a number on the map, the picked one first. */
  numbered(picked) {
    return [...new Set([picked, ...this.routes.slice(0, MOST_NUMBERED).keys()])];
  }

  /** Each alternative's number, where it differs from the others. */
  badges(picked, isByClass) {
    const { colours, numberedAt } = this.data.alternatives ?? {};
    const positions = colours ? this.numbered(picked).filter((position) => numberedAt[position] !== null) : [];
    return positions.sort((one, other) => one - other).map((position) => ({
      name: String(position + 1),
      arc: this.routes[position].arcs[numberedAt[position]],
      share: 0.5,
      badge: isByClass ? COLOURS.ink : colours[position],
      route: position,
    }));
  }
}

/** The chart is a slider over the front's points. With more than two objectives, the reader chooses its axes. */
function addFrontChart(parent, { axes, points }, pick, picked) {
  const chart = new Chart(parent, innerWidth > 800 ? 320 : 200);
  const choices = [0, 1].map((chosen) => {
    const select = element("select", {}, ...axes.map((name) => element("option", {}, name)));
    select.selectedIndex = chosen;
    select.addEventListener("change", show);
    return select;
  });
  if (axes.length > 2) {
    parent.append(element("div", { class: "controls" }, element("label", {}, "Across ", choices[0]), element("label", {}, "Up ", choices[1])));
  }
  parent.append(tip("Pick a point on the chart, or use the arrow keys, to see its route."));
  filled(chart.svg, { id: "front", tabindex: 0, role: "slider", "aria-valuemin": 1, "aria-valuemax": points.length }, []);

  function show() {
    const [across, up] = choices.map((select) => select.selectedIndex);
    const [xs, ys] = [across, up].map((axis) => points.map((point) => Number(point[axis])));
    chart.show({ xs, ys, xLabel: axes[across], yLabel: axes[up], hasDots: true });
    markPoint(picked());
  }

  function markPoint(place) {
    chart.mark(chart.series.xs[place], chart.series.ys[place]);
    const text = axes.map((name, axis) => `${name}: ${rounded(Number(points[place][axis]))}`).join(", ");
    filled(chart.svg, { "aria-valuenow": place + 1, "aria-valuetext": text }, []);
  }

  chart.onPick((x, y) => {
    const { xs, ys } = chart.series;
    pick(nearest(points.length, (at) => Math.hypot(chart.x(xs[at]) - x, chart.y(ys[at]) - y)));
  });
  onStepKeys(chart.svg, points.length, picked, pick);
  show();
  return { markPoint };
}
