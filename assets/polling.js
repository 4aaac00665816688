// Asks the server for the next frame of a run. See opfdash/web/components/board.py.
window.dash_clientside = window.dash_clientside || {};
(() => {
  const api = (window.dash_clientside.opfdash = window.dash_clientside.opfdash || {});
  const set = (id, props) => window.dash_clientside.set_props(id, props);
  const PATIENCE_MS = 3000;
  const MOST_PATIENCE_MS = 12000;
  let timer;

  function ask(page, patience) {
    if (!document.getElementById(`${page}-poller`)) return; // the user has left the page
    set(`${page}-tick`, { data: Date.now() });
    timer = setTimeout(() => {
      document.body.classList.add("offline");
      ask(page, Math.min(1.5 * patience, MOST_PATIENCE_MS));
    }, patience);
  }

  api.poll = (frame, id) => {
    clearTimeout(timer);
    document.body.classList.remove("offline");
    if (frame?.again) timer = setTimeout(ask, frame.wait, id.replace("-frame", ""), PATIENCE_MS);
  };
})();
