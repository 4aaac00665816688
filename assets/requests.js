// Dash ignores the answer to a request that a newer one has overtaken, except (in 4.5) when the
// callback has an output with ALL. There a slow old answer would replace the new one. These are
// the renderer's request hooks, and they make the rule hold for every callback.
window.dash_clientside = window.dash_clientside || {};
(() => {
  const api = (window.dash_clientside.opfdash = window.dash_clientside.opfdash || {});
  const newest = new Map(); // each callback's latest request, until it is answered
  const sentAt = new WeakMap();

  api.sending = (request) => {
    newest.set(request.output, request);
    sentAt.set(request, performance.now());
  };

  api.isAnswering = (trigger) => [...newest.values()].some((each) => each.changedPropIds.includes(trigger));

  api.answered = (request, outputs) => {
    if (newest.get(request.output) !== request) {
      for (const id in outputs) delete outputs[id];
      return;
    }
    newest.delete(request.output);
    const picture = api.takePainted(request, outputs);
    if (picture) api.paintUnlessPreviewed(picture, sentAt.get(request));
  };
})();
