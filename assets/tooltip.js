// One tooltip for every element with data-tip, on hover and on keyboard focus.
(() => {
  const tip = Object.assign(document.createElement("div"), { id: "tip", role: "tooltip", hidden: true });
  let tabbing = false;

  function show(target, described = target) {
    document.querySelector("[aria-describedby=tip]")?.removeAttribute("aria-describedby");
    tip.hidden = !target;
    if (!target) return;
    document.body.append(tip);
    tip.textContent = target.dataset.tip;
    if (!described.hasAttribute("aria-describedby")) described.setAttribute("aria-describedby", "tip");
    const box = target.getBoundingClientRect();
    const above = box.top - tip.offsetHeight - 6;
    tip.style.top = `${above > 4 ? above : box.bottom + 6}px`;
    tip.style.left = `${Math.max(4, Math.min(box.left, innerWidth - tip.offsetWidth - 8))}px`;
  }

  document.addEventListener("mouseover", (event) => show(event.target.closest?.("[data-tip]")));
  document.addEventListener("mousedown", () => (tabbing = false));
  document.addEventListener("keydown", (event) => {
    tabbing = event.key === "Tab";
    show(null);
  });
  // A field is explained by the term in its label.
  document.addEventListener("focusin", ({ target }) => {
    const label = tabbing && target.labels?.[0]?.querySelector("[data-tip]");
    show(target.closest("[data-tip]") || label, target);
  });
})();
