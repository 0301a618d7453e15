// The controls show `state`, which is the address, and change it. Values stay text: the server reads them.
"use strict";

const one = (selector, within = document) => within.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

let state = new URLSearchParams(location.search);
const facts = {}; // what the server has said of the present setting, such as its number of options

const kindOf = (text) => text.match(/^\s*([a-z_]+)\s*\(/i)?.[1].toLowerCase() ?? (isNaN(text) ? "other" : "");
const partOf = (key) => new RegExp(`(\\b${key}\\s*=\\s*)([^,)]*)`);
const textOf = (name) => state.get(name) || one(`[name="${name}"]`)?.placeholder || "";
const isUnused = (control) => control.dataset.unless?.split(" ").some((name) => state.get(name)) ?? false;

function put(name, text) {
  if (text === "") state.delete(name);
  else state.set(name, text);
}

// What the server is asked: the address, less the controls whose place another has taken.
function query() {
  const asked = new URLSearchParams(state);
  for (const control of all(".control").filter(isUnused)) asked.delete(control.dataset.control);
  return asked;
}

function slid(slider) {
  const { of, part, low, high } = slider.dataset;
  const text = textOf(of);
  let value = slider.value;
  if (low) value = Math.round((low * (high / low) ** value).toPrecision(2));
  if (!part) return String(value);
  if (part === "last") {
    const list = text.replace(/[[\]\s]/g, "").split(",");
    const counts = Array.from({ length: facts.options ?? 3 }, (_, i) => Number(list[i]) || 0);
    counts[counts.length - 1] = Number(value);
    return counts.some(Boolean) ? counts.join(",") : "";
  }
  const found = partOf(part);
  return found.test(text) ? text.replace(found, (_, key) => key + value) : text.replace(/\)\s*$/, `, ${part}=${value})`);
}

function place(slider) {
  const { of, part, low, high } = slider.dataset;
  const text = textOf(of);
  const shown = part === "last" ? text.split(",").at(-1) : part ? text.match(partOf(part))?.[2] : text;
  const value = (parseFloat(shown) || 0) / (shown?.endsWith("%") ? 100 : 1);
  slider.value = low ? Math.log(Math.max(value, low) / low) / Math.log(high / low) : value;
}

// `busy` is the control in the user's hand, which is left as it is.
function showState(busy) {
  for (const box of all("[name]:is(input, select):not([data-given])")) {
    const text = state.get(box.name) ?? "";
    if (box.options && ![...box.options].some((each) => each.value === text)) box.add(new Option(text));
    if (box !== busy && box.value !== text) box.value = text;
    box.classList.toggle("long", text.length > 14);
  }
  for (const control of all("aside .control")) {
    const kind = kindOf(state.get(control.dataset.control) ?? "");
    control.classList.toggle("unused", isUnused(control));
    for (const each of all("input", control)) each.disabled = isUnused(control);
    for (const each of all("[data-sets]", control)) each.ariaPressed = kindOf(each.value) === kind;
    for (const each of all("[data-form]", control)) each.hidden = kindOf(each.dataset.form) !== kind;
  }
  for (const slider of all("[type=range]")) if (slider !== busy) place(slider);
  for (const tab of all("[data-view]")) {
    const isOpen = tab.dataset.view === (state.get("view") ?? "swarms");
    tab.ariaPressed = isOpen;
    document.getElementById(tab.dataset.view).hidden = !isOpen;
  }
  for (const pin of all("[data-do=pin]")) pin.textContent = state.has("pin") ? "Unpin" : "Pin to compare";
}

function unfold() {
  for (const group of all("details")) group.open = all("[name]", group).some((box) => state.has(box.name));
}

// Beside its control, and at the top if that is out of sight.
function showError(error) {
  for (const each of all(".error")) each.textContent = "";
  if (!error) return;
  const [name, message] = error;
  const control = all("[data-control]").find((each) => each.dataset.control === name);
  if (control) {
    control.closest("details")?.setAttribute("open", "");
    one(".error", control).textContent = message;
    one(".error", control).scrollIntoView({ block: "nearest" });
  }
  if (!control?.offsetParent) one("#trouble").textContent = message;
}
