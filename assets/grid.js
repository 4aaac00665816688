// AG Grid's script is loaded for the first table, so that it does not hold up the charts.
(() => {
  const load = () =>
    new Promise((resolve, reject) => {
      const src = document.querySelector("meta[name=ag-grid]").content;
      const onload = () => {
        resolve({ default: window.dash_ag_grid.AgGrid });
        window.dash_ag_grid = { ...window.dash_ag_grid, AgGrid }; // another type would remount each table
      };
      document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror: reject }));
    });
  const Loaded = React.lazy(load);
  const AgGrid = (props) => React.createElement(React.Suspense, null, React.createElement(Loaded, props));
  AgGrid.dashRenderType = true;
  window.dash_ag_grid = { AgGrid };
})();

// What the tables' column definitions may call.
window.dashAgGridFunctions = {
  cell(value, decimals) {
    if (value === null || value === undefined) return "–";
    if (typeof value === "boolean") return value ? "yes" : "no";
    if (Array.isArray(value)) return value.join(", ");
    if (decimals === null || typeof value !== "number") return String(value);
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    return value.toLocaleString("en", { ...digits, signDisplay: "negative" });
  },
  isBad(field, value) {
    if (field === "feasible" || field === "takes_rating") return value === false;
    if (field === "underpriced" || field === "below_bound") return value === true;
    if (field === "note") return /^scheduled above/.test(value);
    const bad = /^(violated|violations|diverged|islanding|no supply|Failed|Interrupted|Damaged)$/;
    return ["state", "status"].includes(field) && bad.test(value);
  },
  moment: (value) =>
    value ? new Date(value).toLocaleString(undefined, { dateStyle: "short", timeStyle: "short" }) : "",
};

window.dashAgGridComponentFunctions = {
  Link: ({ value, text, download }) =>
    value ? React.createElement("a", { href: value, download: download ? "" : undefined }, text || "Open") : null,
};
