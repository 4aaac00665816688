// Moves and recolours the marks of a chart that Plotly has drawn, which is ten times quicker than
// having it draw them again. It declines any change that would also alter an axis, a legend or the
// number of marks. Hover labels are not updated, so painting.js lets Plotly draw once things are still.
window.dash_clientside = window.dash_clientside || {};
(() => {
  const api = (window.dash_clientside.opfdash = window.dash_clientside.opfdash || {});
  const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
  const at = (values, i) => (Array.isArray(values) ? values[i] : values);

  function fixedPart({ x, y, hovertext, marker: { color, angle, ...marker } = {}, ...rest }) {
    return [marker, rest];
  }

  function keepsRange(axis, key, before, after) {
    if (!axis.autorange) return true;
    const slack = 1e-4 * Math.abs(axis.range[1] - axis.range[0]);
    const [old, now] = [before, after].map((data) => data.flatMap((trace) => trace[key]).filter((v) => v !== null));
    const end = (values, pick) => values.reduce((a, b) => pick(a, b), values[0]);
    return [Math.min, Math.max].every((pick) => Math.abs(end(old, pick) - end(now, pick)) <= slack);
  }

  // The scale's colours are written as #rrggbb.
  function colourOf({ color, colorscale, cmin, cmax }, i) {
    const value = at(color, i);
    if (typeof value !== "number") return value;
    const share = Math.min(Math.max((value - cmin) / (cmax - cmin), 0), 1);
    const upper = Math.max(colorscale.findIndex(([stop]) => stop >= share), 1);
    const [[from, low], [to, high]] = colorscale.slice(upper - 1, upper + 1);
    const channel = (hex, k) => parseInt(hex.slice(k, k + 2), 16);
    const mix = (k) => channel(low, k) + ((channel(high, k) - channel(low, k)) * (share - from)) / (to - from);
    return `rgb(${[1, 3, 5].map((k) => Math.round(mix(k)))})`;
  }

  function moveLine(group, { x, y, line, fill }, { xaxis, yaxis }) {
    const [first, ...others] = group.querySelectorAll("path.js-line");
    const steps = x.map((_, i) => {
      if (x[i] === null || y[i] === null) return "";
      const starts = i === 0 || x[i - 1] === null || y[i - 1] === null;
      return `${starts ? "M" : "L"}${xaxis.c2p(x[i])},${yaxis.c2p(y[i])}`;
    });
    if (line.shape || fill || !first) return false;
    first.setAttribute("d", steps.join(""));
    for (const path of others) path.setAttribute("d", "");
    return true;
  }

  function moveMarkers(marks, { x, y, marker }, drawn, { xaxis, yaxis }) {
    if (marks.length !== y.length || y.includes(null)) return false;
    marks.forEach((mark, i) => {
      const turn = (at(marker.angle, i) ?? 0) - (at(drawn.marker.angle, i) ?? 0);
      mark.setAttribute("transform", `translate(${xaxis.c2p(x[i])},${yaxis.c2p(y[i])}) rotate(${turn})`);
    });
    return true;
  }

  function moveBars(marks, { y }, { xaxis, yaxis }) {
    const ground = yaxis.c2p(0);
    marks.forEach((mark, i) => {
      const { p0, p1 } = mark.parentNode.__data__;
      mark.setAttribute("d", `M${xaxis.c2p(p0)},${ground}V${yaxis.c2p(y[i] ?? 0)}H${xaxis.c2p(p1)}V${ground}Z`);
    });
    return marks.length === y.length;
  }

  function retouchTrace(group, before, after, drawn, axes) {
    const moved = !same([before.x, before.y, before.marker?.angle], [after.x, after.y, after.marker?.angle]);
    const recoloured = !same(before.marker?.color, after.marker?.color);
    if (!moved && !recoloured) return true;
    if (!group) return false;
    const marks = group.querySelectorAll("path.point, .point > path");
    if (recoloured) {
      const { colorscale, cmin, symbol } = after.marker;
      if ((colorscale && cmin === undefined) || String(symbol).includes("open")) return false;
      marks.forEach((mark, i) => (mark.style.fill = colourOf(after.marker, i)));
    }
    if (!moved) return true;
    if (after.type === "bar") return !after.orientation && same(before.x, after.x) && moveBars(marks, after, axes);
    if (after.mode.includes("text")) return false;
    if (after.mode.includes("lines") && !moveLine(group, after, axes)) return false;
    return !after.mode.includes("markers") || moveMarkers(marks, after, drawn, axes);
  }

  // Whether `plot`, which shows the figure `before`, now shows `after`. If not, it must be drawn again.
  api.retouch = (plot, before, after) => {
    const axes = plot._fullLayout;
    if (window.opfdashDiagram.isAltered(plot)) return false;
    if (!same([before.layout, before.data.map(fixedPart)], [after.layout, after.data.map(fixedPart)])) return false;
    if (!["x", "y"].every((key) => keepsRange(axes[`${key}axis`], key, before.data, after.data))) return false;
    const groups = new Map();
    for (const group of plot.querySelectorAll(".cartesianlayer g.trace")) groups.set(group.__data__[0].trace.index, group);
    return after.data.every((trace, i) => retouchTrace(groups.get(i), before.data[i], trace, plot.data[i], axes));
  };
})();
