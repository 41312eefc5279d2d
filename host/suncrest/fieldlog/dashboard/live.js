// Polls the server and fills the page. Text from the log goes in only as textContent.
"use strict";
const byId = (id) => document.getElementById(id);
const token = new URLSearchParams(location.hash.slice(1)).get("token") || "";
let range = Number(new URLSearchParams(location.search).get("range")) || 120;
let chartsAt = 0;

function fill(name, columns) {
  const data = {};
  for (const [key, values] of Object.entries(columns)) {
    // Bokeh draws times as UTC, and breaks a line at NaN.
    const local = (ms) => ms - 60000 * new Date(ms).getTimezoneOffset();
    if (Array.isArray(values)) data[key] = values.map(key === "time" ? local : (x) => x ?? NaN);
  }
  Bokeh.documents[0].get_model_by_name(name).data = data;
}

async function get(path, extra = {}) {
  const reply = await fetch(`${path}?${new URLSearchParams({ board: byId("board").value, ...extra })}`);
  if (!reply.ok) throw new Error(await reply.text());
  return reply.json();
}

function showLive({ boards, live }) {
  if (byId("board").length !== boards.length) {
    byId("board").replaceChildren(...boards.map((board) => new Option(board.name, board.serial)));
  }
  if (!live) return void (byId("seen").textContent = "The log has no board yet.");
  const figure = (value, digits, unit) => (value == null ? "-" : `${value.toFixed(digits)} ${unit}`);
  const texts = {
    power: figure(live.pv_w, 1, "W"),
    panel: figure(live.pv_v, 2, "V"),
    current: figure(live.pv_a, 2, "A"),
    battery: figure(live.out_v, 2, "V"),
    duty: figure(live.duty == null ? null : 100 * live.duty, 1, "%"),
    state: live.state ?? "-",
    today: figure(live.today_wh, 1, "Wh"),
    gained: figure(live.gain_wh, 1, "Wh"),
    cure: live.fault ? `${live.fault}: ${live.cure ?? ""}` : "",
    seen: live.online ? `Live, in ${live.stage}` : `Not live. Last heard ${new Date(live.time_ms).toLocaleString()}`,
  };
  for (const [id, text] of Object.entries(texts)) byId(id).textContent = text;
  fill("point", { pv_v: [live.pv_v], pv_w: [live.pv_w] });
  if (live.answer && byId("answer")) byId("answer").textContent = live.answer;
}

function showCharts(charts) {
  for (const name of ["history", "summaries", "days", "curve"]) fill(name, charts[name]);
  const traced = charts.curve.time_ms;
  byId("traced").textContent = traced
    ? `Traced ${new Date(traced).toLocaleString()}. The dot is the latest reading, which leaves the curve as the light changes.`
    : "No curve has been logged yet.";
  const lines = charts.faults.map((f) => `${new Date(f.time_ms).toLocaleString()}, ${f.fault}: ${f.cure}`);
  const item = (text) => Object.assign(document.createElement("li"), { textContent: text });
  byId("faults").replaceChildren(...(lines.length ? lines : ["None."]).map(item));
}

async function poll() {
  try {
    if (window.Bokeh?.documents.length && !document.hidden) {
      const found = await get("api/live");
      showLive(found);
      if (found.live && Date.now() - chartsAt > (range > 600 ? 30000 : 1500)) {
        chartsAt = Date.now();
        showCharts(await get("api/charts", { seconds: range }));
      }
    }
  } catch (error) {
    byId("seen").textContent = `No answer from the dashboard: ${error.message}`;
  }
  setTimeout(poll, chartsAt ? 1000 : 200);
}

async function request(command) {
  const reply = await fetch("api/control", {
    method: "POST",
    headers: { "Content-Type": "application/json", Authorization: `Bearer ${token}` },
    body: JSON.stringify({ board: byId("board").value, command, argument: byId("tracker").value }),
  });
  byId("answer").textContent = await reply.text();
}

function markRange() {
  for (const button of document.querySelectorAll("[data-range]")) button.disabled = Number(button.dataset.range) === range;
}

document.addEventListener("click", ({ target }) => {
  if (target.dataset.command) request(target.dataset.command);
  if (target.dataset.range) [range, chartsAt] = [Number(target.dataset.range), 0];
  markRange();
});
byId("board").onchange = () => (chartsAt = 0);
markRange();
poll();
