// Shows a what-if in one request, ahead of Dash's callbacks, which then bring the draft, the tabs
// and the address up to date. See opfdash/web/pages/explore/preview.py.
window.dash_clientside = window.dash_clientside || {};
(() => {
  const api = (window.dash_clientside.opfdash = window.dash_clientside.opfdash || {});
  const props = (id) => window.dash_component_api.getLayout(id)?.props || {};
  const PATIENCE_MS = 60000;
  let arrays = {}; // the long arrays of the last answer, by fingerprint
  let waiting = null; // the latest edit, while an earlier one is being answered
  let busy = false;
  let whenIdle = [];
  let editedAt = 0;
  let overtakenAt = 0; // when the request was sent whose answer the board last painted
  let dragging = null; // the board whose slider is being held

  function typedFields() {
    const inputs = document.querySelectorAll("#form .mantine-TextInput-input");
    return Object.fromEntries([...inputs].map((input) => [JSON.parse(input.id).name, input.value]));
  }

  function show(answer) {
    const known = { ...arrays, ...answer.arrays };
    arrays = {};
    const restore = (_, value) => (value?.array ? (arrays[value.array] = known[value.array]) : value);
    api.paint(JSON.parse(JSON.stringify(answer.picture, restore)), true);
  }

  // One request at a time, so that a slow server or a large network gets fewer of them.
  function send() {
    const edit = waiting;
    const board = document.getElementById("board");
    waiting = null;
    busy = Boolean(edit && board);
    if (!busy) return whenIdle.splice(0).forEach((action) => action());
    const request = new XMLHttpRequest();
    const sentAt = performance.now();
    request.open("POST", window.dash_clientside.opfdash.outerAddress("/what-if"));
    request.setRequestHeader("Content-Type", "application/json");
    request.responseType = "json";
    request.timeout = PATIENCE_MS;
    request.onloadend = () => {
      const wanted = board.isConnected && sentAt > overtakenAt;
      try {
        if (wanted && request.status === 200 && request.response) show(request.response);
        else if (wanted && edit.dragged) api.paint({ board: `${board.className.replace(" stale", "")} stale` });
      } finally {
        send();
      }
    };
    const choices = { draft: props("draft").data, baseline: props("baseline").data, colouring: props("colouring").value };
    request.send(JSON.stringify({ ...edit, ...choices, fields: typedFields(), known: Object.keys(arrays) }));
  }

  api.preview = (edit) => {
    editedAt = performance.now();
    dragging = edit.dragged ? document.getElementById("board") : null;
    waiting = edit;
    if (!busy) send();
  };

  // Calls `commit` once the last position of a slider has been drawn.
  api.endDrag = (commit) => {
    const end = () => {
      dragging = null;
      editedAt = performance.now();
      commit();
    };
    if (busy) whenIdle.push(end);
    else end();
  };

  // The board's own picture is out of date if it was asked for before the latest edit.
  api.paintUnlessPreviewed = (picture, sentAt) => {
    if (dragging?.isConnected || sentAt < editedAt) return;
    overtakenAt = sentAt;
    api.placeSliders();
    api.paint(picture);
  };

  // In the capture phase, so that the server is solving while React handles the keystroke.
  document.addEventListener(
    "input",
    ({ target }) => {
      if (target.matches("#form .mantine-TextInput-input") && props("what-if").checked) api.preview({ dragged: false });
    },
    true,
  );
})();
