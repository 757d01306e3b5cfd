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
  [run.simulated && "simulated", run.regulated === false && "not a regulated test"].filter(Boolean).join(", ");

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
