// What lies under the pointer, read from the values that came with the picture.
const SNAP_PIXELS = 7;

function nearest(candidates, distance) {
  let best = null;
  for (const candidate of candidates) {
    if (best === null || distance(candidate) < distance(best)) best = candidate;
  }
  return best;
}

// `at` is the pointer in data coordinates. A place with a note draws it from a few pixels away.
function read({ x = [], titles, columns, notes, points = [] }, at) {
  const apart = ([frame, x, y]) =>
    frame === at.frame ? Math.hypot((x - at.x) / at.perPixel[0], (y - at.y) / at.perPixel[1]) : Infinity;
  const point = nearest(points, apart);
  if (point && apart(point) <= SNAP_PIXELS) {
    return { x: point[1], y: point[2], title: point[3], rows: [], note: point[4], point: point[5] };
  }
  const distance = (row) => Math.abs(x[row] - at.x) / at.perPixel[0];
  const noted = nearest(Object.keys(notes ?? {}), distance);
  const closest = nearest(x.keys(), distance);
  if (closest === null) return null;
  // Once times are that far apart, each can be pointed at, even beside an outlier.
  const crowded = x.length > 1 && Math.abs(x[1] - x[0]) / at.perPixel[0] < SNAP_PIXELS;
  const row = noted !== null && crowded && distance(noted) <= SNAP_PIXELS ? noted : closest;
  const rows = columns.map(([name, values]) => [name, values[row]]).filter(([, value]) => value);
  return { x: x[row], y: at.y, title: titles[row], rows, note: notes[row] };
}

function showReading(tip, { title, rows, note }, event, room) {
  tip.replaceChildren();
  add(tip, "b", { textContent: title });
  for (const texts of rows) for (const textContent of texts) add(tip, "span", { textContent });
  if (note) add(tip, "p", { textContent: note });
  tip.hidden = false;
  const [across, down, gap] = [event.clientX - room.left, event.clientY - room.top, 14];
  const fits = across + gap + tip.offsetWidth <= room.width;
  tip.style.left = `${Math.max(0, fits ? across + gap : across - gap - tip.offsetWidth)}px`;
  tip.style.top = `${clamp(down - tip.offsetHeight / 2, 0, Math.max(0, room.height - tip.offsetHeight))}px`;
}
