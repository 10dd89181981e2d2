// The work that buttons start. It waits for its form to settle, and replaces work of its own kind.
import { refresh, stopFollowing } from "./sliders.js";
import { clearErrors, work } from "./work.js";

const jobs = new Set();
const edits = new WeakMap();
const jobsOf = (form) => [...jobs].filter((job) => job.form === form);

export const isBusy = (form) => jobsOf(form).length > 0;

export async function start(action, source = null) {
  const form = document.getElementById(action.split("/")[0]);
  const isLong = Boolean(source && "long" in source.dataset);
  const job = { form, source, kind: isLong ? "long" : action, controller: new AbortController() };
  for (const other of jobsOf(form)) if (other.kind === job.kind) other.controller.abort();
  const earlier = jobsOf(form).filter((other) => other.kind !== "long");
  jobs.add(job);
  job.ended = perform(job, action, earlier);
  return job.ended;
}

async function perform(job, action, earlier) {
  const { form, source, controller } = job;
  const changesModel = action.endsWith("/choose");
  if (action === "explore/choose") stopFollowing();
  showActivity(job);
  const outcomes = await Promise.all(earlier.map((other) => other.ended));
  // Long work would hide the error of a step that it builds on.
  const blocked = job.kind === "long" && earlier.some((other, at) => !outcomes[at] && !other.controller.signal.aborted);
  let good = false;
  if (!blocked && !controller.signal.aborted) {
    clearErrors(form);
    job.edits = edits.get(form);
    const uploads = [...form.querySelectorAll("input[type=file]")].filter((i) => i === source || "keep" in i.dataset);
    good = await work(action, { argument: source?.dataset.argument, uploads, signal: controller.signal });
  }
  jobs.delete(job);
  showActivity(job);
  if (changesModel && !good && form.elements.opened.value && !isChangingModel(form)) {
    form.elements.model.value = form.elements.opened.value; // the one that is still shown
    if (action === "explore/choose") refresh();
  }
  return good;
}

const isChangingModel = (form) => jobsOf(form).some((job) => job.kind.endsWith("/choose"));

/** Call it when a job starts, and again when it has ended. */
function showActivity(job) {
  const { form } = job;
  const bar = form.querySelector(".activity");
  // The old model's values must not be sent with the new model's name.
  for (const part of form.querySelectorAll(".of-the-model")) part.inert = isChangingModel(form);
  clearInterval(job.timer);
  if (!jobs.has(job)) {
    bar.hidden ||= !isBusy(form);
    return;
  }
  if (job.kind !== "long" && jobsOf(form).some((other) => other.kind === "long")) return;
  const started = Date.now();
  const tick = () => {
    bar.hidden = false;
    bar.querySelector(".elapsed").textContent = `${Math.round((Date.now() - started) / 1000)} s`;
  };
  bar.querySelector("p").textContent = "Working…";
  bar.querySelector("progress").removeAttribute("value");
  job.timer = setInterval(tick, 500);
  if (job.kind === "long") tick();
}

export function cancel(form) {
  for (const job of jobsOf(form)) {
    job.controller.abort();
    job.source?.focus();
  }
}

export function markStale(form) {
  edits.set(form, (edits.get(form) ?? 0) + 1);
  form.querySelector(".results")?.classList.add("stale");
}

document.addEventListener("shown", ({ target }) => {
  const form = target.closest("form");
  const job = jobsOf(form).findLast((job) => job.source?.dataset.results === target.id);
  if (!job) {
    if (target.querySelector("[name]")) markStale(form);
  } else if (job.edits !== edits.get(form)) {
    target.classList.add("stale"); // the visitor went on typing, and is left to it
  } else if (target.firstChild) {
    target.focus({ preventScroll: true });
    target.scrollIntoView();
  }
});
