// Draws the plots as SVG. Text only ever goes in through textContent, so a name from a user's
// file stays text.

export const number = (x) => x.toLocaleString("en", { maximumFractionDigits: 2 });

function shape(tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return node;
}

// ticks returns about so many round values from low to high.
function ticks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => power * factor >= rough * 0.999);
  const all = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) all.push(i * step + 0);
  return all;
}

// axes clears a plot, draws its scales and returns them.
function axes(svg, [x0, x1], [y0, y1], wholeX) {
  const { width, height } = svg.getBoundingClientRect();
  const levels = ticks(y0, y1, 5);
  const left = 10 + 6.5 * Math.max(...levels.map((v) => number(v).length)), right = width - 14, bottom = height - 20;
  const x = (v) => left + ((v - x0) / (x1 - x0)) * (right - left);
  const y = (v) => bottom - ((v - y0) / (y1 - y0)) * (bottom - 8);
  svg.replaceChildren();
  for (const v of levels) {
    svg.append(shape("line", { class: "grid", x1: left, x2: right, y1: y(v), y2: y(v) }));
    svg.append(shape("text", { x: left - 5, y: y(v) + 4, "text-anchor": "end" }, number(v)));
  }
  for (const v of ticks(x0, x1, Math.max(3, width / 90)).filter((v) => !wholeX || Number.isInteger(v))) {
    svg.append(shape("text", { x: x(v), y: height - 4, "text-anchor": "middle" }, number(v)));
  }
  return { x, y, left, right, bottom };
}

// stretches splits rows where a value is missing.
function stretches(rows, value) {
  const all = [[]];
  for (const row of rows) Number.isFinite(value(row)) ? all.at(-1).push(row) : all.push([]);
  return all.filter((stretch) => stretch.length > 0);
}

// envelope returns a band's rows of time, low and high. Edges that jump up and down a plot of some
// height, as the minimum does under churn, would look like a barcode. Their rows are merged in
// pairs, keeping the extremes, until they are calm. A report's plots do the same.
function envelope(rows, height) {
  const fewest = 12, calm = 6; // heights that the edges may travel
  const jumps = (pieces) => pieces.slice(1).map((p, i) => Math.abs(p.low - pieces[i].low) + Math.abs(p.high - pieces[i].high)).filter((step) => step > height / 5);
  let pieces = rows.map(([time, low, high]) => ({ from: time, to: time, low, high }));
  while (pieces.length >= 2 * fewest && jumps(pieces).reduce((a, b) => a + b, 0) > calm * height) {
    pieces = pieces.flatMap((p, i, all) => {
      const next = all[i + 1] ?? p;
      return i % 2 ? [] : { from: p.from, to: next.to, low: Math.min(p.low, next.low), high: Math.max(p.high, next.high) };
    });
  }
  return pieces.flatMap(({ from, to, low, high }) => (from === to ? [from] : [from, to]).map((time) => [time, low, high]));
}

const labelRows = 4;
const ruler = document.createElement("canvas").getContext("2d");

// labelEvents puts each label beside its line, in the first row where it touches no other. The
// latest events come first, so it is older ones that go without when the rows are full.
function labelEvents(svg, events, { x, left, right }) {
  const { fontSize, fontFamily } = getComputedStyle(svg), gap = 10;
  const rows = Array.from({ length: labelRows }, () => []);
  ruler.font = `${fontSize} ${fontFamily}`;
  for (const event of events.toReversed()) {
    const at = x(event.time), { width } = ruler.measureText(event.label);
    const from = at + 4 + width <= right ? at + 4 : Math.max(left, at - 4 - width), to = from + width;
    const row = rows.findIndex((taken) => taken.every((other) => to + gap <= other.from || other.to + gap <= from));
    if (row < 0) continue;
    rows[row].push({ from, to });
    svg.append(shape("text", { class: "label", x: from, y: 13 + 14 * row }, event.label));
    svg.append(shape("circle", { class: "c6 solid", cx: at, cy: 9 + 14 * row, r: 2.5 })); // shows which line is meant
  }
}

// overTime draws series of {style, value} or {style, value, high} from rows that start with a time.
export function overTime(svg, rows, series, { events, stalls = [], labelled = false }) {
  let least = 0, greatest = 1;
  for (const s of series) {
    for (const v of rows.flatMap((row) => [s.value(row), s.high?.(row)]).filter(Number.isFinite)) {
      least = Math.min(least, v);
      greatest = Math.max(greatest, v);
    }
  }
  const room = labelled ? 0.1 + 0.06 * Math.min(labelRows, events.length) : 0.15; // for the events' labels
  const { x, y, left, right, bottom } = axes(svg, [0, Math.max(1, rows.at(-1)[0])], [least, greatest + room * (greatest - least)]);
  const points = (stretch, value) => stretch.map((row) => `${x(row[0]).toFixed(1)},${y(value(row)).toFixed(1)}`);
  for (const s of series) {
    for (const stretch of stretches(rows, s.value)) {
      const band = s.high && envelope(stretch.map((row) => [row[0], s.value(row), s.high(row)]), greatest - least);
      const outline = band ? [...points(band, (row) => row[1]), ...points(band, (row) => row[2]).reverse()] : points(stretch, s.value);
      svg.append(shape(s.high ? "polygon" : "polyline", { class: `${s.style} ${s.high ? "band" : "line"}`, points: outline.join(" ") }));
    }
  }
  for (const { from, to } of stalls) {
    svg.append(shape("rect", { class: "c1 solid stall", x: x(from), width: Math.max(2, x(to) - x(from)), y: bottom - 8, height: 7 }));
  }
  for (const { time, label } of events) {
    const line = shape("line", { class: "event", x1: x(time), x2: x(time), y1: 4, y2: bottom });
    line.append(shape("title", {}, label)); // a tooltip, since there may be no room for a label
    svg.append(line);
  }
  if (labelled) labelEvents(svg, events, { x, left, right });
}

export function histogram(svg, bars) {
  if (bars.length === 0) return svg.replaceChildren();
  // The bars of whole numbers lie one apart, and those of real numbers touch.
  const gap = bars.length > 1 ? bars[1].from - bars[0].to : 1;
  const margin = gap * Math.max(0.5, (8 - bars.length) / 2);
  const top = Math.max(...bars.map((bar) => bar.count));
  const { x, y } = axes(svg, [bars[0].from - margin, bars.at(-1).to + margin], [0, 1.08 * top], true);
  for (const bar of bars) {
    const from = x(bar.from - gap / 2), width = x(bar.to + gap / 2) - from;
    svg.append(shape("rect", { class: "c0 solid", x: from + 0.08 * width, width: 0.84 * width, y: y(bar.count), height: y(0) - y(bar.count) }));
  }
}

// dial draws the clock face, with an equal part for each phase. Agents go round clockwise from
// the top, and a wedge's length grows with the square root of its share, so that a few stragglers still show.
export function dial(svg, counts, phases) {
  const inner = 30, outer = 98, total = Math.max(1, counts.reduce((a, b) => a + b));
  const place = (turn, radius) => [radius * Math.sin(2 * Math.PI * turn), -radius * Math.cos(2 * Math.PI * turn)];
  const wedge = (style, from, to, radius) => shape("path", {
    class: style,
    d: `M${place(from, inner)}L${place(from, radius)}A${radius},${radius} 0 ${Math.round(to - from)} 1 ${place(to, radius)}` +
      `L${place(to, inner)}A${inner},${inner} 0 ${Math.round(to - from)} 0 ${place(from, inner)}`,
  });
  const colours = ["c0", "c4", "c1"];
  svg.replaceChildren(shape("text", { y: -outer - 7, "text-anchor": "middle" }, "tick →"));
  phases.forEach((name, i) => {
    const [x, y] = place((i + 0.5) / phases.length, outer + 9);
    svg.append(wedge(`${colours[i]} track`, i / phases.length + 0.003, (i + 1) / phases.length - 0.003, outer));
    svg.append(shape("text", { x, y: y + (i === 1 ? 8 : 0), "text-anchor": ["start", "middle", "end"][i], "font-weight": 600 }, name));
  });
  counts.forEach((count, i) => {
    if (count === 0) return;
    const radius = inner + 2 + (outer - inner - 2) * Math.sqrt(count / total);
    svg.append(wedge(`${colours[Math.floor((phases.length * i) / counts.length)]} solid`, (i + 0.05) / counts.length, (i + 0.95) / counts.length, radius));
  });
}
