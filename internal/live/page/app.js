// Asks for the run's state a few times a second, shows it, and sends the controls' commands.

import { dial, histogram, number, overTime } from "./draw.js";

const byId = (id) => document.getElementById(id);
const token = new URLSearchParams(location.hash.slice(1)).get("token");

let shown = null; // the latest frame
let queue = Promise.resolve(); // requests go one at a time, so that an old frame never follows a newer one

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function complain(text) {
  Object.assign(byId("problem"), { textContent: text, hidden: !text });
}

// ask sends a request to a route, and throws unless it succeeds.
async function ask(route, command) {
  const response = await fetch(`api/${route}`, {
    method: command ? "POST" : "GET",
    headers: { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) },
    body: command && JSON.stringify(command),
  }).catch(() => Promise.reject(new Error("popemu does not answer: it has been stopped. Its folder has the results.")));
  if (!response.ok) throw new Error(await response.text());
  return response;
}

// A link cannot send the token, so the report is fetched, and the link leads to that copy.
async function linkReport() {
  const response = await ask("report");
  Object.assign(byId("report"), { href: URL.createObjectURL(await response.blob()), hidden: false });
}

function request(path, command) {
  const answer = queue.then(async () => {
    const response = await ask(`${path}?variable=${encodeURIComponent(byId("variable").value)}`, command);
    show(await response.json());
  });
  queue = answer.catch(() => {});
  return answer;
}

function send(action, value) {
  request("control", { action, value }).then(() => complain(""), (error) => complain(error.message));
}

function fill(table, rows) {
  table.replaceChildren(...rows.map(([name, ...values]) => {
    const row = document.createElement("tr");
    row.append(element("th", name), ...values.map((value) => element("td", value)));
    return row;
  }));
}

function toggle(id, on, [offAction, offText], [onAction, onText]) {
  const button = byId(id), text = on ? onText : offText;
  button.dataset.action = on ? onAction : offAction;
  button.classList.toggle("on", on);
  if (button.textContent !== text) button.textContent = text;
}

function showControls(f) {
  toggle("pause", f.paused, ["pause", "Pause"], ["play", "Play"]);
  toggle("trickle", f.trickling, ["start-trickle", "Start"], ["stop-trickle", "Stop"]);
  toggle("partition", f.partitioned, ["partition", "Partition"], ["heal", "Heal"]);
  if (shown?.pace !== f.pace) byId("speed").value = f.pace;
  if (!shown) byId("variable").append(...f.variables.map((name) => new Option(name, name)));
  if (f.closing && byId("closing").hidden) {
    for (const fieldset of document.querySelectorAll("fieldset")) fieldset.disabled = true;
    byId("closing").hidden = false;
    byId("closing").querySelector("ul").append(...f.closing.map((sentence) => element("li", sentence)));
    linkReport().catch((error) => complain(error.message));
  }
}

function showFigures(f) {
  const { agents, median } = f.outputs;
  byId("protocol").textContent = `${f.protocol.file ?? f.protocol.name}, seed ${f.seed}`;
  document.title = `popemu: ${byId("protocol").textContent}`;
  byId("time").textContent = `${f.time.toFixed(1)} of ${number(f.end)}` + (f.exchanges?.seconds ? ` (${f.exchanges.seconds.toFixed(1)} s)` : "");
  byId("agents").textContent = number(agents);
  byId("log").textContent = agents ? Math.log2(agents).toFixed(2) : "–";
  byId("median").textContent = agents ? number(median) : "–";
  byId("median-name").textContent = f.protocol.estimates ? "median estimate" : "median output";
  document.querySelector(".estimates").hidden = !f.protocol.estimates;
  document.querySelector(".outputs").hidden = Boolean(f.states);
  const parts = (f.parts ?? []).map((part, i) => `Part ${i + 1}: ${number(part.agents)} agents, median ${number(part.median)}.`);
  byId("note").textContent = [f.protocol.note ?? "", ...parts].join(" ");
  const counts = Object.entries(f.exchanges ?? f.messages).filter(([name, count]) => Number.isFinite(count) && name !== "unit_seconds");
  byId("messages-title").textContent = f.exchanges ? "Exchanges" : "Messages";
  fill(byId("messages"), counts.map(([name, count]) => [name.replace("_per_agent_second", " an agent a second").replace("_", " "), number(count)]));
  byId("hosts-card").hidden = !f.hosts;
  fill(byId("hosts"), f.hosts ?? []);
}

// The text stays the same while a stall lasts, so that a screen reader says it once.
function showStall({ stall }) {
  const text = stall ? `Warning: the clock has stalled. It has not completed a round since time ${number(stall.from)}.` : "";
  if (byId("stall").textContent !== text) Object.assign(byId("stall"), { textContent: text, hidden: !text });
}

// The conditions never change, and a violation comes once, so each is shown once.
function showConditions({ conditions, violation }) {
  if (conditions && !shown) Object.assign(byId("conditions"), { textContent: `Must hold: ${conditions.join("; ")}.`, hidden: false });
  const card = byId("violation");
  if (!violation || !card.hidden) return;
  card.hidden = false;
  card.querySelector("h2").textContent = violation.sentence;
  if (!violation.steps) return;
  const asImage = (svg) => `data:image/svg+xml,${encodeURIComponent(svg)}`;
  card.querySelector("ol").append(...violation.steps.map((step) => element("li", step)));
  card.querySelector("picture").append(
    Object.assign(document.createElement("source"), { media: "(max-width: 44rem)", srcset: asImage(violation.narrow) }),
    Object.assign(new Image(), { alt: "The steps as a message diagram", src: asImage(violation.wide) }),
  );
}

// A row of the history is time, agents, min, median, max, and then the counts of the states or,
// if the states have no names, the four percentiles.
function historyRows(f) {
  return f.states ? f.history : f.history.map((row, i) => [...row, ...f.percentiles[i]]);
}

function mainSeries(f) {
  if (f.states) {
    return f.states.slice(0, f.history[0].length - 5).map((name, i) => ({ name, style: `c${i % 7} ${i < 7 ? "" : "dashed"}`, value: (row) => row[5 + i] }));
  }
  return [
    { name: "minimum to maximum", style: "c0 range all", value: (row) => row[2], high: (row) => row[4] },
    { name: "5% to 95%", style: "c0 range most", value: (row) => row[5], high: (row) => row[8] },
    { name: "25% to 75%", style: "c0 range half", value: (row) => row[6], high: (row) => row[7] },
    { name: "median", style: "c0", value: (row) => row[3] },
    ...(f.protocol.estimates ? [{ name: "log₂ n", style: "ink dashed", value: (row) => Math.log2(row[1]) }] : []),
    ...(f.band ? [
      { name: "tight band", style: "c2 dotted", value: (row) => Math.log2(row[1]) + f.band.low },
      { style: "c2 dotted", value: (row) => Math.log2(row[1]) + f.band.high },
    ] : []),
  ];
}

function showPlots(f) {
  const series = mainSeries(f), events = f.events ?? [], stalls = f.stalls ?? [], bars = f.histograms[byId("variable").value];
  byId("dial-card").hidden = !f.dial;
  byId("states-card").hidden = !f.states;
  byId("main-title").textContent = `${f.states ? "Agents in each state" : f.protocol.estimates ? "Estimate" : "Output"} over ${f.protocol.rates ? "time" : "parallel time"}`;
  byId("main-legend").replaceChildren(...series.filter((s) => s.name).map((s) => element("li", s.name, s.style)));
  if (stalls.length > 0) byId("main-legend").append(element("li", "clock stalled", "c1 stall"));
  overTime(byId("main-plot"), historyRows(f), series, { events, stalls, labelled: true });
  overTime(byId("population"), f.history, [{ style: "c2", value: (row) => row[1] }], { events });
  if (bars) histogram(byId("histogram"), bars);
  if (f.states) fill(byId("states"), f.states.map((name, i) => [name, number(f.counts[i])]));
  if (f.dial) showDial(f);
}

function showDial({ dial: counts, phases }) {
  dial(byId("dial"), counts, phases ?? [""]);
  const size = counts.length / phases?.length, inPhase = (i) => counts.slice(i * size, (i + 1) * size).reduce((a, b) => a + b);
  byId("phases").textContent = phases?.map((name, i) => `${number(inPhase(i))} in ${name}`).join(", ") ??
    "How far the agents are from one tick to the next, clockwise from the top.";
}

function show(frame) {
  document.body.classList.remove("connecting"); // first, since a plot measures its room
  byId("connecting").hidden = true;
  showControls(frame);
  showFigures(frame);
  showStall(frame);
  showConditions(frame);
  showPlots(frame);
  shown = frame;
}

async function poll() {
  let lost = false;
  while (!shown?.closing) {
    try {
      if (!document.hidden || !shown) await request("state");
      if (lost) complain("");
      lost = false;
    } catch (error) {
      complain(error.message);
      lost = true;
    }
    await new Promise((wake) => setTimeout(wake, lost ? 2000 : shown?.paused ? 300 : 100));
  }
}

byId("controls").addEventListener("submit", (event) => event.preventDefault());
byId("controls").addEventListener("click", ({ target }) => {
  const input = byId(target.dataset.value);
  if (target.dataset.action && (input?.reportValidity() ?? true)) send(target.dataset.action, input?.valueAsNumber);
});
byId("speed").addEventListener("change", ({ target }) => send("speed", Number(target.value)));
byId("variable").addEventListener("change", () => (shown.closing ? showPlots(shown) : request("state").catch(() => {})));
addEventListener("resize", () => shown && showPlots(shown));
addEventListener("keydown", (event) => {
  const typing = ["INPUT", "SELECT"].includes(event.target.tagName) || event.ctrlKey || event.metaKey || event.altKey;
  if (!typing) byId({ p: "pause", s: "step" }[event.key])?.click();
});
poll();
