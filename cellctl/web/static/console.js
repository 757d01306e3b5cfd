// The operator's console.

import { Strip, topOf } from "./chart.js";
import { $, clock, el, figures, fill, fixed, logLines, qualifiers, setText, showBreak, words } from "./dom.js";
import { command, LiveRun, refusalOf } from "./link.js";
import { bagTiles, checklistRows, deviceRows, outcomeParts, pastRows } from "./panels.js";

const STALE_S = 2;
const LIST_AGAIN_MS = 2000;
const UNCHOSEN = { cycle: "vehicle's own", after: "none" };
const UNLINKED = "No run is chosen under After run, so this energy will be added to no test. Start all the same?";
const FOR_ONE_RUN = "[data-key], [name=override], [name=after], [name=odometer_km]";
const form = $("order");
let listedFor = null;
let listAgain = null;
let clearedFor = null;
let takes = {}; // by procedure: its fields, methods and devices

const run = new LiveRun("console", (message) => {
  if (message.hello) loadChoices();
  if (message.state && listedFor !== `${run.state.run} ${isBusy()}`) {
    loadPastRuns();
    scrollTo(0, 0);
    // Only once a run has begun: after "not ready", the same order is given again.
    if (run.state.run && run.state.run !== clearedFor) for (const input of form.querySelectorAll(FOR_ONE_RUN)) input.value = "";
    clearedFor = run.state.run;
  }
});

const isBusy = () => !["idle", "finished"].includes(run.state.state);
const fetchJson = (path) => fetch(path).then((reply) => reply.json());

async function loadPastRuns() {
  listedFor = `${run.state.run} ${isBusy()}`;
  loadChoices();
  await fetchJson("/api/runs").then(showPastRuns, () => (listedFor = null));
}

function showPastRuns(runs) {
  fill($("past"), runs, pastRows);
  clearTimeout(listAgain);
  if (runs.some((past) => past.checking)) listAgain = setTimeout(loadPastRuns, LIST_AGAIN_MS);
}

function offer(name, values) {
  const select = form.elements[name];
  const chosen = select.options.length ? select.value : localStorage.getItem(name);
  fill(select, values, () => values.map((value) => el("option", { value }, value || (UNCHOSEN[name] ?? "the usual"))));
  if (values.includes(chosen)) select.value = chosen;
}

async function loadChoices() {
  const { takes: taken, ...lists } = await fetchJson("/api/choices").catch(() => ({}));
  for (const [name, values] of Object.entries(lists)) offer(name, values);
  takes = taken ?? takes;
  fitForm();
}

// A disabled field is not sent, so nothing that is left from the last run spoils the next order.
function fitForm() {
  const taken = takes[form.elements.procedure.value];
  if (!taken) return;
  offer("method", taken.methods);
  for (const input of form.querySelectorAll("input, select")) {
    input.disabled = input.parentElement.hidden = taken.fields[input.dataset.key ? "entered" : input.name] === false;
  }
  $("soak").hidden = !taken.fields.entered && !taken.fields.atct;
}

async function send(path, body) {
  setText($("refusal"), await command(path, body));
}

addEventListener("focus", loadChoices);
form.elements.procedure.onchange = fitForm;
$("abort").onclick = () => send("/api/abort");
$("break").onclick = () => send("/api/break");
$("to-driver").href = `/driver${location.hash}`;
form.elements.operator.value = localStorage.getItem("operator") ?? "";
form.onsubmit = async (event) => {
  event.preventDefault();
  const order = Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== ""));
  if (takes[order.procedure]?.recharges && !order.after && !confirm(UNLINKED)) return;
  if (order.odometer_km) order.odometer_km = Number(order.odometer_km);
  const entries = [...form.querySelectorAll("[data-key]:enabled")].filter((input) => input.value !== "");
  order.entered = Object.fromEntries(entries.map((input) => [input.dataset.key, Number(input.value)]));
  for (const name of ["operator", "vehicle", "regulation"]) localStorage.setItem(name, form.elements[name].value);
  showRefusal(await refusalOf("/api/start", order));
};
form.oninput = (event) => {
  if (event.target.hasAttribute("aria-invalid")) showRefusal(null);
};

// Where a refusal names a field, its input is marked, and its label takes the place of the name.
function showRefusal(refusal) {
  const inputs = [...form.querySelectorAll("input, select")];
  for (const input of inputs) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
  const refused = inputs.find((input) => (input.dataset.key ?? input.name) === refusal?.field);
  if (!refused) return setText($("order-error"), refusal?.text);
  refused.setAttribute("aria-invalid", "true");
  refused.setAttribute("aria-describedby", "order-error");
  refused.closest("details")?.setAttribute("open", "");
  refused.focus();
  setText($("order-error"), refused.labels[0].firstChild.textContent + refusal.text.slice(refusal.field.length));
}

function showLive(state) {
  const [sample, timeS] = [run.sample ?? {}, run.driven.at(-1)?.[0] ?? 0];
  setText($("what"), [state.vehicle, state.procedure, run.trace?.name, state.cycle > 1 && `cycle ${state.cycle}`].filter(Boolean).join(" · "));
  setText($("step"), state.step);
  const resting = [[fixed(sample.mains_power_w, 0), "mains, W"], [fixed(sample.temperature_c), "°C"]];
  for (const chart of document.querySelectorAll(".chart")) chart.hidden = state.state === "resting" || !run.trace;
  fill($("figures"), state.state === "resting" ? resting.filter(([value]) => value !== fixed(null)) : [
    [fixed(sample.speed_kmh), "km/h"],
    [fixed(sample.target_speed_kmh), "target"],
    [fixed(sample.fan_air_speed_kmh, 0), "fan, km/h"],
    [clock((state.duration_s ?? 0) - Math.max(timeS, 0)), "time left"],
    [String(state.excursions), "excursions"],
  ], figures);
  const warnings = state.alarms.filter((text) => !state.void_reasons.includes(text));
  fill($("alarms"), warnings, (texts) => texts.map((text) => el("li", {}, `⚠ ${text}`)));
  const [target, topKmh] = [run.target ?? [], topOf(run.target ?? [])];
  const near = new Strip($("chart"), { fromS: timeS - 60, toS: timeS + 30, topKmh });
  const whole = new Strip($("overview"), { fromS: 0, toS: state.duration_s ?? 1, topKmh, labelPx: 0 });
  for (const phase of run.trace?.phases ?? []) near.moment(phase.start_s, words(phase.name));
  near.line(target, "target", 2.5);
  near.line(run.driven, "driven", 2);
  whole.line(target, "quiet", 1);
  whole.line(run.driven, "driven", 1.5);
  whole.moment(timeS);
}

const CHOICES = {
  "span-again": "Span again", "change-range": "Change range", "read-again": "Read again",
  "without-gas": "Go on without that gas", "go-on": "Go on", abandon: "Abandon the test",
};

function entryForm(prompt, mayCommand) {
  const input = el("input", { required: true, inputMode: "decimal", ariaLabel: prompt.question });
  const onsubmit = (event) => {
    event.preventDefault();
    send("/api/answer", { prompt: prompt.name, choice: input.value });
  };
  return el("form", { className: "row", onsubmit }, input, el("button", { className: "primary", disabled: !mayCommand }, "Enter"));
}

function concerns(item, taken) {
  if (item.name in run.devices.devices) return taken.devices.includes(item.name);
  return taken.resting ? item.name === "disk" : taken.test || !item.emissions_only;
}

function showOrder(mayCommand) {
  const taken = takes[form.elements.procedure.value];
  const items = (run.devices?.checklist ?? []).filter((item) => taken && concerns(item, taken));
  fill($("checklist"), items, checklistRows);
  $("override").hidden = form.elements.override.disabled = !taken?.test;
  $("start").disabled = !mayCommand;
}

function render() {
  const state = run.state;
  const resting = state?.state === "finished" || state?.step === "Computing the results";
  const old = resting ? run.link.silentS() > STALE_S && run.hello.can_start : run.ageS > STALE_S;
  $("lost").hidden = !old;
  document.querySelector("main").classList.toggle("old", old);
  if (!state) return;
  const [busy, mayCommand] = [isBusy(), run.hello.role === "operator"];
  setText($("cell"), run.hello.cell);
  setText($("state"), words(state.state) + (mayCommand ? "" : " · watching only"));
  setText($("tags"), qualifiers(busy ? state : { simulated: state.simulated }));
  $("abort").disabled = !busy || run.hello.role === "viewer";
  showBreak($("break"), state, run.hello.role !== "viewer");
  $("void").hidden = !busy || !state.void_reasons.length;
  fill($("void-reasons"), state.void_reasons, (texts) => texts.map((text) => el("li", {}, text)));
  $("prompt").hidden = !state.prompt;
  $("hold").hidden = state.state !== "holding";
  const keeps = state.hold_left_s === null ? "" : ` · ${clock(state.hold_left_s)} left to read the bags`;
  setText($("hold"), `Test held${keeps}`);
  fill($("prompt"), [state.prompt, mayCommand], ([prompt]) => [
    el("b", {}, prompt?.question),
    prompt?.choices.length === 0 ? entryForm(prompt, mayCommand) : "",
    ...(prompt?.choices ?? []).map((choice) =>
      el("button", { className: "primary", disabled: !mayCommand, onclick: () => send("/api/answer", { prompt: prompt.name, choice }) },
        CHOICES[choice] ?? words(choice))),
  ]);
  $("live").hidden = !busy;
  $("past-panel").hidden = busy;
  $("outcome").hidden = state.state !== "finished";
  form.hidden = busy || !run.hello.can_start;
  if (busy) showLive(state);
  else showOrder(mayCommand);
  if (state.state === "finished") fill($("outcome"), [state, run.result], outcomeParts);
  const devices = run.ageS > STALE_S && resting ? {} : (run.devices?.devices ?? {});
  fill($("devices"), [devices, run.ageS > STALE_S ? null : run.broker], deviceRows);
  $("bags").parentElement.hidden = !devices.cvs;
  fill($("bags"), [devices.cvs?.values, state.bag_pairs_read], bagTiles);
  fill($("events"), run.events, logLines);
}

setInterval(render, 100);
