// Building pages. Text only ever goes in as text.

export const $ = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child) => child !== null && child !== undefined && child !== false));
  return element;
}

export function setText(element, text) {
  if (element.textContent !== (text ?? "")) element.textContent = text ?? "";
}

// Rebuilds only when the data has changed, so that a button is not replaced under a finger.
export function fill(element, data, build) {
  const key = JSON.stringify(data);
  if (element.filledWith === key) return;
  element.filledWith = key;
  element.replaceChildren(...build(data));
}

export const fixed = (value, digits = 1) =>
  value === null || value === undefined ? "–" : value.toFixed(digits).replace(/^-(0\.?0*)$/, "$1");

export function clock(seconds) {
  const whole = Math.max(0, Math.ceil(seconds - 1e-3));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export const words = (name) => (name ? name[0].toUpperCase() + name.slice(1).replaceAll("_", " ") : "");

export const qualifiers = (run) =>
  [run.simulated && "simulated", run.regulated === false && !run.cause && "not a regulated test",
    run.deviations?.length && "with a deviation"].filter(Boolean).join(", ");

export const VERDICT_MARKS = { valid: "✓ Valid", void: "✕ Void", unverified: "? Unverified" };

export const figures = (pairs) => pairs.map(([value, label]) => el("div", {}, el("b", {}, value), el("span", {}, label)));

export const logLines = (events) =>
  [...events].reverse().map((event) => {
    const mark = { warning: "⚠ ", error: "✕ " }[event.level];
    const time = el("span", { className: "quiet" }, new Date(event.utc).toLocaleTimeString("en-GB"));
    return el("li", {}, time, el("span", { className: mark ? event.level : "" }, (mark ?? "") + event.message));
  });

// The button that asks for a break, and during a pause its time left.
export function showBreak(button, state, mayCommand) {
  const left = state.break_left_s === null ? "" : ` · ${clock(state.break_left_s)} left`;
  button.hidden = Boolean(state.ended) || !(state.breaks || left);
  button.disabled = !mayCommand || !state.breaks || state.break_asked;
  setText(button, (state.break_asked ? "Break at the next chance" : state.breaks ? "Ask for a break" : "Pause") + left);
}

// One cycle's drive indices would misstate a run of several, and mean nothing for one that was cut short.
export const soleTrace = (result) => (result?.cycles.length === 1 && !result.cause ? result.cycles[0].trace : null);

// The reported figures that a test of this kind has, the chief one first.
export function headline(reported) {
  const [electric, depleting] = [reported?.electric, reported?.charge_depleting];
  return [
    [electric?.range_km, "km range"],
    [depleting?.aer_km, "km all-electric"],
    [reported?.co2_g_per_km ?? depleting?.co2_cd_g_per_km, "g/km CO2"],
    [reported?.fuel_l_per_100km?.toFixed(1), "l/100 km"],
    [reported?.fuel_kg_per_100km?.toFixed(2), "kg/100 km"],
    [electric?.mains_wh_per_km ?? depleting?.mains_cd_wh_per_km, "Wh/km from the mains"],
    [reported?.recharge_energy_kwh, "kWh recharged"],
  ].filter(([value]) => value != null).map(([value, unit]) => [String(value), unit]);
}
