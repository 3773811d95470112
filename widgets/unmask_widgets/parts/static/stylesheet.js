function render({ model, el }) {
  el.hidden = true;
  add(el, "style", { textContent: `.${model.get("replaces")} { display: none; }` });
}

export default { render };
