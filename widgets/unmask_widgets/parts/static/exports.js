// Download buttons, and the code that reproduces a panel. Both are made only when asked for.
function render({ model, el }) {
  el.classList.add("um-exports");
  const row = add(el, "div");
  const code = add(el, "pre", { hidden: true });
  // Every view of the widget hears the answer; only the one that asked acts on it.
  const view = Math.random();

  function button(textContent, title, onclick) {
    return add(row, "button", { textContent, title, onclick, className: "jupyter-button um-button" });
  }

  add(row, "span", { textContent: "Download" });
  const downloads = model.get("files").map(([label, tip], file) =>
    button(label, tip, () => model.send({ event: "download", file, view })),
  );
  const copy = button("Copy as code", "Show and copy Python that reproduces this panel", () => {
    if (code.hidden) model.send({ event: "code", view });
    else hideCode();
  });

  function disableIdle() {
    for (const each of downloads) each.disabled = model.get("idle").includes(each.textContent);
    copy.disabled = downloads.every((each) => each.disabled);
  }

  function hideCode() {
    code.hidden = true;
    copy.textContent = "Copy as code";
  }

  async function showCode(text) {
    Object.assign(code, { textContent: text, hidden: false });
    try {
      await navigator.clipboard.writeText(text);
      copy.textContent = "Copied. Hide the code";
    } catch {
      // Pages served over plain HTTP have no clipboard.
      getSelection().selectAllChildren(code);
      copy.textContent = "Hide the code";
    }
  }

  function receive(message, buffers) {
    if (message.view !== view) return;
    if (message.event === "code") showCode(message.text);
    else save(message.name, buffers[0]);
  }

  disableIdle();
  return listen(model, { "msg:custom": receive, "change:idle": disableIdle, "change:revision": hideCode });
}

export default { render };
