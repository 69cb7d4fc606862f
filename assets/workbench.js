// The parts of the feeder dialog that need no server.
(function () {
  const set = (id, props) => window.dash_clientside.set_props(id, props);
  const holdsFiles = (event) => event.dataTransfer?.types.includes("Files");

  // Files dragged anywhere bring the dialog up, and a drop that misses does not leave the page.
  document.addEventListener("dragenter", (event) => {
    if (holdsFiles(event)) set("workbench", { is_open: true });
  });
  for (const type of ["dragover", "drop"]) {
    document.addEventListener(type, (event) => holdsFiles(event) && event.preventDefault());
  }

  window.dash_clientside = window.dash_clientside || {};
  window.dash_clientside.workbench = {
    // The size is checked here too, so that too much is refused before it is sent.
    send(contents, names, limit) {
      if (!contents) return window.dash_clientside.no_update;
      set("files", { contents: null }); // or the same files could not be chosen twice
      const bytes = contents.reduce((sum, url) => sum + 0.75 * url.length, 0);
      if (bytes > limit) {
        const text = `These files hold more than ${limit / 2 ** 20} MB, the most that can be opened.`;
        set("import-error", { children: text });
        return window.dash_clientside.no_update;
      }
      set("import-error", { children: "" });
      set("bench", { className: "busy" });
      return contents.map((url, k) => [names[k], url]);
    },

    showTable(table, units, loads, rating) {
      const rows = (table === "units" ? units : loads) ?? [];
      const count = `${rows.length} row${rows.length === 1 ? "" : "s"}, one phase each`;
      const apply = units?.length ? "Study this feeder" : `Add ${rating} kVA of PV a home, and study it`;
      return [table !== "units", table !== "loads", `${count}. Click a cell to edit it.`, apply];
    },
  };
})();
