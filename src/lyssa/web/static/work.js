// Send a form to the server, and apply the events that come back. web/job.py makes them.

const UNREACHABLE = "Lyssa is not answering. Check that it is still running, then try again. What you typed is kept.";
let nextId = 0;

const idOf = (element) => (element.id ||= `part-${Date.now()}-${nextId++}`);

/** Resolves to whether the work ended well. Aborting `signal` cancels it on the server too. */
export async function work(action, { argument = "", uploads = [], signal, quiet = false }) {
  const form = document.getElementById(action.split("/")[0]);
  let done = false;
  let failed = false;
  const fail = (message, field) => {
    failed = true;
    showError(form, field, message, quiet);
  };
  try {
    const files = {};
    for (const input of uploads.filter((input) => input.files.length)) {
      const [file] = input.files;
      const most = Number(input.dataset.most);
      if (file.size > most) fail(`This file is over the limit of ${most / 1e6} MB.`, input.name);
      else {
        const data = await encoded(file);
        if (data === null) fail("This file has changed or moved. Choose it again.", input.name);
        files[input.name] = { name: file.name, data };
      }
      if (failed || !("keep" in input.dataset)) input.value = ""; // so it can be chosen again
      if (failed) return false;
    }
    const response = await fetch(`/work/${action}`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ fields: fieldsOf(form), files, argument }),
      signal,
    });
    if (!response.ok) fail(await response.text());
    else {
      for await (const event of eventsOf(response)) {
        if (signal?.aborted) return false;
        if (event.error) fail(event.error, event.field);
        else apply(form, event);
        done ||= event.done;
      }
    }
  } catch (error) {
    if (signal?.aborted) return false;
    console.warn(error);
  }
  if (!done && !failed) fail(UNREACHABLE);
  return !failed;
}

export function fieldsOf(form) {
  return Object.fromEntries([...new FormData(form)].filter(([, value]) => typeof value === "string"));
}

function encoded(file) {
  return new Promise((resolve) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "");
    reader.onerror = () => resolve(null);
    reader.readAsDataURL(file);
  });
}

async function* eventsOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop();
    yield* lines.map((line) => JSON.parse(line));
  }
}

function apply(form, event) {
  const activity = form.querySelector(".activity");
  if (event.status) {
    activity.querySelector("p").textContent = `${event.status}…`;
    activity.querySelector("progress").removeAttribute("value");
  }
  if (event.progress) activity.querySelector("progress").value = event.progress;
  for (const [name, value] of Object.entries(event.fill ?? {})) form.elements[name].value = value;
  for (const [id, html] of Object.entries(event.show ?? {})) show(document.getElementById(id), html);
  if (event.understood) form.dispatchEvent(new CustomEvent("understood", { detail: event.understood }));
  if (event.file) offer(event.file);
}

function show(region, html) {
  if (!region) return;
  for (const link of region.querySelectorAll("a[href^='blob:']")) URL.revokeObjectURL(link.href);
  const focused = region.contains(document.activeElement) && document.activeElement.name;
  region.innerHTML = html;
  region.classList.remove("stale");
  describeFields(region);
  region.dispatchEvent(new Event("shown", { bubbles: true }));
  if (focused) region.closest("form").elements[focused]?.focus({ preventScroll: true });
}

function offer({ link: id, name, data, at_once: atOnce }) {
  const link = document.getElementById(id);
  if (!link) return;
  URL.revokeObjectURL(link.href);
  link.href = URL.createObjectURL(new Blob([Uint8Array.from(atob(data), (c) => c.charCodeAt(0))]));
  link.download = name;
  link.removeAttribute("aria-disabled");
  if (atOnce) link.click();
}

/** Have screen readers say each field's hint and error after its label. */
export function describeFields(root) {
  for (const field of root.matches(".field") ? [root] : root.querySelectorAll(".field")) {
    const notes = [...field.querySelectorAll(".hint, .error")].map(idOf);
    field.querySelector("[name]")?.setAttribute("aria-describedby", notes.join(" "));
  }
}

export function clearErrors(root) {
  for (const error of root.querySelectorAll(".error")) error.remove();
  for (const control of root.querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
}

function showError(form, name, message, quiet) {
  const note = Object.assign(document.createElement("p"), { className: "error", textContent: message });
  note.setAttribute("role", "alert");
  const control = name ? form.elements[name] : null;
  const field = control?.closest(".field") ?? form.querySelector(`[data-field="${CSS.escape(name ?? "")}"]`);
  if (!field) {
    form.querySelector(".error.general")?.remove();
    note.classList.add("general");
    form.querySelector(".activity").before(note);
    return;
  }
  clearErrors(field);
  field.append(note);
  control?.setAttribute("aria-invalid", "true");
  describeFields(field);
  for (let box = field.closest("details"); box; box = box.parentElement.closest("details")) box.open = true;
  if (!quiet) {
    control?.focus({ preventScroll: true });
    note.scrollIntoView({ block: "center" });
  }
}
