// What the buttons, rows and sliders do. Every number comes from the server.
import { clearErrors, describeFields, fieldsOf, work } from "./work.js";

const forms = [...document.querySelectorAll("main > form")];
const [plan, explore] = forms;

// ---- Pages

function openPage(name, remember = true) {
  const form = forms.find((form) => form.id === name) ?? plan;
  for (const other of forms) other.hidden = other !== form;
  for (const link of document.querySelectorAll("nav a")) {
    link.setAttribute("aria-current", link.pathname === `/${form.id}` ? "page" : "false");
  }
  document.title = `${form.querySelector("h1").textContent} · Lyssa`;
  if (remember) {
    history.pushState(null, "", `/${form.id}`);
    form.querySelector("h1").focus();
    scrollTo(0, 0);
  }
  if (form === explore && !explore.elements.opened.value && !running.has(explore)) start("explore/choose");
}

addEventListener("popstate", () => openPage(location.pathname.slice(1), false));

// ---- Buttons: a page does one thing at a time, and a new request replaces the last

const running = new Map();

async function start(action, source = null) {
  const form = document.getElementById(action.split("/")[0]);
  if (form.hidden) openPage(form.id);
  running.get(form)?.controller.abort();
  if (action === "explore/choose") stopFollowing();
  const job = { controller: new AbortController(), fields: JSON.stringify(fieldsOf(form)), source };
  running.set(form, job);
  clearErrors(form);
  const uploads = [...form.querySelectorAll("input[type=file]")].filter((i) => i === source || "keep" in i.dataset);
  const stopShowing = showActivity(form, source && "long" in source.dataset);
  const good = await work(action, { argument: source?.dataset.argument, uploads, signal: job.controller.signal });
  stopShowing(running.get(form) === job);
  if (running.get(form) !== job) return;
  running.delete(form);
  if (!good && action.endsWith("/choose") && form.elements.opened.value) {
    form.elements.model.value = form.elements.opened.value; // the one that is still shown
  }
  if (good && action === "plan/attach") form.querySelector(".notice").focus();
}

function showActivity(form, atOnce) {
  const bar = form.querySelector(".activity");
  const started = Date.now();
  const tick = () => {
    bar.hidden = false;
    bar.querySelector(".elapsed").textContent = `${Math.round((Date.now() - started) / 1000)} s`;
  };
  bar.querySelector("p").textContent = "Working…";
  bar.querySelector("progress").removeAttribute("value");
  const timer = setInterval(tick, 500);
  if (atOnce) tick();
  return (hide) => {
    clearInterval(timer);
    if (hide) bar.hidden = true;
  };
}

function cancel(form) {
  const job = running.get(form);
  job?.controller.abort();
  job?.source?.focus();
}

const markStale = (form) => form.querySelector(".results")?.classList.add("stale");

document.addEventListener("shown", ({ target }) => {
  const form = target.closest("form");
  const job = running.get(form);
  if (target.id === job?.source?.dataset.results) {
    target.classList.toggle("stale", JSON.stringify(fieldsOf(form)) !== job.fields);
    if (!target.matches(".stale")) {
      // Otherwise the visitor went on typing, and is left to it.
      target.focus({ preventScroll: true });
      target.scrollIntoView();
    }
  } else if (target.querySelector("[name]")) markStale(form);
});

// ---- Strategies and their rounds

function addRow(button) {
  const owner = button.closest("[data-prefix]");
  const kind = button.dataset.add;
  const id = `${Date.now()}${owner.querySelectorAll(".row").length}`;
  const prefix = [owner.dataset.prefix, ...(kind === "strategy" ? [] : [kind]), id].join(".");
  const rows = owner.querySelector(".rows");
  rows.insertAdjacentHTML("beforeend", document.getElementById(`new-${kind}`).innerHTML.replaceAll("ROW", prefix));
  describeFields(rows.lastElementChild);
  rows.lastElementChild.querySelector("input").focus();
}

function removeRow(button) {
  const row = button.closest(".row");
  row.parentElement.closest("[data-prefix]").querySelector(":scope > p > [data-add]").focus();
  row.remove();
}

// ---- Sliders: one request of each kind at a time, and then one more for the latest values

const followers = new Map();
let theory = new AbortController();
let theoryTimer;

async function follow(action, regions) {
  if (followers.has(action)) {
    followers.get(action).again = true;
    return;
  }
  const state = { again: true, controller: new AbortController() };
  followers.set(action, state);
  while (state.again && !state.controller.signal.aborted) {
    state.again = false;
    for (const region of explore.querySelectorAll(regions)) region.classList.add("stale");
    await work(action, { signal: state.controller.signal, quiet: true });
  }
  if (followers.get(action) === state) followers.delete(action);
}

function stopFollowing() {
  for (const state of followers.values()) state.controller.abort();
  followers.clear();
  theory.abort();
  clearTimeout(theoryTimer);
}

function refresh() {
  clearErrors(explore);
  follow("explore/numbers", "#explore-number, #explore-findings, .slider .live");
  follow("explore/curves", "#explore-curves");
  refreshTheory(700);
}

function refreshTheory(delay) {
  theory.abort();
  clearTimeout(theoryTimer);
  const box = document.getElementById("explore-theory");
  for (const region of box.querySelectorAll(".live")) region.classList.add("stale");
  if (!box.open) return;
  theory = new AbortController();
  theoryTimer = setTimeout(() => work("explore/theory", { signal: theory.signal, quiet: true }), delay);
}

function moveSlider(box) {
  const slider = box.closest(".slider")?.querySelector("[type=range]");
  const value = Number(box.value);
  if (!slider || !Number.isFinite(value)) return;
  slider.max = Math.max(slider.max, value);
  slider.value = value;
  slider.setAttribute("aria-valuetext", box.value);
}

function resetValues() {
  for (const box of explore.querySelectorAll(".sliders [name]")) {
    box.value = box.defaultValue;
    moveSlider(box);
  }
  refresh();
}

// ---- Events

document.addEventListener("click", (event) => {
  const link = event.target.closest("nav a");
  if (link && !event.ctrlKey && !event.metaKey && !event.shiftKey) {
    event.preventDefault();
    openPage(link.pathname.slice(1));
  }
  const button = event.target.closest("button");
  if (!button) return;
  event.preventDefault();
  const { form, dataset } = button;
  if (dataset.action) start(dataset.action, button);
  else if ("cancel" in dataset) cancel(form);
  else if ("reset" in dataset) resetValues();
  else {
    (dataset.add ? addRow : removeRow)(button);
    markStale(form);
  }
});

document.addEventListener("submit", (event) => event.preventDefault());

document.addEventListener("keydown", (event) => {
  const group = event.target.matches("input[type=text]") && event.target.closest("[data-enter]");
  if (event.key !== "Enter" || !group) return;
  event.preventDefault();
  event.target.form.querySelector(`button[data-action="${group.dataset.enter}"]`).click();
});

document.addEventListener("input", ({ target }) => {
  markStale(target.form);
  if (target.type !== "range") return;
  const box = target.closest(".slider").querySelector("[name]");
  box.value = Number(Number(target.value).toPrecision(6));
  target.setAttribute("aria-valuetext", box.value);
  refresh();
});

document.addEventListener("change", ({ target }) => {
  const action = target.closest("[data-on-change]")?.dataset.onChange;
  if (action && (target.type !== "file" || target.files.length)) start(action, target);
  else if (target.closest("[data-live]") && target.type !== "range") {
    moveSlider(target);
    refresh();
  }
});

document.addEventListener("toggle", ({ target }) => target.id === "explore-theory" && refreshTheory(0), true);

// ---- A reload keeps what was typed, in this tab alone

const STORE = `lyssa-${document.body.dataset.version}`;

function snapshot(form) {
  const copy = document.implementation.createHTMLDocument().importNode(form, true); // loads no images
  for (const part of copy.querySelectorAll(".results, .live, #fit-reading")) part.replaceChildren();
  clearErrors(copy);
  copy.querySelector(".activity").hidden = true;
  return { html: copy.innerHTML, fields: fieldsOf(form) };
}

function keep() {
  try {
    sessionStorage.setItem(STORE, JSON.stringify(forms.map(snapshot)));
  } catch {
    sessionStorage.removeItem(STORE); // too large to keep, and an older copy would mislead
  }
}

addEventListener("pagehide", keep);
document.addEventListener("visibilitychange", keep); // a phone may drop a hidden tab without warning

function restore() {
  JSON.parse(sessionStorage.getItem(STORE) ?? "[]").forEach(({ html, fields }, index) => {
    forms[index].innerHTML = html;
    for (const control of forms[index].querySelectorAll("[name]:not([type=file])")) {
      if (control.type === "checkbox") control.checked = control.name in fields;
      else control.value = fields[control.name] ?? "";
      moveSlider(control);
    }
  });
  if (explore.querySelector(".sliders")) refresh();
}

restore();
describeFields(document.body);
openPage(location.pathname.slice(1), false);
