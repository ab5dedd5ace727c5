// The page of a route, of alternatives and of a front: one route is picked at a time.

function showRoutes(data) {
  const waypoints = [...marksOf([data.ends[0]], "circle"), ...marksOf([data.ends[1]], "square"), ...marksOf(data.via, "diamond")];
  const keys = [["circle", COLOURS.ink, "start"], ["square", COLOURS.ink, "end"], ...(data.via.length ? [["diamond", COLOURS.ink, "stop"]] : [])];
  if (!data.routes) return mapOf(data, [], { nodes: waypoints.map(({ node }) => node) })?.show([], waypoints, keys);
  const arcs = unpacked(data.arcs);
  const routes = unpackedRoutes(data.routes, arcs.length);
  const edges = Array.from(arcs, (arc) => arc % (data.drawing?.edgeCount ?? 1));
  const isChoice = routes.length > 1;
  const others = { edges, colour: COLOURS.pale, width: data.drawing?.names ? 4 : 3.5 };
  const map = mapOf(data, isChoice ? [others] : [], { edges });

  const panel = byId("panel");
  let picked = 0;
  const chart = data.points && addFrontChart(panel, data, pick, () => picked);
  const position = element("output", { id: "picked" });
  const step = (text, by) => button(text, () => pick(clamp(picked + by, 0, routes.length - 1)));
  if (isChoice) panel.append(element("div", { class: "controls" }, step("Previous", -1), position, step("Next", 1)));
  const fillTotals = addTable(panel, "totals", "Totals");
  const profiles = element("div", { id: "profiles" });
  panel.append(profiles);
  if (isChoice) {
    const rows = data.totals.map((totals, at) => [String(at + 1), ...totals]);
    addTable(byId("tables"), "all", "All routes")({ head: ["route", ...data.measures], rows });
  }
  const fillSteps = addTable(byId("tables"), "steps", "Street by street");
  const fillLegs = addTable(byId("tables"), "legs", "Edges in travel order");
  const fillReadings = addTable(byId("tables"), "readings", "Along the way");
  pick(0);

  function pick(place) {
    picked = place;
    const [route, totals, details] = [routes[place], data.totals[place], data.details[place]];
    position.textContent = `Route ${(place + 1).toLocaleString("en")} of ${routes.length.toLocaleString("en")}`;
    chart?.markPoint(place);
    const columns = data.limits.some(Boolean) ? 3 : 2;
    fillTotals({
      head: ["measure", "total", "limit"].slice(0, columns),
      rows: data.measures.map((name, at) => [name, totals[at], data.limits[at]].slice(0, columns)),
    });
    fillSteps(details?.steps, Infinity);
    fillLegs(details?.steps ? null : { head: data.legs.head, rows: Array.from(route, (leg) => data.legs.rows[leg]) });
    fillReadings(details?.readings);
    profiles.replaceChildren();
    for (const series of details?.profiles ?? []) new Chart(profiles, 140).show({ ...series, ys: series.ys.map(Number), hasLine: true });

    const worst = Object.entries(data.bottlenecks[place]).map(([name, at]) => ({ name, arc: arcs[route[at]] }));
    const stops = details?.stops ?? [];
    const [legend, classes] = details ? [details.legend, unpacked(details.classes)] : [[["route", COLOURS.blue]], []];
    const taken = route.map((leg) => arcs[leg]);
    const lines = legend.map(([text, colour], rank) => ({
      arcs: taken.filter((_, at) => (classes[at] ?? 0) === rank),
      colour,
      text: isChoice && text === "route" ? "picked route" : text,
      width: 4.5 + (2 * rank) / Math.max(legend.length - 1, 1),
      hasArrows: Boolean(data.drawing?.names),
    }));
    map?.show(
      [...(data.drawing.surroundings ? [{ arcs: taken, colour: "#fff", width: 9 }] : []), ...lines],
      [...waypoints, ...marksOf(stops, "circle", "#e69f00"), ...marksOf(worst, "diamond", COLOURS.red)],
      [
        ...lines.filter((line) => line.arcs.length).map(({ colour, text }) => ["line", colour, text]),
        isChoice && ["line", COLOURS.pale, "other routes"],
        ...keys,
        stops.length && ["circle", "#e69f00", "stop to fill up"],
        worst.length && ["diamond", COLOURS.red, "bottleneck"],
      ].filter(Boolean),
    );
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
  parent.append(note("Pick a point on the chart, or use the arrow keys, to see its route."));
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
