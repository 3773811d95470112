// A picture that reports its room and theme, and answers the pointer without waiting for the kernel.
// A zoom or a pan stretches the picture that is here, until the kernel has drawn the new view.
const LEAST_DRAG = 6;
const THEME_CHECK_MS = 700;
const WHEEL_PIXELS_TO_HALVE = 250;
const PIXELS_A_WHEEL_LINE = 33;
const FORMATS = ["PNG", "SVG", "PDF"];

function isDark(element) {
  const [red, green, blue] = getComputedStyle(element).color.match(/[\d.]+/g).map(Number);
  return red + green + blue > 384;
}

function rescale(value, [from, to], [low, high]) {
  return low + ((high - low) * (value - from)) / (to - from);
}

function stretch(surface, image, { frames, time }, limits) {
  const [width, height] = [image.naturalWidth, image.naturalHeight];
  const pen = Object.assign(surface, { width, height }).getContext("2d");
  const ratio = width / image.clientWidth;
  pen.drawImage(image, 0, 0);
  let sides, bottom;
  for (const { box, x } of frames) {
    [sides, bottom] = [[box[0] * width, box[2] * width], (1 - box[1]) * height];
    const top = (1 - box[3]) * height;
    const [from, to] = x.map((limit) => rescale(limit, limits, sides));
    // Inside the spines, which stay where they are.
    const inner = [sides[0] + ratio, top, sides[1] - sides[0], bottom - top - ratio];
    pen.save();
    pen.beginPath();
    pen.rect(...inner);
    pen.clip();
    pen.clearRect(...inner);
    pen.drawImage(image, ...inner, from, top, to - from, inner[3]);
    pen.restore();
  }
  pen.clearRect(0, bottom + ratio, width, height);
  const style = getComputedStyle(image);
  Object.assign(pen, { font: `${11.5 * ratio}px sans-serif`, textAlign: "center", fillStyle: style.color });
  let taken = 0;
  for (const [position, label] of time.ticks) {
    const [centre, half] = [rescale(position, limits, sides), pen.measureText(label).width / 2];
    if (centre < sides[0] || centre > sides[1] || centre - half < taken) continue;
    pen.fillText(label, centre, bottom + 18 * ratio);
    taken = centre + half + 8 * ratio;
  }
}

function render({ model, el }) {
  el.classList.add("um-canvas");
  const image = add(el, "img", { draggable: false });
  const surface = add(el, "canvas", { hidden: true });
  const [band, rule, tip] = ["um-band", "um-hairline", "um-tip"].map((className) =>
    add(el, "div", { className, hidden: true }),
  );
  const view = Math.random();
  const menu = add(el, "div", { className: "um-save", title: "Download this figure", tabIndex: 0 });
  for (const format of FORMATS) {
    const onclick = () => model.send({ event: "figure", kind: format.toLowerCase(), view });
    add(menu, "button", { textContent: format, onclick });
  }

  let scene = { frames: [], hover: {}, time: {} }; // of the picture that is on show
  let wanted = null; // the first and last position of a view that the kernel has yet to draw
  let asked = null; // the view that it is drawing
  let press = null;

  function show() {
    const png = model.get("png");
    const next = Object.fromEntries(Object.keys(scene).map((name) => [name, model.get(name)]));
    URL.revokeObjectURL(image.src);
    image.hidden = menu.hidden = !png?.byteLength;
    image.onload = () => {
      scene = next;
      el.dataset.frames = JSON.stringify(scene.frames);
      if (!asked && !press) wanted = null;
      preview();
    };
    if (!image.hidden) image.src = URL.createObjectURL(new Blob([png], { type: "image/png" }));
    image.style.height = `${model.get("height")}px`;
    image.alt = model.get("caption");
  }

  // Only a change in this view is reported, so that two views of one canvas cannot fight.
  let reported, timer;
  function report() {
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (!el.clientWidth) return;
      const viewport = { width: el.clientWidth, ratio: window.devicePixelRatio, dark: isDark(el) };
      if (JSON.stringify(viewport) === reported) return;
      reported = JSON.stringify(viewport);
      model.set("viewport", viewport);
      model.save_changes();
    }, reported ? 150 : 0);
  }

  const zoomable = () => model.get("zoomable") && scene.time.window;
  const inView = () => wanted ?? scene.time.window;
  const isWhole = () => inView()[1] - inView()[0] >= scene.time.last;
  const limits = (frame) => (wanted ? frame.x.map((x) => rescale(x, scene.time.window, wanted)) : frame.x);

  function preview() {
    surface.hidden = !wanted;
    image.style.opacity = wanted ? 0 : "";
    if (wanted) stretch(surface, image, scene, limits(scene.frames[0]));
  }

  function moveTo(first, span) {
    span = clamp(span, Math.min(scene.time.least, scene.time.last), scene.time.last);
    first = clamp(first, 0, scene.time.last - span);
    wanted = [first, first + span];
    preview();
    ask();
  }

  // One request at a time, so that a slow kernel skips views and never falls behind.
  function ask() {
    if (asked) return;
    asked = wanted;
    model.send({ event: "zoom", low: wanted[0], high: wanted[1] });
  }

  function answered() {
    const current = asked === wanted || !wanted;
    asked = null;
    if (!current) ask();
    show();
  }

  function locate(event, index) {
    const room = image.getBoundingClientRect();
    const across = (event.clientX - room.left) / room.width;
    const up = 1 - (event.clientY - room.top) / room.height;
    index ??= scene.frames.findIndex(
      ({ box }) => box[0] <= across && across <= box[2] && box[1] <= up && up <= box[3],
    );
    if (index < 0) return null;
    const { box, y } = scene.frames[index];
    const x = limits(scene.frames[index]);
    return {
      frame: index,
      x: rescale(clamp(across, box[0], box[2]), [box[0], box[2]], x),
      y: rescale(clamp(up, box[1], box[3]), [box[1], box[3]], y),
      perPixel: [(x[1] - x[0]) / ((box[2] - box[0]) * room.width), (y[1] - y[0]) / ((box[3] - box[1]) * room.height)],
    };
  }

  function hover(event) {
    const at = event && locate(event);
    const reading = at && read(scene.hover, at);
    image.style.cursor = at ? "crosshair" : "";
    tip.hidden = rule.hidden = !reading;
    if (!reading) return;
    const frame = scene.frames[at.frame];
    rule.style.left = `${100 * rescale(reading.x, limits(frame), [frame.box[0], frame.box[2]])}%`;
    rule.style.top = `${100 * (1 - scene.frames[0].box[3])}%`;
    rule.style.bottom = `${100 * scene.frames.at(-1).box[1]}%`;
    showReading(tip, reading, event, image.getBoundingClientRect());
  }

  function release() {
    const panned = press?.dragged && press.pans;
    press = null;
    band.hidden = true;
    if (panned && !asked) show();
  }

  image.onpointerdown = (event) => {
    const at = locate(event);
    if (event.button !== 0 || !at) return;
    // The whole series has nowhere to pan to, so there a drag marks a stretch.
    const pans = zoomable() && !isWhole() && !event.shiftKey && !model.get("marking");
    press = { left: event.clientX, at, pans, from: inView() };
    image.setPointerCapture(event.pointerId);
  };
  image.onpointermove = (event) => {
    const moved = press ? event.clientX - press.left : 0;
    if (zoomable() && Math.abs(moved) >= LEAST_DRAG) press.dragged = true;
    if (!press?.dragged) return hover(event);
    hover(null);
    if (press.pans) {
      image.style.cursor = "grabbing";
      return moveTo(press.from[0] - moved * press.at.perPixel[0], press.from[1] - press.from[0]);
    }
    const left = Math.min(press.left, event.clientX) - el.getBoundingClientRect().left;
    Object.assign(band.style, { left: `${left}px`, width: `${Math.abs(moved)}px` });
    band.hidden = false;
  };
  image.onpointerup = (event) => {
    if (press && !press.dragged) {
      const { x, y, point } = read(scene.hover, press.at) ?? press.at;
      model.send({ event: "click", x, y, point });
    } else if (press && !press.pans) {
      const ends = [press.at.x, locate(event, press.at.frame).x];
      const [low, high] = [Math.min(...ends), Math.max(...ends)];
      if (model.get("marking")) model.send({ event: "mark", low, high });
      else moveTo(low, high - low);
    }
    release();
  };
  image.onpointercancel = release;
  image.onpointerleave = () => hover(null);

  function wheel(event) {
    const at = zoomable() && locate(event);
    const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
    // With nothing left to zoom out to, the wheel scrolls the page as usual.
    if (!at || (isWhole() && (sideways || event.deltaY > 0))) return;
    event.preventDefault();
    const [first, last] = inView();
    const pixels = (sideways ? event.deltaX : event.deltaY) * (event.deltaMode ? PIXELS_A_WHEEL_LINE : 1);
    const factor = Math.max(2 ** (pixels / WHEEL_PIXELS_TO_HALVE), scene.time.least / (last - first));
    if (sideways) moveTo(first + pixels * at.perPixel[0], last - first);
    else moveTo(at.x - (at.x - first) * factor, (last - first) * factor);
    hover(event);
  }
  image.addEventListener("wheel", wheel, { passive: false });

  const resizes = new ResizeObserver(report);
  resizes.observe(el);
  // No event tells of a new theme in every front end, and JupyterLab hides the page while it changes.
  const themeWatch = setInterval(report, THEME_CHECK_MS);
  const stopListening = listen(model, {
    "change:png change:frames change:height change:hover": show,
    "change:zooms_answered": answered,
    "msg:custom": (message, buffers) => message.view === view && save(message.name, buffers[0]),
  });
  show();
  return () => {
    resizes.disconnect();
    clearInterval(themeWatch);
    clearTimeout(timer);
    stopListening();
    URL.revokeObjectURL(image.src);
  };
}

export default { render };
