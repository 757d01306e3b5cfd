// The console's panels, each built from plain data.

import { el, figures, fixed, headline, qualifiers, soleTrace, VERDICT_MARKS, words } from "./dom.js";

const mark = (good) => el("span", { className: good ? "good" : "error" }, good ? "✓" : "✕");
const title = (name) => words(name.replace("batteries.", "battery ").replace("cvs", "CVS"));
const reportLink = (name, text, className = "") =>
  el("a", { href: `/runs/${encodeURIComponent(name)}/report`, target: "_blank", className }, text);

const CHECK_MARKS = { fail: "✕", "not-measured": "?", warn: "⚠" };

const engineState = (running) => (running === null ? "" : ` · engine ${running ? "on" : "off"}`);
const gasReading = ([gas, ppm]) => `${gas.toUpperCase().replace("X", "x")} ${fixed(ppm, 0)}`;

const VALUES = {
  dyno: (v) => `${fixed(v.speed_kmh)} km/h · ${fixed(v.force_n, 0)} N · ${v.mode ?? "set by hand"}${engineState(v.engine_running)}`,
  fan: (v) => `${v.running ? "running" : "stopped"} · ${fixed(v.speed_pct, 0)} %`,
  cvs: (v) => `blower ${v.blower_on ? "on" : "off"} · ${fixed(v.flow_m3_per_min)} m³/min · ${fixed(v.temperature_c, 0)} °C`,
  analyser: (v) => `${Object.entries(v.ppm).map(gasReading).join(" · ")} ppm`,
  particle_counter: (v) => `${fixed(v.per_cm3)} /cm³ · ${v.source}${v.errors ? ` · error ${v.errors}` : ""}`,
  ambient: (v) => `${fixed(v.temperature_c)} °C · ${fixed(v.relative_humidity_pct, 0)} % · ${fixed(v.pressure_kpa)} kPa`,
  mains: (v) => `${fixed(v.power_w, 0)} W · ${fixed(v.energy_wh / 1000, 3)} kWh`,
  channels: (v) => Object.entries(v.values).map(([name, value]) => `${name} ${fixed(value)}`).join(" · "),
  batteries: (v) => `${fixed(v.current_a)} A · ${fixed(v.voltage_v)} V`,
};

const TRIPS = {
  emergency_stop: "emergency stop", guard_open: "guard open", gas_alarm: "gas alarm", fire_alarm: "fire alarm",
  tripped: "tripped", watchdog_tripped: "watchdog tripped",
};

export function deviceRows([devices, broker]) {
  const rows = Object.entries(devices).map(([name, { ok, error, values }]) => {
    if (!ok) return [title(name), false, error];
    const trips = Object.keys(TRIPS).filter((key) => values[key]).map((key) => TRIPS[key]);
    return [title(name), !trips.length, [...trips, VALUES[name.split(".")[0]](values)].join(" · ")];
  });
  if (broker) rows.push(["MQTT", !broker.error, [broker.address, broker.error].filter(Boolean).join(": ")]);
  return rows.map(([name, ok, text]) => el("li", {}, mark(ok), el("b", {}, name), el("span", { className: ok ? "" : "error" }, text)));
}

export const checklistRows = (items) =>
  items.map((item) => {
    const text = el("span", { className: item.ready ? "quiet" : "error" }, ` ${item.text}`);
    return el("li", {}, mark(item.ready), el("span", {}, title(item.name), text));
  });

function bagState(cvs, pair, pairsRead) {
  if (cvs.filling_pair === pair) return "filling";
  if (cvs.to_analyser.endsWith(`_${pair}`)) return `reading ${cvs.to_analyser.split("_")[0]}`;
  if (cvs.bag_action !== "none") return { evacuate: "evacuating", purge: "purging" }[cvs.bag_action] ?? "leak check";
  if (pair <= pairsRead) return "read";
  return cvs.bag_fill_pct[pair - 1] < 1 ? "empty" : "sealed";
}

export const bagTiles = ([cvs, pairsRead]) =>
  (cvs?.bag_fill_pct ?? []).map((pct, index) =>
    el("div", {}, el("b", {}, `Pair ${index + 1}`), el("progress", { max: 100, value: pct }),
      el("span", { className: "quiet" }, bagState(cvs, index + 1, pairsRead))),
  );

export function outcomeParts([state, result]) {
  if (!result || !state.verdict) {
    return [el("p", { className: "verdict error" }, state.run ? "✕ Not saved" : "✕ Not started"), el("p", {}, state.reason)];
  }
  const distancesKm = result.cycles.map((cycle) => cycle.total.distance_km);
  const rmsseKmh = soleTrace(result)?.rmsse_kmh;
  const shown = [
    ...headline(result.reported),
    distancesKm.length && !distancesKm.includes(null) && [fixed(distancesKm.reduce((sum, km) => sum + km), 2), "km driven"],
    rmsseKmh != null && [fixed(rmsseKmh, 2), "RMSSE, km/h"],
  ];
  const reasons = ["fail", "not-measured", "warn"].flatMap((status) => result.checks.filter((check) => check.status === status))
    .filter((check) => !result.consequences.includes(check.id))
    .sort((a, b) => (b.id === result.cause) - (a.id === result.cause));
  return [
    el("h2", {}, `${state.vehicle} · ${state.procedure}`),
    el("div", { className: "row" },
      el("span", { className: `verdict ${result.verdict}` }, VERDICT_MARKS[result.verdict]),
      el("span", { className: "tag warning" }, qualifiers(result)), el("span", { className: "grow" }),
      reportLink(state.run, "Open the report", "button")),
    el("div", { className: "figures" }, ...figures(shown.filter(Boolean))),
    el("ul", { className: "log" }, ...reasons.map((check) =>
      el("li", {}, el("span", { className: check.status === "fail" ? "error" : "warning" }, CHECK_MARKS[check.status]), check.message))),
  ];
}

function pastVerdict(run) {
  if (run.verdict === "damaged") return el("td", { className: "void", title: run.problem }, "✕ Damaged", el("small", {}, "Its files have changed"));
  const mark = VERDICT_MARKS[run.verdict] ?? (run.checking ? "Checking…" : run.problem ? "Not checked" : "No result");
  return el("td", { className: run.verdict ?? "quiet", title: run.problem ?? "" }, mark, el("small", {}, qualifiers(run)));
}

export function pastRows(runs) {
  if (!runs.length) return [el("tr", {}, el("td", { className: "quiet" }, "None yet"))];
  return runs.map((run) =>
    el("tr", {},
      el("td", {}, run.utc ? new Date(run.utc).toLocaleString("sv-SE").slice(0, 16) : run.name, el("small", {}, run.operator)),
      el("td", {}, run.vehicle, el("small", {}, [run.procedure, run.cycle].filter(Boolean).join(" · "))),
      pastVerdict(run),
      el("td", {}, ...headline(run.reported).map((figure, index) => el(index ? "small" : "span", {}, figure.join(" ")))),
      el("td", {}, run.has_report && reportLink(run.name, "Report"))),
  );
}
