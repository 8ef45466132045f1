// The form stays in the browser. The server renders each summary and the result as HTML.
"use strict";

const byId = (id) => document.getElementById(id);
const all = (selector, parent = document) => [...parent.querySelectorAll(selector)];
const form = byId("form");
const weatherStep = byId("weather-step");
const cards = all(".module");
const uploadsInProgress = new Set();
const latestTask = new WeakMap();

const valueOf = (name) => form.querySelector(`[name="${name}"]`);
const formValues = () => new URLSearchParams(new FormData(form));
let valuesOfResult = null;
let detailsLoaded = null;

// Return the server's response. A failure is thrown as {message, field}.
async function post(address, body) {
  let response;
  try {
    response = await fetch(address, { method: "POST", body });
  } catch {
    throw { message: "The server does not answer. Start atmocorr serve again, and reload this page." };
  }
  if (response.ok) return response;
  throw await response.json().catch(() => ({ message: `The server refused: ${response.statusText}.` }));
}

const ask = async (address, body = formValues()) => (await post(address, body)).json();

function clearErrors(area) {
  for (const place of all(".error[id]", area)) place.hidden = true;
  for (const control of all("[aria-invalid]", area)) control.removeAttribute("aria-invalid");
}

// Show an error beside its field, and return the control that can correct it.
function showError(error, defaultField) {
  const field = byId(`${error.field}-error`) ? error.field : defaultField;
  const place = byId(`${field}-error`);
  place.textContent = error.message;
  place.hidden = false;
  place.closest("details")?.setAttribute("open", "");
  const named = byId(field);
  if (named?.matches("input, select")) {
    named.setAttribute("aria-invalid", "true");
    return named;
  }
  return named === form ? null : named?.querySelector("input, select");
}

// Show progress in an area while a task runs. Only the area's latest task may change the page.
async function withProgress(area, text, task, show, fail) {
  const progress = all(".progress", area).find((each) => area.matches(".upload") || !each.closest(".upload"));
  const start = Date.now();
  const isLatest = () => latestTask.get(area) === task;
  latestTask.set(area, task);
  progress.hidden = false;
  progress.lastElementChild.textContent = `${text}…`;
  const timer = setInterval(() => {
    const seconds = Math.round((Date.now() - start) / 1000);
    if (isLatest()) progress.lastElementChild.textContent = `${text}… ${seconds} s`;
  }, 2000);
  try {
    const value = await task();
    if (isLatest()) show(value);
  } catch (error) {
    if (isLatest()) fail(error);
  } finally {
    clearInterval(timer);
    if (isLatest()) progress.hidden = true;
  }
}

function markOutdated() {
  byId("outdated").hidden = valuesOfResult === null || valuesOfResult === String(formValues());
}

// Weather

function readWeather({ isNewFile = false } = {}) {
  const summary = byId("weather-summary");
  const lists = all("#columns select");
  clearErrors(weatherStep);
  summary.replaceChildren();
  if (isNewFile) {
    // The position, the clock and the columns of one file must not be applied to the next.
    for (const control of all("#position :is(input, select)")) control.value = "";
    for (const list of lists) list.length = 1;
  }
  const task = async () => {
    if (!valueOf("weather").value && !valueOf("example").value) return { html: "" };
    if (lists[0].length === 1) {
      const { columns } = await ask("/columns");
      if (latestTask.get(weatherStep) !== task) return null;
      for (const list of lists) list.append(...columns.map(({ text, value }) => new Option(text || value, value)));
    }
    return ask("/weather");
  };
  withProgress(weatherStep, "Reading the weather", task,
    ({ html }) => { summary.innerHTML = html; },
    (error) => showError(error, "weather"));
}

weatherStep.addEventListener("change", ({ target }) => {
  if (target.type === "file") return;
  if (target.name === "example") setUpload("weather", null);
  readWeather({ isNewFile: target.name === "example" });
});

// Modules

function readModule(card) {
  const name = `module${card.dataset.number}`;
  const summary = card.querySelector(".summary");
  const usesFile = valueOf(name).selectedIndex === 0;
  card.querySelector(".upload").hidden = !usesFile;
  clearErrors(card);
  const waitsForFile = usesFile && !valueOf(`${name}_file`).value;
  withProgress(card, "Reading the module",
    async () => (waitsForFile ? { html: "" } : ask(`/module/${card.dataset.number}`)),
    ({ html }) => { summary.innerHTML = html; },
    (error) => { summary.replaceChildren(); showError(error, name); });
}

function useCard(card, isUsed) {
  card.disabled = card.hidden = !isUsed;
  byId("add-module").hidden = cards.every((each) => !each.hidden);
  (isUsed ? card.querySelector("select") : byId("add-module")).focus();
  if (isUsed) readModule(card);
  markOutdated();
}

for (const card of cards) {
  card.addEventListener("change", ({ target }) => target.type === "file" || readModule(card));
  card.querySelector(".remove")?.addEventListener("click", () => useCard(card, false));
  if (!card.hidden) readModule(card);
}
byId("add-module").addEventListener("click", () => useCard(cards.find((card) => card.hidden), true));

// Uploads

function setUpload(name, upload) {
  const chosen = form.querySelector(`[data-upload="${name}"] .chosen`);
  valueOf(name).value = upload?.token ?? "";
  chosen.hidden = !upload;
  chosen.firstElementChild.textContent = upload?.names.join(", ") ?? "";
}

for (const zone of all(".upload")) {
  const name = zone.dataset.upload;
  const input = byId(name);
  const card = zone.closest(".module");
  const use = (upload) => {
    setUpload(name, upload);
    if (name === "weather") valueOf("example").value = "";
    if (card) readModule(card);
    else readWeather({ isNewFile: name === "weather" });
    markOutdated();
  };
  const send = async (files) => {
    if (!files.length) return;
    const body = new FormData();
    for (const file of files) body.append("files", file);
    clearErrors(zone);
    const megabytes = files.reduce((sum, file) => sum + file.size, 0) / 1e6;
    if (megabytes > form.dataset.limitMb) {
      const message = `The upload has ${Math.ceil(megabytes)} MB, and the limit is ${form.dataset.limitMb} MB. Put the files in a zip archive, or use the command line.`;
      showError({ message }, name);
      return;
    }
    const sent = withProgress(zone, "Uploading", () => ask("/upload", body), use, (error) => showError(error, name));
    uploadsInProgress.add(sent);
    await sent;
    uploadsInProgress.delete(sent);
  };
  input.addEventListener("change", () => {
    send([...input.files]);
    input.value = ""; // The same file can then be chosen again, after it is corrected.
  });
  zone.querySelector(".chosen button").addEventListener("click", () => { use(null); input.focus(); });
  zone.addEventListener("dragover", () => zone.classList.add("over"));
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", (event) => {
    zone.classList.remove("over");
    send([...event.dataTransfer.files]);
  });
}
// A file that is dropped beside its place must not replace the page.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}

// Plant and result

byId("plane").addEventListener("change", ({ target }) => {
  for (const group of all("[data-plane]")) group.disabled = group.hidden = group.dataset.plane !== target.value;
});
byId("plant-step").addEventListener("input", ({ currentTarget }) => clearErrors(currentTarget));
byId("plant-step").addEventListener("change", () => {
  // A file of plane-of-array irradiance can be read only with the right plane.
  if (!byId("weather-summary").hasChildNodes()) readWeather();
});
form.addEventListener("input", markOutdated);
form.addEventListener("change", markOutdated);

// Leaving an edited field changes the layout. If that happened between the press and the release of
// the mouse, the button would move away and the click would be lost. So the focus moves at the click.
for (const button of all("button", form)) {
  button.addEventListener("mousedown", (event) => event.preventDefault());
  button.addEventListener("click", () => button.focus({ preventScroll: true }), { capture: true });
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  clearErrors(form);
  const result = byId("result");
  const task = async () => {
    await Promise.all(uploadsInProgress);
    const values = formValues();
    return { values, ...(await ask("/result", values)) };
  };
  withProgress(byId("calculate"), "Calculating the spectrum of each time step", task,
    ({ html, values }) => {
      result.innerHTML = html;
      valuesOfResult = String(values);
      markOutdated();
      result.focus({ preventScroll: true });
      result.scrollIntoView();
      loadDetails();
    },
    (error) => showError(error, "form")?.focus());
});

function loadDetails() {
  const area = byId("details");
  detailsLoaded = withProgress(area, "Drawing the other charts", () => ask(area.dataset.address),
    ({ html }) => { area.innerHTML = html; },
    (error) => area.isConnected && showError(error, "details"));
}

async function printResult() {
  await detailsLoaded;
  await Promise.all(all("#result img").map((image) => image.decode()));
  print();
}

async function download(address) {
  const response = await post(address);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = response.headers.get("Content-Disposition").split("filename=")[1];
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

byId("result").addEventListener("click", ({ target }) => {
  const { copy, address, print: prints } = target.dataset;
  if (!target.matches("button")) return;
  const area = byId("download");
  const status = byId("copied");
  const fail = (error) => showError(error, "download");
  clearErrors(area);
  status.textContent = "";
  if (address) withProgress(area, "Preparing the file", () => download(address), () => {}, fail);
  if (copy) navigator.clipboard.writeText(copy).then(() => { status.textContent = target.dataset.done; }, fail);
  if (prints !== undefined) withProgress(area, "Preparing to print", printResult, () => {}, fail);
});
