// The pages, and what their buttons do. Every number comes from the server.
import { cancel, isBusy, markStale, start } from "./jobs.js";
import { refresh } from "./sliders.js";
import { restore } from "./typed.js";
import { describeFields } from "./work.js";

const forms = [...document.querySelectorAll("main > form")];
const [plan, explore] = forms;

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
  if (form === explore && !explore.elements.opened.value && !isBusy(explore)) start("explore/choose");
}

async function act(action, source) {
  const [page] = action.split("/");
  if (page !== source.form.id) openPage(page);
  if ((await start(action, source)) && action === "plan/attach") plan.querySelector(".notice").focus();
}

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

function forget(button) {
  button.closest(".data-file").querySelector("input").focus(); // the button is about to go
  for (const input of button.closest(".data-file").querySelectorAll("input")) input.value = "";
  markStale(button.form);
  start(`${button.form.id}/files`);
}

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
  if (dataset.action) act(dataset.action, button);
  else if ("cancel" in dataset) cancel(form);
  else if ("forget" in dataset) forget(button);
  else if ("add" in dataset || "remove" in dataset) {
    (dataset.add ? addRow : removeRow)(button);
    markStale(form);
  }
});

document.addEventListener("keydown", (event) => {
  const group = event.target.matches("input[type=text]") && event.target.closest("[data-enter]");
  if (event.key !== "Enter" || !group) return;
  event.preventDefault();
  event.target.form.querySelector(`button[data-action="${group.dataset.enter}"]`).click();
});

document.addEventListener("change", ({ target }) => {
  const action = target.closest("[data-on-change]")?.dataset.onChange;
  if (action && (target.type !== "file" || target.files.length)) act(action, target);
});

document.addEventListener("input", ({ target }) => markStale(target.form));
document.addEventListener("submit", (event) => event.preventDefault());
addEventListener("popstate", () => openPage(location.pathname.slice(1), false));

restore();
describeFields(document.body);
refresh();
openPage(location.pathname.slice(1), false);
