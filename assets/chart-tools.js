// What every chart offers: the whole window, larger type, and a download for print.
(() => {
  const LARGER = { projector: 1.2, enlarged: 1.5 };
  const PRINT = { width: 1000, height: 620, mapHeight: 820, scale: 3, type: 1.4, line: 19, ink: "#1d2939" };
  const LARGE_TYPE_KEY = "opfdash-large-type";
  const root = document.documentElement;
  const drawn = new WeakMap(); // each plot's last figure, as it was given
  const icon = (path) => ({ width: 24, height: 24, path });

  // A copy in which every font is larger. Arrays of numbers are shared.
  function withLargerType(value, factor, key = "") {
    if (Array.isArray(value)) {
      return typeof value[0] === "object" ? value.map((each) => withLargerType(each, factor)) : value;
    }
    if (value?.constructor !== Object) return value;
    const copy = Object.fromEntries(Object.entries(value).map(([name, each]) => [name, withLargerType(each, factor, name)]));
    if (key.endsWith("font") && typeof copy.size === "number") copy.size *= factor;
    if (key === "margin") for (const side of ["l", "b"]) if (copy[side]) copy[side] *= factor;
    return copy;
  }

  function typeFactor(plot) {
    if (plot.closest("[data-enlarged]")) return LARGER.enlarged;
    return "large" in root.dataset ? LARGER.projector : 1;
  }

  function redraw(within) {
    for (const plot of within.querySelectorAll(".js-plotly-plot")) {
      if (drawn.has(plot)) Plotly.react(plot, drawn.get(plot));
    }
  }

  function enlarge(element) {
    const frame = element.closest(".card:has(> .chart)") || element.closest(".chart");
    const enlarged = frame.toggleAttribute("data-enlarged");
    frame.querySelector("[data-enlarge]")?.setAttribute("aria-pressed", enlarged);
    redraw(frame);
  }

  const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  const asFileName = (text) => text.toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("-").slice(0, 100) || "chart";

  function titleOf(plot) {
    const heading = plot.closest(".card:has(> .chart)")?.querySelector("h2")?.cloneNode(true);
    heading?.querySelector("small")?.remove();
    const tab = plot.closest("[role=tabpanel]")?.getAttribute("aria-labelledby");
    return (heading || document.getElementById(tab))?.textContent || plot.layout.yaxis?.title?.text || "Chart";
  }

  function forPrint(plot, title, about) {
    const given = structuredClone({ data: plot.data, layout: plot.layout });
    given.data.push(...window.opfdashDiagram.labelTraces(plot));
    const { data, layout } = withLargerType(given, PRINT.type / typeFactor(plot));
    const isMap = layout.xaxis?.visible === false;
    const legend = isMap
      ? { ...layout.legend, maxheight: 200 }
      : { orientation: "v", x: 1.02, xanchor: "left", y: 1, yanchor: "top", maxheight: PRINT.height };
    const lines = about.match(/\S.{0,124}(?=\s|$)|\S+/g) || [];
    const subtitle = { text: lines.map(asText).join("<br>"), font: { size: 14 } };
    const more = PRINT.line * Math.max(lines.length - 2, 0);
    Object.assign(layout, {
      title: { text: asText(title), subtitle, font: { size: 20 }, x: 0.02, y: 0.96, yanchor: "top" },
      font: { ...layout.font, family: "Arial, Helvetica, sans-serif", color: PRINT.ink },
      paper_bgcolor: "#fff",
      plot_bgcolor: "#fff",
      margin: { l: isMap ? 20 : 80, r: 30, t: 100 + more, b: isMap ? 110 : 70 },
      legend: { ...legend, font: { size: 14 } },
      width: PRINT.width,
      height: (isMap ? PRINT.mapHeight : PRINT.height) + more,
    });
    return { data, layout };
  }

  function download(plot, format) {
    const about = document.querySelector("[data-about]")?.dataset;
    const subject = about?.subject || document.querySelector("h1")?.textContent || "opfdash";
    const title = titleOf(plot);
    const figure = forPrint(plot, title, about?.about || subject);
    const { width, height } = figure.layout;
    const scale = format === "png" ? PRINT.scale : 1;
    Plotly.downloadImage(figure, { format, width, height, scale, filename: asFileName(`${subject} ${title}`) });
  }

  const BUTTONS = [
    {
      name: "Download as PNG",
      icon: icon("M2 3h20v18H2zM4 5v12l5-6 4 5 3-3 4 4V5zM16 7a2 2 0 1 1 0 4 2 2 0 0 1 0-4z"),
      click: (plot) => download(plot, "png"),
    },
    {
      name: "Download as SVG",
      icon: icon("M10 2h4v9h5l-7 7-7-7h5zM2 20h20v3H2z"),
      click: (plot) => download(plot, "svg"),
    },
    {
      name: "Enlarge",
      icon: icon("M2 2h8v3H5v5H2zM14 2h8v8h-3V5h-5zM2 14h3v5h5v3H2zM19 14h3v8h-8v-3h5z"),
      click: enlarge,
    },
  ];

  function equip(plotly) {
    const react = plotly.react;
    plotly.react = (plot, data, layout, config) => {
      const figure = Array.isArray(data) ? { data, layout, config } : data;
      drawn.set(plot, figure);
      const factor = typeFactor(plot);
      const removed = [...(figure.config?.modeBarButtonsToRemove || []), "toImage"];
      const shown = window.opfdashDiagram.prepare(plot, figure, factor, () => plotly.react(plot, drawn.get(plot)));
      return react(plot, {
        ...(factor === 1 ? shown : withLargerType(shown, factor)),
        config: { ...shown.config, modeBarButtonsToAdd: BUTTONS, modeBarButtonsToRemove: removed },
      });
    };
    return plotly;
  }

  // Plotly is loaded on demand, by whichever chart needs it first.
  let plotly = window.Plotly && equip(window.Plotly);
  Object.defineProperty(window, "Plotly", {
    configurable: true,
    get: () => plotly,
    set: (loaded) => (plotly = loaded === plotly ? loaded : equip(loaded)),
  });

  root.toggleAttribute("data-large", localStorage.getItem(LARGE_TYPE_KEY) === "true");

  document.addEventListener("click", ({ target }) => {
    if (target.closest("[data-enlarge]")) enlarge(target);
    if (!target.closest("#large-type")) return;
    localStorage.setItem(LARGE_TYPE_KEY, root.toggleAttribute("data-large"));
    redraw(document);
  });

  document.addEventListener("keydown", ({ key }) => {
    const frame = document.querySelector("[data-enlarged]");
    if (key === "Escape" && frame) enlarge(frame);
  });
})();
