function render({ model, el }) {
  el.classList.add("um-field", "um-chips");
  const label = add(el, "label");
  const row = add(el, "div");
  let switches = [];

  function choose(chosen) {
    model.set("chosen", [...chosen].sort((a, b) => a - b));
    model.save_changes();
  }

  function toggle(at) {
    const chosen = new Set(model.get("chosen"));
    if (!chosen.delete(at)) chosen.add(at);
    choose(chosen);
  }

  function mark() {
    const chosen = new Set(model.get("chosen"));
    switches.forEach((buttons, at) => buttons.forEach((button) => (button.ariaPressed = chosen.has(at))));
  }

  function chip([textContent, title], at) {
    if (!model.get("solo")) return [add(row, "button", { textContent, title, onclick: () => toggle(at) })];
    const pair = add(row, "span");
    const advice = `Add or remove ${title}`;
    return [
      add(pair, "button", { className: "um-tick", title: advice, ariaLabel: advice, onclick: () => toggle(at) }),
      add(pair, "button", { textContent, title: `Take ${title} alone`, onclick: () => choose([at]) }),
    ];
  }

  function draw() {
    const options = model.get("options");
    label.textContent = model.get("label");
    label.title = model.get("tip");
    row.replaceChildren();
    if (model.get("solo") && options.length > 2) {
      add(row, "button", { textContent: "All", title: "Take them all", onclick: () => choose(options.keys()) });
    }
    switches = options.map(chip);
    mark();
  }

  draw();
  return listen(model, { "change:options": draw, "change:chosen": mark });
}

export default { render };
