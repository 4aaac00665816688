// The bar above a one-line diagram: find a bus, choose a voltage level, and return to the whole network.
// chart-tools.js passes every figure through `prepare`, so the choices outlast a run's frames.
(() => {
  const api = (window.opfdashDiagram ||= {});
  const BAR_HEIGHT = 30;
  const LABEL_SIZE = 10.5;
  const SUGGESTIONS = 12;
  const toolsOf = new WeakMap();
  let made = 0;

  const element = (name, properties) => Object.assign(document.createElement(name), properties);
  const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

  class Tools {
    constructor(plot, subject) {
      Object.assign(this, { plot, subject, moves: 0, labels: [], layer: api.labelLayer() });
      this.suggestions = element("datalist", { id: `bus-suggestions-${made++}` });
      this.search = element("input", { type: "search", placeholder: "Find a bus", ariaLabel: "Find a bus by number or name" });
      this.search.setAttribute("list", this.suggestions.id);
      this.level = element("select", { ariaLabel: "Voltage level" });
      const whole = element("button", { type: "button", textContent: "Show all" });
      this.status = element("span", { role: "status" });
      this.bar = element("div", { className: "diagram-tools" });
      this.bar.append(this.search, this.suggestions, this.level, whole, this.status);

      this.search.addEventListener("input", (event) => this.typed(event));
      this.search.addEventListener("keydown", ({ key }) => key === "Enter" && this.find());
      this.level.addEventListener("change", () => this.showAll(this.level.value));
      whole.addEventListener("click", () => this.showAll(""));
    }

    typed({ inputType }) {
      this.status.textContent = "";
      if (!this.search.value) {
        if (this.found !== undefined) this.showAll(this.level.value);
      } else if (!inputType || inputType === "insertReplacementText") {
        this.find(); // a suggestion was picked
      } else {
        const matches = this.network.search(this.search.value).slice(0, SUGGESTIONS);
        this.suggestions.replaceChildren(...matches.map((bus) => element("option", { value: this.network.title(bus) })));
      }
    }

    find() {
      const [bus] = this.network.search(this.search.value);
      if (bus === undefined) {
        this.status.textContent = this.search.value.trim() ? "No such bus" : "";
        return;
      }
      this.found = this.network.numbers[bus];
      this.search.value = this.network.title(bus);
      if (this.level.value !== "colour") this.level.value = "";
      this.moveTo(this.network.frame(this.network.around(bus)));
    }

    showAll(level) {
      this.found = undefined;
      this.search.value = this.status.textContent = "";
      this.level.value = level;
      this.moveTo(this.network.near.length ? this.network.frame(this.network.buses) : undefined);
    }

    moveTo(frame) {
      this.frame = frame;
      this.moves += 1;
      this.redraw();
    }

    offerLevels() {
      const { levels } = this.network;
      if (String(levels) === this.offered) return;
      this.offered = String(levels);
      this.level.hidden = levels.length < 2;
      const single = levels.map((kv) => new Option(`${Number(kv.toPrecision(5))} kV`, kv));
      this.level.replaceChildren(new Option("All levels", ""), new Option("Colour by kV", "colour"), ...single);
    }

    view(figure) {
      const network = (this.network = new api.Network(figure.data.at(-1)));
      this.offerLevels();
      const [found, level] = [network.numbers.indexOf(this.found), this.level.value];
      this.kept = undefined;
      if (found >= 0) this.kept = network.around(found);
      else if (Number(level)) this.kept = new Set([...network.kv.keys()].filter((bus) => network.kv[bus] === Number(level)));

      let data = figure.data.map((trace) => (trace.meta?.role === "labels" ? { ...trace, visible: false } : trace));
      if (level === "colour") data = api.byLevel(data, network);
      if (this.kept) data = api.only(data, network, this.kept);
      if (found >= 0) {
        const marker = { symbol: "circle-open", size: 24, color: "#2f7fd1", line: { width: 2.5 } };
        const ring = { x: [network.x[found]], y: [network.y[found]], marker, hoverinfo: "skip", showlegend: false };
        data.splice(-1, 0, { type: "scatter", mode: "markers", name: "found", ...ring });
      }
      const { layout } = figure;
      const axis = (given, range) => ({ ...given, range: [...(range || given.range)], uirevision: `${this.subject} ${this.moves}` });
      return {
        data,
        layout: {
          ...layout,
          xaxis: axis(layout.xaxis, this.frame?.x),
          yaxis: axis(layout.yaxis, this.frame?.y),
          margin: { ...layout.margin, t: BAR_HEIGHT },
        },
        config: { ...figure.config, scrollZoom: network.x.length > 60 },
      };
    }

    // Plotly gives an element its events when it first draws there, and takes them away when it starts afresh.
    attach() {
      const { plot } = this;
      if (toolsOf.get(plot) !== this || !plot.on) return;
      if (this.bar.parentNode !== plot) plot.append(this.layer, this.bar);
      this.listener ||= () => this.label();
      for (const event of ["plotly_afterplot", "plotly_relayout", "plotly_relayouting"]) {
        plot.removeListener(event, this.listener);
        plot.on(event, this.listener);
      }
      this.label();
    }

    label() {
      this.pending ||= requestAnimationFrame(() => {
        this.pending = 0;
        const { network, kept } = this;
        const axes = this.plot._fullLayout;
        if (!axes?.xaxis || toolsOf.get(this.plot) !== this) return;
        const found = network.numbers.indexOf(this.found);
        const first = found >= 0 ? [found] : network.near;
        const buses = network.buses.filter((bus) => !kept || kept.has(bus));
        buses.sort((a, b) => first.includes(b) - first.includes(a));
        this.labels = api.placeLabels(network, buses, found, axes, this.size);
        api.drawLabels(this.layer, this.labels, found, axes, this.size);
      });
    }
  }

  // The figure to draw in place of this one. Anything but a diagram with an index passes unchanged.
  api.prepare = (plot, figure, typeFactor, redraw) => {
    const index = figure.data?.at(-1);
    const subject = index?.meta?.role === "index" ? `${figure.layout.uirevision} ${index.x.length}` : undefined;
    let tools = toolsOf.get(plot);
    if (tools && tools.subject !== subject) {
      tools.bar.remove();
      tools.layer.remove();
      toolsOf.delete(plot);
      tools = undefined;
    }
    if (subject === undefined) return figure;
    if (!tools) toolsOf.set(plot, (tools = new Tools(plot, subject)));
    Object.assign(tools, { redraw, size: LABEL_SIZE * typeFactor });
    queueMicrotask(() => tools.attach());
    return tools.view(figure);
  };

  // Whether the plot's traces differ from those of the figure that it was given.
  api.isAltered = (plot) => Boolean(toolsOf.get(plot)?.kept || toolsOf.get(plot)?.level.value);

  // The labels on show, for a download.
  api.labelTraces = (plot) => {
    const { network, labels, size } = toolsOf.get(plot) || {};
    if (!labels) return [];
    const trace = { type: "scatter", mode: "markers+text", marker: { size: 9, opacity: 0 }, textfont: { size }, showlegend: false };
    const [x, y] = [network.x, network.y].map((values) => labels.map(({ bus }) => values[bus]));
    return [{ ...trace, x, y, text: labels.map(({ text }) => escaped(text)), textposition: labels.map(({ spot }) => spot) }];
  };
})();
