// The Explore page follows its sliders: one request of each kind at a time, then one for the latest values.
import { clearErrors, work } from "./work.js";

const explore = document.getElementById("explore");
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
    const good = await work(action, { signal: state.controller.signal, quiet: true });
    if (!good && state.again) clearErrors(explore); // they were about values that are gone
  }
  if (followers.get(action) === state) followers.delete(action);
}

export function stopFollowing() {
  for (const state of followers.values()) state.controller.abort();
  followers.clear();
  theory.abort();
  clearTimeout(theoryTimer);
}

export function refresh() {
  if (!explore.querySelector(".sliders")) return;
  follow("explore/numbers", "#explore-number, #explore-findings, .slider .live");
  follow("explore/curves", "#explore-curves");
  refreshTheory(700);
}

function changed() {
  clearErrors(explore);
  refresh();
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

// The server says what number each box meant, since a box may hold "22 days" or nothing.
explore.addEventListener("understood", ({ detail }) => {
  for (const [name, [text, value]] of Object.entries(detail)) {
    const box = explore.elements[name];
    const slider = box?.value.trim() === text && box.closest(".slider")?.querySelector("[type=range]");
    if (!slider) continue;
    slider.max = Math.max(slider.max, value);
    slider.value = value;
    slider.setAttribute("aria-valuetext", text || value);
  }
});

explore.addEventListener("input", ({ target }) => {
  if (target.type !== "range") return;
  const box = target.closest(".slider").querySelector("[name]");
  box.value = Number(Number(target.value).toPrecision(6));
  target.setAttribute("aria-valuetext", box.value);
  changed();
});

explore.addEventListener("change", ({ target }) => {
  if (target.closest("[data-live]") && target.type !== "range") changed();
});

explore.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-reset]")) return;
  for (const box of explore.querySelectorAll(".sliders [name]")) box.value = box.defaultValue;
  changed();
});

explore.addEventListener("toggle", ({ target }) => target.id === "explore-theory" && refreshTheory(0), true);
