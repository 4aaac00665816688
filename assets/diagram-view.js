// A diagram's traces as the user has chosen to see them: some buses only, or branches coloured by voltage level.
(() => {
  const api = (window.opfdashDiagram ||= {});
  const LEVEL_COLOURS = ["#d9480f", "#2f7fd1", "#009e73", "#e69f00", "#8a63d2"];
  const [GREY, FADED] = ["#8590a2", "rgba(133,144,162,0.16)"];
  const CLOSE_UP = { buses: 60, marker: 11, line: 1.6 };

  const blankLine = (line) => ({ type: "scatter", mode: "lines", x: [], y: [], line, hoverinfo: "skip", showlegend: false });

  // Hands each branch of a trace to the trace that `choose` gives for its two buses.
  function deal({ x, y }, network, choose) {
    let start = 0;
    x.forEach((value, end) => {
      if (value !== null) return;
      if (end > start) {
        const target = choose(network.busAt(x[start], y[start]), network.busAt(x[end - 1], y[end - 1]));
        target.x.push(...x.slice(start, end + 1));
        target.y.push(...y.slice(start, end + 1));
      }
      start = end + 1;
    });
  }

  api.only = (data, network, kept) => {
    const rest = blankLine({ color: FADED, width: 1 });
    const close = kept.size <= CLOSE_UP.buses;
    const traces = data.map((trace) => {
      const those = (keeps) => ({ ...trace, x: trace.x.map((x, i) => (keeps(i) ? x : null)) });
      switch (trace.meta?.role) {
        case "branches": {
          const width = close ? Math.max(trace.line.width, CLOSE_UP.line) : trace.line.width;
          const shown = { ...trace, x: [null], y: [null], line: { ...trace.line, width } };
          deal(trace, network, (from, to) => (kept.has(from) && kept.has(to) ? shown : rest));
          return shown;
        }
        case "buses": {
          const size = close ? Math.max(trace.marker.size, CLOSE_UP.marker) : trace.marker.size;
          return { ...those((i) => kept.has(network.busAt(trace.x[i], trace.y[i]))), marker: { ...trace.marker, size } };
        }
        case "flows":
          return those((i) => kept.has(network.links[2 * i]) && kept.has(network.links[2 * i + 1]));
        case "beside":
          return those((i) => kept.has(trace.meta.buses[i]));
        case "index":
          return those((i) => kept.has(i));
        default:
          return trace;
      }
    });
    return [rest, ...traces];
  };

  // The levels with the most branches get a colour each. Transformers and other levels stay grey.
  api.byLevel = (data, network) => {
    const { kv, links } = network;
    const counts = new Map(network.levels.map((level) => [level, 0]));
    for (let k = 0; k < links.length; k += 2) {
      const level = kv[links[k]];
      if (level && level === kv[links[k + 1]]) counts.set(level, counts.get(level) + 1);
    }
    const commonest = network.levels.filter((level) => counts.get(level)).sort((a, b) => counts.get(b) - counts.get(a));
    const coloured = commonest.slice(0, LEVEL_COLOURS.length).sort((a, b) => b - a);
    const lines = new Map(
      coloured.map((level, n) => {
        const line = blankLine({ color: LEVEL_COLOURS[n], width: n ? 1.1 : 1.8 });
        return [level, { ...line, name: `${level} kV`, showlegend: true, legendrank: n, meta: { role: "branches" } }];
      }),
    );
    const rest = { ...blankLine({ color: GREY, width: 0.8 }), meta: { role: "branches" } };
    const others = [];
    for (const trace of data) {
      const role = trace.meta?.role;
      if (role === "branches" && trace.name !== "open") {
        deal(trace, network, (from, to) => (kv[from] === kv[to] && lines.get(kv[from])) || rest);
      } else if (role === "flows") others.push({ ...trace, marker: { ...trace.marker, color: GREY } });
      else others.push({ ...trace, showlegend: false });
    }
    return [rest, ...[...lines.values()].reverse(), ...others];
  };
})();
