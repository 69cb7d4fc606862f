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

  // A chosen file that is too large is refused before it is read. The server would not take the
  // request, and past some 400 MB the browser hands over nothing. Neither tells the visitor.
  const refuseTooLarge = (event) => {
    const where = { files: "import-error", "profile-file": "notice" };
    const upload = event.target.closest?.("#files, #profile-file");
    if (!upload) return;
    const limit = window.dash_component_api.getLayout("upload-limit").props.data;
    const files = [...event.target.files];
    if (files.reduce((sum, file) => sum + file.size, 0) <= limit) return;
    event.stopPropagation();
    const what = files.length > 1 ? "These files hold" : `${files[0].name} holds`;
    const advice = upload.id === "files" ? "" : " The command line reads larger profiles.";
    const text = `${what} more than ${limit / 2 ** 20} MB, the most that can be opened.${advice}`;
    set(where[upload.id], { children: text });
    event.target.value = "";
  };
  document.addEventListener("change", refuseTooLarge, { capture: true });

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

    isOtherFeeder: (studied, withProfiles) => studied !== withProfiles,

    showTable(table, units, loads, rating) {
      const rows = (table === "units" ? units : loads) ?? [];
      const count = `${rows.length} row${rows.length === 1 ? "" : "s"}, one phase each`;
      const apply = units?.length ? "Study this feeder" : `Add ${rating} kVA of PV a home, and study it`;
      return [table !== "units", table !== "loads", `${count}. Click a cell to edit it.`, apply];
    },
  };
})();
