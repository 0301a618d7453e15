// Asks the server whenever the address changes, and shows its answers. See page.py for the other end.
"use strict";

const PATIENCE = 250; // ms that a move waits for the one before, so that a drag shows pictures as it goes
const FRAMES = 200; // of one run when it is played, 40 ms apart
const STATUS = {
  working: "Working…",
  compiling: "Compiling, the first time only…",
  done: "",
  refused: "Showing the last good setting",
  lost: "The explorer has stopped. Start it again, and reload.",
};
const VIEWING = ["view", "pin", "at", "run", "t"];

let wire;
let asked = 0; // the number of the latest question
let waiting = null; // a timer, while that has had no answer
let moved = false; // since it was asked
let refused = false;
let playing = false;
let addressTimer, frameTimer, fadeTimer;
const stale = new Set(); // charts that still show an earlier setting
let stray = "";
const shown = {};

function showStatus(name) {
  if (document.body.dataset.state === name) return;
  document.body.dataset.state = name;
  one("#status").textContent = STATUS[name];
}

function ask() {
  if (!wire || document.body.dataset.state === "lost") return;
  if (document.body.dataset.state !== "compiling") showStatus("working");
  all(".chart").forEach((chart) => stale.add(chart));
  fadeTimer ??= setTimeout(fade, 700);
  moved = true;
  if (waiting) return;
  moved = false;
  waiting = setTimeout(release, PATIENCE);
  wire.ask = JSON.stringify([++asked, String(query())]);
}

function fade() {
  fadeTimer = null;
  stale.forEach((chart) => chart.classList.add("stale"));
}

function release() {
  clearTimeout(waiting);
  waiting = null;
  if (moved) ask();
}

function change(values, busy) {
  // Another setting or run has another length.
  if (Object.keys(values).some((name) => name !== "t" && name !== "view")) state.delete("t");
  if ("across" in values) state.delete("up");
  for (const [name, value] of Object.entries(values)) put(name, String(value));
  ask();
  showState(busy);
  clearTimeout(addressTimer); // browsers limit how often an address may change
  addressTimer = setTimeout(() => history.replaceState(null, "", `?${state}`), 300);
}

function answered() {
  const answer = JSON.parse(wire.answer);
  for (const [id, html] of Object.entries(answer.texts)) {
    if (shown[id] !== html) document.getElementById(id).innerHTML = shown[id] = html; // escaped by the server
  }
  Object.assign(facts, answer.facts);
  showFacts(answer.facts);
  if (answer.number !== asked) return;
  if (answer.news) {
    showError(answer.error);
    refused = Boolean(answer.error);
    for (const chart of all(".chart")) {
      if (!refused && !answer.drawn.includes(chart.id)) continue;
      stale.delete(chart);
      chart.classList.toggle("stale", false);
    }
    if (refused || answer.drawn.length) {
      clearTimeout(fadeTimer);
      fadeTimer = null;
    }
    if (answer.state !== "done") fadeTimer ??= setTimeout(fade, 700);
  }
  one("progress").value = answer.progress;
  one("#warnings").textContent = [stray, ...answer.warnings].join(" ").trim();
  if (!moved) showStatus(refused && answer.state === "done" ? "refused" : answer.state);
  if (answer.news) release();
  if (answer.news && playing) nextFrame();
}

function showFacts(news) {
  for (const each of all("[data-needs]")) each.hidden = facts[each.dataset.needs] === false;
  if ("end" in news) limit("t", facts.end);
  if ("at" in news) {
    one("[name=at]").placeholder = facts.at ?? "";
    limit("at", facts.t_max);
  }
}

function limit(name, most) {
  const slider = one(`[data-of=${name}]`);
  slider.max = most;
  if (!slider.matches(":active")) place(slider);
}

const now = () => Number(state.get("t") ?? 0);
const seek = (t, busy) => change({ t: Math.min(Math.max(t, 0), facts.end ?? 0) }, busy);

function play(on) {
  playing = on;
  clearTimeout(frameTimer);
  one("[data-do=play]").textContent = on ? "Pause" : "Play";
}

function nextFrame() {
  clearTimeout(frameTimer);
  if (refused || now() >= facts.end || state.get("view") !== "bees") play(false);
  else frameTimer = setTimeout(() => seek(now() + facts.end / FRAMES), 25);
}

function step(to) {
  play(false);
  seek(to);
}

function openPreset(option) {
  const kept = ["pin", "view"].filter((name) => state.has(name)).map((name) => [name, state.get(name)]);
  state = new URLSearchParams({ ...Object.fromEntries(kept), ...Object.fromEntries(new URLSearchParams(option.value)) });
  one("#story").textContent = option.dataset.story;
  one("#presets").value = option.value;
  unfold();
  change({});
}

const actions = {
  pin() {
    const setting = query();
    for (const name of VIEWING) setting.delete(name);
    change({ pin: state.has("pin") ? "" : String(setting) || "seed=1" });
  },
  play() {
    play(!playing);
    if (playing) seek(now() >= facts.end ? 0 : now());
  },
  step: () => step(facts.next),
  back: () => step(facts.previous),
  save({ value: name }) {
    const view = Bokeh.index.get_one(wire.document.get_model_by_name(name));
    const link = { href: view.export().canvas.toDataURL(), download: `${name}.png` };
    Object.assign(document.createElement("a"), link).click();
  },
  copy(button) {
    const text = button.parentElement.nextElementSibling;
    getSelection().selectAllChildren(text); // a notebook's frame may not be allowed the clipboard
    navigator.clipboard?.writeText(text.textContent).catch(() => document.execCommand("copy"));
  },
};

document.addEventListener("input", ({ target }) => {
  if (target.dataset.of === "t") seek(Number(target.value), target);
  else if (target.type === "range") change({ [target.dataset.of]: slid(target) }, target);
});
document.addEventListener("change", ({ target }) => {
  if (target.id === "presets") return openPreset(target.selectedOptions[0]);
  if (target.name) change({ [target.name]: target.value.trim() }, target);
  if (target.closest("aside")) one("#presets").value = ""; // so that the same one can be chosen again
});
document.addEventListener("click", ({ target }) => {
  const { view, sets, do: action } = target.dataset;
  if (view) change({ view });
  if (sets) change({ [sets]: target.value });
  if (action) actions[action](target);
});

// What Bokeh calls.
const rounded = (r) => Number(Math.max(r, 0).toPrecision(3));
window.explorer = {
  start(model) {
    wire = model;
    wire.properties.answer.change.connect(answered);
    ask();
  },
  lost: () => showStatus("lost"),
  found() {
    showStatus("working");
    ask();
  },
  seek: (t) => step(t),
  moveAlong: (r) => change({ r: rounded(r) }),
  moveTo: (r, kappa) => change({ r: rounded(r), kappa: Number(Math.min(Math.max(kappa, 0.01), 1).toFixed(3)) }),
  chooseCell(x, y, { cell, left, right, bottom, top }) {
    const found = cell.find((_, i) => left[i] <= x && x <= right[i] && bottom[i] <= y && y <= top[i]);
    if (found) change({ cell: found });
  },
};

if (one("#presets")) {
  const known = [...VIEWING, ...all("[data-control]").map((each) => each.dataset.control)];
  const unknown = [...state.keys()].filter((name) => !known.includes(name));
  if (unknown.length) stray = `The address names what is no setting, and that is left out: ${unknown.join(", ")}.`;
  for (const name of unknown) state.delete(name);
  if (!location.search) openPreset(one("#presets").options[1]);
  unfold();
}
showState();
