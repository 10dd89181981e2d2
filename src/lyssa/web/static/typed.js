// What was typed outlasts a reload, and a change of model. It stays in this tab alone.
import { clearErrors, fieldsOf } from "./work.js";

const forms = [...document.querySelectorAll("main > form")];
const STORE = `lyssa-${document.body.dataset.version}`;

function snapshot(form) {
  const copy = document.implementation.createHTMLDocument().importNode(form, true); // loads no images
  for (const part of copy.querySelectorAll(".results, .live, #fit-reading")) part.replaceChildren();
  for (const part of copy.querySelectorAll("[inert]")) part.inert = false;
  clearErrors(copy);
  copy.querySelector(".activity").hidden = true;
  const fields = fieldsOf(form);
  return { html: copy.innerHTML, fields: { ...fields, model: fields.opened || fields.model } };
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

function put(control, value) {
  if (control.type === "checkbox") control.checked = value !== undefined;
  else if (!control.options || [...control.options].some((option) => option.value === value)) control.value = value ?? "";
}

export function restore() {
  JSON.parse(sessionStorage.getItem(STORE) ?? "[]").forEach(({ html, fields }, index) => {
    forms[index].innerHTML = html;
    for (const control of forms[index].querySelectorAll("[name]:not([type=file])")) put(control, fields[control.name]);
  });
}

const fit = document.getElementById("fit");
const byModel = new Map();
const typedForModel = () => {
  const model = fit.elements.opened.value;
  return byModel.get(model) ?? byModel.set(model, new Map()).get(model);
};

fit.addEventListener("input", ({ target }) => {
  if (target.closest("#fit-choices")) typedForModel().set(target.name, target.value);
});

fit.addEventListener("shown", ({ target }) => {
  if (target.id !== "fit-choices") return;
  for (const [name, value] of typedForModel()) if (fit.elements[name]) put(fit.elements[name], value);
});
