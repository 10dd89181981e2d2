// The Plan page's files and maps. web/plan_map.py gives the shapes, the values and their colors.
import { markStale } from "./jobs.js";

const form = document.getElementById("plan");
const picker = () => document.getElementById("area-picker");
const boxes = () => [...picker().querySelectorAll("[type=checkbox]")];
const shapes = (root) => [...root.querySelectorAll("[data-area]")];
const yearly = new WeakMap();
let pickingFor = null;

function namesIn(text) {
  try {
    return [JSON.parse(text.replace(/,\s*]$/, "]"))].flat().map(String);
  } catch {
    return [text];
  }
}

function openPicker(button) {
  pickingFor = button.closest(".areas").querySelector("input");
  const names = new Set(namesIn(pickingFor.value.trim()).map((name) => name.toLowerCase()));
  for (const box of boxes()) box.checked = names.has(box.value.toLowerCase());
  const map = document.querySelector("#plan-areas > .map");
  picker().querySelector(".picker-map").replaceChildren(map?.cloneNode(true) ?? "");
  picker().querySelector("[data-find]").value = "";
  showPicked();
  picker().closest("details").open = true; // a dialog in a folded part cannot be seen
  picker().showModal();
}

function showPicked() {
  const all = boxes();
  const sought = picker().querySelector("[data-find]").value.trim().toLowerCase();
  for (const { parentElement: label } of all) label.hidden = !label.dataset.words.toLowerCase().includes(sought);
  shapes(picker()).forEach((shape, at) => shape.classList.toggle("picked", all[at].checked));
  const count = all.filter((box) => box.checked).length;
  picker().querySelector("[role=status]").textContent = count ? `${count} of ${all.length} ticked` : "None ticked, which sets no limit";
}

function usePicked() {
  const names = boxes().filter((box) => box.checked).map((box) => box.value);
  pickingFor.value = names.length ? JSON.stringify(names) : "";
  pickingFor.closest(".areas").classList.add("given");
  markStale(form);
  picker().close();
}

function clickInPicker(target) {
  const { area, tick, picked, close } = target.dataset;
  if (area) boxes()[area].checked = !boxes()[area].checked;
  if (tick) for (const box of boxes()) if (!box.parentElement.hidden) box.checked = tick === "all";
  showPicked();
  if (picked !== undefined) usePicked();
  if (close !== undefined) picker().close();
}

function paint(panel) {
  if (!yearly.has(panel)) yearly.set(panel, JSON.parse(panel.dataset.years));
  const { years, measures } = yearly.get(panel);
  const part = (name) => panel.querySelector(`[data-${name}]`);
  const { name, unit, top, end, colors, values } = measures[part("measure").selectedIndex];
  const year = part("year").valueAsNumber;
  const cells = panel.querySelectorAll("tbody td");
  shapes(panel).forEach((shape, at) => {
    const value = values[part("strategy").selectedIndex][at][year];
    shape.style.fill = value === null ? "" : colors[Math.round(Math.min(value / top, 1) * (colors.length - 1))];
    cells[at].textContent = value === null ? "no dogs" : `${value}${unit}`;
  });
  panel.querySelector(".ramp").style.background = `linear-gradient(to right, ${colors})`;
  part("year").ariaValueText = part("year-name").textContent = years[year];
  part("end").textContent = end;
  part("heading").textContent = name;
  readOut(panel);
}

function readOut(panel) {
  const row = panel.querySelector("tbody").rows[panel.dataset.pointed ?? -1];
  if (row) panel.querySelector("[data-reading]").textContent = [...row.cells].map((cell) => cell.textContent).join(": ");
}

form.addEventListener("click", ({ target }) => {
  if (target.closest("#area-picker")) clickInPicker(target);
  else if (target.matches("[data-pick]")) openPicker(target);
});

form.addEventListener("pointerover", ({ target }) => {
  const panel = target.dataset.area && target.closest(".year-map");
  if (!panel) return;
  panel.dataset.pointed = target.dataset.area;
  readOut(panel);
});

form.addEventListener("input", (event) => {
  const panel = event.target.closest(".year-map, #area-picker");
  if (!panel) return;
  event.stopPropagation(); // looking changes no plan, so the results stay current
  if (panel === picker()) showPicked();
  else paint(panel);
});

form.addEventListener("keydown", (event) => {
  // Enter would otherwise start the comparison.
  if (event.key === "Enter" && event.target.matches(":is(#area-picker, .year-map) input")) event.preventDefault();
});

form.addEventListener("shown", ({ target }) => {
  target.querySelectorAll(".year-map").forEach(paint);
  if (target.id === "plan-fit") target.closest("details").open = true;
});
