// Put before every part's own script. Text is always set as text, never as markup.
function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// Returns the function that stops listening.
function listen(model, listeners) {
  const pairs = Object.entries(listeners);
  for (const [events, listener] of pairs) model.on(events, listener);
  return () => pairs.forEach(([events, listener]) => model.off(events, listener));
}

function clamp(value, low, high) {
  return Math.min(high, Math.max(low, value));
}

function save(name, content) {
  const href = URL.createObjectURL(new Blob([content]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
