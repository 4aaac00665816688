// Draws the parts of a board that are marked with data-painted, without Dash's renderer.
//
// Every property that Dash sets makes it visit each component of the page, and dcc.Graph draws a
// new chart three times. So these parts are taken out of the board's answer, and written straight
// into the page. See opfdash/web/components/board.py.
window.dash_clientside = window.dash_clientside || {};
(() => {
  const api = (window.dash_clientside.opfdash = window.dash_clientside.opfdash || {});
  const showing = new WeakMap(); // what each element was last given, as JSON
  const pictures = new Map(); // all painted parts of each frame that the browser may still build on
  const STILL_MS = 400;
  const ATTRIBUTES = { className: "class", tabIndex: "tabindex" };

  // Makes an element's children match Dash's HTML components, and keeps the nodes that it can.
  function fill(parent, children) {
    const wanted = [children].flat(Infinity).filter((child) => child !== null && child !== undefined);
    wanted.forEach((child, i) => {
      const name = child.type ? child.type.toUpperCase() : "#text";
      let node = parent.childNodes[i];
      if (node?.nodeName !== name) {
        const fresh = child.type ? document.createElement(name) : document.createTextNode("");
        if (node) node.replaceWith(fresh);
        else parent.append(fresh);
        node = fresh;
      }
      if (child.type) dress(node, child.props);
      else if (node.data !== String(child)) node.data = child;
    });
    while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
  }

  function dress(element, { children, ...props }) {
    const wanted = new Map(Object.entries(props).map(([key, value]) => [ATTRIBUTES[key] || key, String(value)]));
    for (const name of element.getAttributeNames()) if (!wanted.has(name)) element.removeAttribute(name);
    for (const [name, value] of wanted) if (element.getAttribute(name) !== value) element.setAttribute(name, value);
    fill(element, children);
  }

  let loading = window.plotlyLoading; // the page that greets an early browser has begun it
  function loadPlotly() {
    loading ||= new Promise((resolve, reject) => {
      const src = document.querySelector("meta[name=plotly]").content;
      document.head.append(Object.assign(document.createElement("script"), { src, onload: resolve, onerror: reject }));
    }).catch(() => (loading = null));
    return loading;
  }

  const charts = new Set();
  const retouched = new Set(); // those that Plotly has yet to draw as they now look
  let settling;
  const resizing = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      const { width, height } = target.firstChild.layout;
      if (target.clientWidth && (width !== target.clientWidth || height !== target.clientHeight)) plot(target);
    }
  });

  function forgetChartsThatHaveLeft() {
    for (const chart of charts) {
      if (chart.isConnected) continue;
      resizing.unobserve(chart);
      Plotly.purge(chart.firstChild);
      charts.delete(chart);
    }
  }

  function plot(chart, width = chart.clientWidth, height = chart.clientHeight) {
    const { data, layout } = JSON.parse(showing.get(chart)); // a copy, since Plotly writes into it
    const area = chart.firstChild || chart.appendChild(document.createElement("div"));
    const config = { ...JSON.parse(chart.dataset.config), responsive: false };
    retouched.delete(chart);
    Plotly.react(area, data, { ...layout, width, height }, config);
    if (charts.has(chart)) return;
    forgetChartsThatHaveLeft();
    charts.add(chart);
    resizing.observe(chart);
    if (!chart.dataset.clicks) return;
    area.on("plotly_click", ({ points }) => {
      const data = { clicked: points[0].customdata, at: Date.now() };
      window.dash_clientside.set_props(chart.dataset.clicks, { data });
    });
  }

  function plotAll(changed) {
    const sized = changed.filter((each) => each.isConnected).map((each) => [each, each.clientWidth, each.clientHeight]);
    for (const chart of sized) plot(...chart);
  }

  // One chart at a time, so that the next edit need not wait for all of them.
  function settle() {
    const [chart] = retouched;
    if (!chart) return;
    retouched.delete(chart);
    plotAll([chart]);
    settling = setTimeout(settle, 30);
  }

  function retouch(chart, before, after) {
    if (!charts.has(chart) || !api.retouch(chart.firstChild, JSON.parse(before), after)) return false;
    retouched.add(chart);
    clearTimeout(settling);
    settling = setTimeout(settle, STILL_MS);
    return true;
  }

  // `picture` holds a value for each element's id. `hurried` lets a chart be retouched.
  // Charts come last, since the rest sets their size.
  api.paint = (picture, hurried = false) => {
    const changed = [];
    for (const [id, value] of Object.entries(picture)) {
      const element = document.getElementById(id);
      const text = JSON.stringify(value);
      const before = showing.get(element);
      if (!element || before === text) continue;
      showing.set(element, text);
      if (element.dataset.painted === "className") element.className = value;
      else if (element.dataset.painted === "children") fill(element, value);
      else if (!(hurried && retouch(element, before, value))) changed.push(element);
    }
    if (window.Plotly) plotAll(changed);
    else if (changed.length) loadPlotly().then(() => window.Plotly && plotAll(changed));
  };

  // An answer holds only what differs from the frame that its request named. Gives the whole picture.
  api.takePainted = (request, outputs) => {
    const frame = outputs?.["explore-frame"]?.data;
    if (!frame) return null;
    const last = request.state.find((each) => each.id === "explore-frame").value?.at;
    const picture = { ...pictures.get(last) };
    for (const id of Object.keys(outputs)) {
      const prop = document.getElementById(id)?.dataset.painted;
      if (!prop) continue;
      picture[id] = outputs[id][prop];
      delete outputs[id];
    }
    for (const at of pictures.keys()) if (at !== last) pictures.delete(at);
    pictures.set(frame.at, picture);
    return picture;
  };
})();
