// The network behind a one-line diagram, read from its figure. See Sheet.tagged in opfdash/figures/sheet.py.
// A bus is its position in the trace whose role is "index".
(() => {
  const api = (window.opfdashDiagram ||= {});
  const NEIGHBOURHOOD = { branches: 2, least: 8, most: 40 };
  const unescaped = (text) => text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
  const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replace(/\s+/g, " ").trim();

  api.Network = class {
    constructor({ x, y, customdata, meta }) {
      Object.assign(this, { x, y, numbers: customdata, kv: meta.kv, links: meta.links, near: meta.near });
      this.names = meta.names.map(unescaped);
      this.connections = new Set(meta.connections);
      this.neighbours = x.map(() => []);
      for (let k = 0; k < this.links.length; k += 2) {
        this.neighbours[this.links[k]].push(this.links[k + 1]);
        this.neighbours[this.links[k + 1]].push(this.links[k]);
      }
      const internal = new Set(meta.internal);
      const weightier = (a, b) => this.kv[b] - this.kv[a] || this.neighbours[b].length - this.neighbours[a].length;
      this.buses = [...x.keys()].filter((bus) => !internal.has(bus)).sort(weightier);
      this.levels = [...new Set(this.buses.map((bus) => this.kv[bus]))].filter(Boolean);
    }

    busAt(x, y) {
      this.places ||= new Map(this.x.map((_, bus) => [`${this.x[bus]} ${this.y[bus]}`, bus]));
      return this.places.get(`${x} ${y}`);
    }

    title(bus) {
      const [number, name] = [String(this.numbers[bus]), this.names[bus]];
      return name && name !== number ? `${number} ${name}` : number;
    }

    // Best first: the number itself, the whole name, a beginning, any part.
    search(text) {
      const wanted = folded(text);
      if (!wanted) return [];
      const tests = [
        (number) => number === wanted,
        (number, name) => name === wanted || `${number} ${name}` === wanted,
        (number) => `bus ${number}` === wanted,
        (number, name) => number.startsWith(wanted) || name.startsWith(wanted),
        (number, name) => name.includes(wanted),
      ];
      const ranked = tests.map(() => []);
      for (const bus of this.buses) {
        const [number, name] = [String(this.numbers[bus]), folded(this.names[bus])];
        ranked[tests.findIndex((test) => test(number, name))]?.push(bus);
      }
      return ranked.flat();
    }

    // Whole rings of buses around one: further along a feeder, and less far from a hub.
    around(bus) {
      const found = new Set([bus]);
      let ring = [bus];
      for (let step = 0; ring.length && (step < NEIGHBOURHOOD.branches || found.size < NEIGHBOURHOOD.least); step++) {
        ring = [...new Set(ring.flatMap((each) => this.neighbours[each]))].filter((each) => !found.has(each));
        if (step >= NEIGHBOURHOOD.branches - 1 && found.size > 3 && found.size + ring.length > NEIGHBOURHOOD.most) break;
        for (const each of ring) found.add(each);
      }
      return found;
    }

    // Axis ranges that hold these buses.
    frame(buses) {
      const [x, y] = [this.x, this.y].map((values) => {
        const chosen = [...buses].map((bus) => values[bus]);
        return [Math.min(...chosen), Math.max(...chosen)];
      });
      const pad = 0.12 * Math.max(x[1] - x[0], y[1] - y[0]) || 1;
      return { x: [x[0] - pad, x[1] + pad], y: [y[0] - pad, y[1] + pad] };
    }
  };
})();
