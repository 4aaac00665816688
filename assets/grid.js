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
    if (field === "underpriced") return value === true;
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
