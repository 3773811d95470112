// A table that sorts by any column. A long one shows a page around the selected row.
const PAGE = 200;
const SVG = "http://www.w3.org/2000/svg";
const words = new Intl.Collator(undefined, { numeric: true });

// A cell such as "† −1,204.5 ± 3" or "24.28**" sorts by its number. A date or a name has none.
function numberIn(text) {
  const found = text.replaceAll("−", "-").match(/^[\s†<>+]*(-?\d[\d,]*\.?\d*(?:e[-+]?\d+)?)[%*]*(?: ±.*)?$/);
  return found ? Number(found[1].replaceAll(",", "")) : NaN;
}

function sorted({ rows, keys, presorted }, [column, descending]) {
  const order = [...rows.keys()];
  if (presorted || !(column in (rows[0] ?? []))) return order;
  const blank = (row) => ["", "–"].includes(rows[row][column].trim());
  const filled = order.filter((row) => !blank(row));
  const numbers = keys[column] ?? rows.map((cells) => numberIn(cells[column]));
  const compare = filled.some((row) => Number.isNaN(numbers[row]))
    ? (a, b) => words.compare(rows[a][column], rows[b][column])
    : (a, b) => numbers[a] - numbers[b];
  return [...filled.sort((a, b) => (descending ? -1 : 1) * compare(a, b)), ...order.filter(blank)];
}

function addSparkline(cell, { width, height, shapes }) {
  function shape(parent, [tag, attributes]) {
    const element = parent.appendChild(document.createElementNS(SVG, tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  }
  const picture = shape(cell, ["svg", { width, height }]);
  for (const each of shapes) shape(picture, each);
}

function render({ model, el }) {
  el.classList.add("um-table");
  el.tabIndex = 0;
  let page = 0;
  let order = [];

  function turner(body, textContent, step) {
    const colSpan = model.get("content").columns.length;
    add(body.insertRow(), "td", { textContent, className: "um-more", colSpan }).onclick = () => {
      page += step;
      draw();
      el.scrollTop = 0;
    };
  }

  function sortBy(column) {
    const [current, descending] = model.get("order");
    model.set("order", [column, column === current ? !descending : model.get("content").falling[column]]);
    model.save_changes();
    el.scrollTop = 0;
  }

  function draw() {
    const { columns, numeric, tips, rows, empty } = model.get("content");
    const [sortedBy, descending] = model.get("order");
    const { scrollTop, scrollLeft } = el;
    el.replaceChildren();
    if (!rows.length) return empty && add(el, "p", { textContent: empty, className: "um-hint" });
    const table = add(el, "table");
    const side = (at) => (numeric[at] ? "um-number" : "");
    const header = table.createTHead().insertRow();
    columns.forEach((textContent, at) => {
      const heading = add(header, "th", { textContent, className: side(at), title: tips[at] });
      if (typeof rows[0][at] !== "string") return;
      heading.ariaSort = at !== sortedBy ? "none" : descending ? "descending" : "ascending";
      heading.onclick = () => sortBy(at);
    });
    const body = table.createTBody();
    const [first, end] = [page * PAGE, (page + 1) * PAGE];
    if (first) turner(body, `${first} earlier rows`, -1);
    for (const number of order.slice(first, end)) {
      const row = body.insertRow();
      row.ariaSelected = number === model.get("selected");
      row.onclick = () => model.send({ event: "pick", row: number });
      rows[number].forEach((cell, at) => {
        if (typeof cell !== "string") return addSparkline(add(row, "td"), cell);
        const element = add(row, "td", { textContent: cell, className: side(at) });
        element.onpointerenter = () => (element.title = element.scrollWidth > element.clientWidth ? cell : "");
      });
    }
    if (end < rows.length) turner(body, `${rows.length - end} later rows`, 1);
    el.scrollTo(scrollLeft, scrollTop);
  }

  function arrange() {
    order = sorted(model.get("content"), model.get("order"));
    page = 0;
    draw();
  }

  function reveal() {
    order = sorted(model.get("content"), model.get("order"));
    page = Math.floor(Math.max(order.indexOf(model.get("selected")), 0) / PAGE);
    draw();
    const row = el.querySelector('[aria-selected="true"]');
    if (!row) return;
    // scrollIntoView would move the notebook too.
    const lowest = row.offsetTop + row.offsetHeight - el.clientHeight;
    const highest = row.offsetTop - el.querySelector("thead").offsetHeight;
    el.scrollTop = Math.max(lowest, Math.min(el.scrollTop, highest));
  }

  // JupyterLab would otherwise take the arrow keys to move between cells.
  el.dataset.lmSuppressShortcuts = "true";
  el.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    event.stopPropagation();
    const row = order[order.indexOf(model.get("selected")) + step];
    if (row !== undefined) model.send({ event: "pick", row });
  };
  reveal();
  return listen(model, { "change:content change:selected": reveal, "change:order": arrange });
}

export default { render };
