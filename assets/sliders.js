// Explore's sliders for load level and plant size. They are plain inputs, so that dragging one costs
// only its preview. Dash hears of the value when the slider is let go.
window.dash_clientside = window.dash_clientside || {};
(() => {
  const api = (window.dash_clientside.opfdash = window.dash_clientside.opfdash || {});
  const set = (id, props) => window.dash_clientside.set_props(id, props);
  const fieldId = (name) => ({ form: "explore", name });
  const byId = (id) => document.getElementById(id);
  const typed = (name) => byId(JSON.stringify(fieldId(name)))?.value;
  let held = null; // the slider that is being moved

  function slider(name) {
    const place = byId(`${name}-slider`);
    if (!place.firstChild) {
      const input = Object.assign(document.createElement("input"), { type: "range", name });
      input.setAttribute("aria-label", place.dataset.label);
      place.append(input);
    }
    return place.firstChild;
  }

  function readOut(name, value) {
    const text = name === "load" ? `${value.toFixed(2)} ×` : `${Number(value.toPrecision(4))} MW`;
    byId(`${name}-readout`).textContent = value > 0 ? text : "–";
    slider(name).setAttribute("aria-valuetext", text);
  }

  function place(name, value, range) {
    if (slider(name) === held) return;
    if (value > 0) Object.assign(slider(name), range, { value });
    readOut(name, value);
  }

  function roundUp(value) {
    const power = 10 ** Math.floor(Math.log10(value));
    return [1, 2, 5, 10].map((digit) => digit * power).find((each) => each >= value);
  }

  // The range stays while the rating is within it, so that the thumb rests where it was let go.
  function placeSize(anotherPlant) {
    const input = slider("size");
    const rating = Number(typed(`plants.${byId("sized-plant").selectedIndex}.rated_mw`));
    const within = !anotherPlant && input.max && rating >= Number(input.min) && rating <= Number(input.max);
    const max = within ? Number(input.max) : roundUp(3 * rating);
    input.disabled = !(rating > 0);
    place("size", rating, { min: max / 100, max, step: max / 100 });
  }

  // Moves the sliders to what the form's fields hold.
  api.placeSliders = () => {
    const choice = byId("sized-plant");
    if (!choice) return;
    const level = Number(typed("load_scale"));
    const min = Math.min(0.5, Math.floor(10 * level) / 10);
    place("load", level, { min, max: Math.max(1.5, Math.ceil(10 * level) / 10), step: 0.01 });

    const names = [];
    while (typed(`plants.${names.length}.name`) !== undefined) {
      names.push(typed(`plants.${names.length}.name`) || `Plant ${names.length + 1}`);
    }
    const renamed = String(names) !== String([...choice.options].map((option) => option.text));
    if (renamed) {
      const chosen = Math.max(names.indexOf(choice.value), 0);
      choice.replaceChildren(...names.map((name, i) => new Option(name, name, false, i === chosen)));
    }
    choice.parentNode.hidden = !names.length;
    placeSize(renamed);
  };

  const resizing = (input) => ["resize", String(byId("sized-plant").selectedIndex), input.value];

  function letGo() {
    const input = held;
    if (!input) return;
    const words = input.name === "size" && resizing(input);
    const value = input.value;
    held = null;
    api.endDrag(() => {
      if (!input.isConnected) return;
      if (words) api.press("edit", { words, at: Date.now() });
      else set(fieldId("load_scale"), { value });
      set("what-if", { checked: true });
    });
  }

  document.addEventListener("input", ({ target }) => {
    if (target.matches("#form input")) api.placeSliders();
    if (!target.matches(".follow input")) return;
    const sizing = target.name === "size";
    const name = sizing ? `plants.${byId("sized-plant").selectedIndex}.rated_mw` : "load_scale";
    held = target;
    byId(JSON.stringify(fieldId(name))).value = target.value;
    readOut(target.name, Number(target.value));
    api.preview({ dragged: true, resize: sizing ? resizing(target).slice(1) : null });
  });

  document.addEventListener("change", ({ target }) => {
    if (target.id === "sized-plant") placeSize(true);
    else if (target === held) letGo();
  });
  // A slider that ends where it began has no change to report.
  for (const ending of ["pointerup", "pointercancel", "focusout"]) document.addEventListener(ending, letGo);
})();
