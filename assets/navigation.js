// Moving between pages without reloading, buttons that name an action, and refused uploads.
window.dash_clientside = window.dash_clientside || {};
(() => {
  const api = (window.dash_clientside.opfdash = window.dash_clientside.opfdash || {});
  const set = (id, props) => window.dash_clientside.set_props(id, props);

  const recall = () => JSON.parse(sessionStorage.getItem("opfdash") || "{}");
  const keep = (parts) => sessionStorage.setItem("opfdash", JSON.stringify({ ...recall(), ...parts }));

  const seriesSeen = new Set(); // each choice of files that this page has had

  // An entry of the history holds Explore's inputs as they were left, for Back and for reloading.
  function show() {
    seriesSeen.clear();
    const memory = { ...recall(), ...history.state, returning: Boolean(history.state) };
    set("location", { data: { href: api.innerPath() + location.search, memory, at: Date.now() } });
    window.scrollTo(0, 0);
  }

  function open(href) {
    history.pushState(null, "", href);
    show();
  }

  // Dash also calls this once with no target, when the app has loaded.
  api.go = (target) => {
    if (!target) return show();
    if (!target.quietly) return open(api.outerAddress(target.href));
    const leavesARun = api.innerPath().startsWith("/runs/");
    history[leavesARun ? "pushState" : "replaceState"](history.state, "", api.outerAddress(target.href));
  };

  api.remember = (draft, view, baseline) => {
    keep({ draft, view, baseline });
    history.replaceState({ draft, view }, "");
  };

  // A form's time series serve the other studies too. A saved study's do so only once they are changed.
  api.rememberForm = (values, setting) => {
    if (!values) return;
    keep({ forms: { ...recall().forms, [setting.kind]: values } });
    if (!values.series) return;
    seriesSeen.add(values.series.join());
    if (!setting.opened || seriesSeen.size > 1) keep({ with_series: values });
  };

  api.rememberLesson = (values, ids, number) => {
    api.rememberForm(Object.fromEntries(ids.map((id, i) => [id.name, values[i]])), { kind: `lesson ${number}` });
    return window.dash_clientside.no_update;
  };

  api.logCells = (changes, log) => [...log, ...changes.map((c) => [`${c.data.path}.${c.colId}`, c.value ?? ""])];

  function warn(text) {
    const props = { children: text, className: "message error", role: "alert" };
    set("notice", { children: { namespace: "dash_html_components", type: "Div", props } });
  }

  api.pin = (_, shown, pinned) => {
    if (pinned || !shown) return null;
    if (shown.status !== "running") return shown;
    warn("Wait for the run to end, or stop it, before you pin it.");
    return null;
  };

  // A newer request overtakes an older one, so no press may simply replace the last. A store that
  // holds a list is a log, which the server reads on from where it was. Any other waits its turn.
  function press(store, data, patience = 200) {
    const log = window.dash_component_api.getLayout(store)?.props.data;
    if (Array.isArray(log)) return set(store, { data: [...log, data] });
    if (patience && api.isAnswering(`${store}.data`)) return setTimeout(press, 50, store, data, patience - 1);
    set(store, { data });
  }

  api.press = press;

  window.addEventListener("popstate", show);

  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-action]");
    const link = event.target.closest("a[href^='/']:not([download])");
    if (button) {
      if (button.dataset.confirm && !confirm(button.dataset.confirm)) return;
      const [store, ...words] = button.dataset.action.split(" ");
      press(store, { words, at: Date.now() });
    } else if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
      event.preventDefault();
      open(link.getAttribute("href"));
    } else if (event.target.closest("#notice") && !String(getSelection())) {
      set("notice", { children: null });
    }
  });

  // dcc.Upload gives its file input no name for screen readers.
  new MutationObserver(() => {
    for (const input of document.querySelectorAll(".upload input:not([aria-label])")) {
      input.setAttribute("aria-label", input.closest(".upload").textContent);
    }
  }).observe(document.documentElement, { childList: true, subtree: true });

  function explainRefusal(event) {
    const limit = Number(event.target.closest?.("[data-limit]")?.dataset.limit);
    const file = (event.dataTransfer || event.target).files?.[0];
    if (!file || !(file.size > limit)) return;
    warn(`${file.name} is larger than the limit of ${limit / 2 ** 20} MB.`);
  }
  document.addEventListener("change", explainRefusal, true);
  document.addEventListener("drop", explainRefusal, true);
})();
