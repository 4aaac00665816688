// The base path. All other code writes addresses as if the dashboard were at the root, as in "/runs".
// Links get the prefix here, whatever draws them. A script that makes a request calls `outerAddress`.
window.dash_clientside = window.dash_clientside || {};
(() => {
  const api = (window.dash_clientside.opfdash = window.dash_clientside.opfdash || {});
  const base = document.querySelector("meta[name=base-path]").content;
  const isInside = () => `${location.pathname}/`.startsWith(`${base}/`);

  api.outerAddress = (address) => base + address;
  api.innerPath = () => (isInside() ? location.pathname.slice(base.length) || "/" : location.pathname);

  if (!base) return;
  if (!isInside()) location.replace(base + location.pathname + location.search);

  new MutationObserver(() => {
    for (const link of document.querySelectorAll("a[href^='/']:not([href^='//'])")) {
      if (link.getAttribute("href") === link.dataset.outer) continue;
      link.dataset.outer = api.outerAddress(link.getAttribute("href"));
      link.setAttribute("href", link.dataset.outer);
    }
  }).observe(document.documentElement, { childList: true, subtree: true, attributeFilter: ["href"] });
})();
