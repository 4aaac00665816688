// Panning a large diagram. Plotly would restyle every mark at each step, so the drawn picture slides
// as a whole, and Plotly is told only of the last move.
(() => {
  const LEAST_BUSES = 200;
  let drag;

  addEventListener("mousedown", (event) => {
    const plot = event.target.closest?.(".nsewdrag")?.closest(".js-plotly-plot");
    const index = plot?.data.at(-1);
    const plain = event.button === 0 && !(event.shiftKey || event.ctrlKey);
    if (!plain || index?.meta?.role !== "index" || index.x.length < LEAST_BUSES || plot._fullLayout.dragmode !== "pan") return;
    drag = { plot, from: event, layers: [plot.querySelector(".main-svg"), plot.querySelector(".bus-labels")].filter(Boolean) };
  }, true);

  addEventListener("mousemove", (event) => {
    if (!drag) return;
    if (!event.buttons) return finish(event); // released outside the window
    event.stopPropagation();
    const [x, y] = [event.clientX - drag.from.clientX, event.clientY - drag.from.clientY];
    drag.plot.dataset.sliding = "";
    for (const layer of drag.layers) layer.style.translate = `${x}px ${y}px`;
  }, true);

  function finish({ clientX, clientY }) {
    if (!drag) return;
    const { plot, layers } = drag;
    drag = undefined;
    if (!("sliding" in plot.dataset)) return;
    delete plot.dataset.sliding;
    for (const layer of layers) layer.style.translate = "";
    document.dispatchEvent(new MouseEvent("mousemove", { clientX, clientY, buttons: 1 }));
  }

  addEventListener("mouseup", finish, true);
})();
