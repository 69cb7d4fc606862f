// Dash's sliders and file inputs take no label, so a screen reader gets the one beside them.
new MutationObserver(() => {
  const unnamed = ":is([role=slider], input[type=file]):not([data-labelled])";
  for (const control of document.querySelectorAll(unnamed)) {
    const label = control.closest(".field")?.querySelector("label")?.textContent;
    control.setAttribute("aria-label", label ?? "Choose files");
    control.dataset.labelled = "";
  }
}).observe(document.body, { childList: true, subtree: true });
