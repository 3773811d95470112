// Hides the saved copy of a panel while the panel is live, and keeps that copy up to date after a reload.

// The notebook's outputs that hold the copy. Only JupyterLab and Notebook 7 let a widget see them.
function* savedCopies(model) {
  for (const { outputs } of model.widget_manager.context?.model?.cells ?? []) {
    for (let at = 0; at < (outputs?.length ?? 0); at++) {
      const html = String(outputs.get(at).data["text/html"] ?? "");
      if (html.startsWith(`<div class="um-saved ${model.get("replaces")}"`)) yield { outputs, at, html };
    }
  }
}

// A page that has been reloaded no longer knows which output the kernel's updates are meant for.
function initialize({ model }) {
  function askIfStale() {
    const mark = `data-revision="${model.get("revision")}"`;
    if ([...savedCopies(model)].some(({ html }) => !html.includes(mark))) model.send({ event: "stale" });
  }

  model.on("change:revision", askIfStale);
  model.on("msg:custom", ({ data }) => {
    for (const { outputs, at } of savedCopies(model)) {
      outputs.set(at, { output_type: "display_data", data, metadata: {} });
    }
  });
  askIfStale();
}

function render({ model, el }) {
  el.hidden = true;
  add(el, "style", { textContent: `.${model.get("replaces")} { display: none; }` });
}

export default { initialize, render };
