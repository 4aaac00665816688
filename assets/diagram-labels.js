// Bus labels that follow the zoom. They lie over the plot, so that moving them does not make Plotly draw.
(() => {
  const api = (window.opfdashDiagram ||= {});
  const SVG = "http://www.w3.org/2000/svg";
  const PIXELS_A_BUS = { numbers: 650, names: 4500 }; // the least room in which each kind of label appears
  const LANDMARKS = 12; // how many buses are labelled in a view that is more crowded than that
  const LONGEST = 24;
  const SPOTS = [
    ["top center", 0, -1],
    ["bottom center", 0, 1],
    ["middle right", 1, 0],
    ["middle left", -1, 0],
  ];

  const overlap = (a, b) => Math.abs(a.x - b.x) < a.halfWidth + b.halfWidth && Math.abs(a.y - b.y) < a.halfHeight + b.halfHeight;

  // `buses` come weightiest first, and each takes the first free spot beside it. Positions are in pixels.
  api.placeLabels = (network, buses, found, { xaxis, yaxis }, size) => {
    const [width, height] = [xaxis._length, yaxis._length];
    const pixel = (value, [low, high], length) => ((value - low) / (high - low)) * length;
    const inView = buses
      .map((bus) => ({ bus, x: pixel(network.x[bus], xaxis.range, width), y: height - pixel(network.y[bus], yaxis.range, height) }))
      .filter(({ x, y }) => x >= 0 && x <= width && y >= 0 && y <= height);
    const room = (width * height) / inView.length;
    const crowded = room < PIXELS_A_BUS.numbers;
    const taken = crowded ? [] : inView.map(({ x, y }) => ({ x, y, halfWidth: 4, halfHeight: 4 }));
    for (const { bus, x, y } of inView) {
      if (network.connections.has(bus)) taken.push({ x, y: y + 15, halfWidth: 14, halfHeight: 7 }); // its caption
    }
    const inside = (middle, half, length) => middle >= half && middle <= length - half;
    const fits = (box) =>
      inside(box.x, box.halfWidth, width) && inside(box.y, box.halfHeight, height) && !taken.some((other) => overlap(box, other));
    const labels = [];
    for (const { bus, x, y } of inView) {
      if (crowded && labels.length === LANDMARKS) break;
      const texts = [String(network.numbers[bus])];
      const title = network.title(bus);
      if (bus === found || room >= PIXELS_A_BUS.names) texts.unshift(title.length > LONGEST ? `${title.slice(0, LONGEST - 1)}…` : title);
      const clear = bus === found ? 14 : network.connections.has(bus) ? 11 : 7;
      const boxes = texts.flatMap((text) => {
        const [halfWidth, halfHeight] = [0.32 * size * text.length + 1, 0.55 * size];
        return SPOTS.map(([spot, right, down]) => (
          { bus, text, spot, halfWidth, halfHeight, x: x + right * (clear + halfWidth), y: y + down * (clear + halfHeight) }
        ));
      });
      const box = boxes.find(fits) || (bus === found && boxes[0]);
      if (!box) continue;
      labels.push(box);
      taken.push(crowded ? { x, y, halfWidth: 60, halfHeight: 50 } : box);
    }
    return labels;
  };

  api.labelLayer = () => {
    const layer = document.createElementNS(SVG, "svg");
    layer.setAttribute("class", "bus-labels");
    layer.setAttribute("aria-hidden", "true");
    return layer;
  };

  api.drawLabels = (layer, labels, found, { xaxis, yaxis }, size) => {
    const box = { left: xaxis._offset, top: yaxis._offset, width: xaxis._length, height: yaxis._length, fontSize: size };
    for (const [name, value] of Object.entries(box)) layer.style[name] = `${value}px`;
    layer.replaceChildren(
      ...labels.map(({ bus, text, x, y }) => {
        const label = document.createElementNS(SVG, "text");
        label.setAttribute("x", x);
        label.setAttribute("y", y);
        label.classList.toggle("found", bus === found);
        label.textContent = text;
        return label;
      }),
    );
  };
})();
