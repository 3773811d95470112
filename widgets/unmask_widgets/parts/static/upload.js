// Jupyter drops the connection on a message of over 10 MiB, so a file goes in pieces, each when asked for.
const PIECE = 2 << 20;

function render({ model, el }) {
  const input = add(el, "input", { type: "file", hidden: true });
  const button = add(el, "button", { className: "jupyter-button um-button", title: model.get("tip") });
  let file, transfer;

  function rest() {
    button.textContent = model.get("label");
    input.value = "";
  }

  async function send(offset) {
    const header = { event: "piece", transfer, name: file.name, size: file.size, offset };
    button.textContent = `Uploading, ${Math.round((100 * offset) / (file.size || 1))}%`;
    try {
      model.send(header, undefined, [await file.slice(offset, offset + PIECE).arrayBuffer()]);
    } catch (error) {
      model.send({ event: "unreadable", name: file.name, cause: error.message });
      rest();
    }
  }

  function receive(message) {
    if (message.transfer !== transfer) return;
    if (message.event === "more") send(message.offset);
    else rest();
  }

  button.onclick = () => input.click();
  input.onchange = () => {
    if (!input.files.length) return;
    [file, transfer] = [input.files[0], Math.random()];
    send(0);
  };
  rest();
  return listen(model, { "msg:custom": receive });
}

export default { render };
