// The Share button: copies the page's address, and says what someone who opens it will see.
(() => {
  function caveats() {
    const parts = [];
    if (/\/runs\/\w+$/.test(location.pathname)) {
      parts.push("Anyone who can open this server can read this run with it.");
      if (document.querySelector(".pill")) parts.push("It does not hold your changes since the run: run again first.");
    } else if (document.querySelector("#run, #study-start")) {
      parts.push("It opens this page without your own settings. To share those and their result, run them first.");
    }
    if (["localhost", "127.0.0.1", "[::1]"].includes(location.hostname)) {
      parts.push("This address works only on this computer. For someone else, export the run as JSON or as a report.");
    }
    return parts;
  }

  document.addEventListener("click", async ({ target }) => {
    if (!target.closest("#share")) return;
    // Browsers give the clipboard only to pages on HTTPS or on this computer.
    const copied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
    const lines = [copied ? "The link is copied." : "Copy this link:", location.href, ...caveats()];
    const props = { children: lines.join("\n"), className: "message info", role: "status" };
    window.dash_clientside.set_props("notice", { children: { namespace: "dash_html_components", type: "Div", props } });
  });
})();
