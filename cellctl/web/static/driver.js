// The driver's aid.

import { Strip, topOf } from "./chart.js";
import { $, clock, figures, fill, fixed, qualifiers, setText, showBreak, soleTrace, VERDICT_MARKS, words } from "./dom.js";
import { command, LiveRun, nowS } from "./link.js";
import { drivePedals } from "./pedals.js";

const [BEHIND_S, AHEAD_S] = [10, 20];
const LEAST_TOP_KMH = 60;
const STALE_S = 0.5;
const CUES = {
  wait: "Wait, engine off",
  "press-start": "Ready?",
  "start-engine": "Start the engine",
  "switch-on": "Switch on",
  "plug-in": "Charging: stay switched off",
  stop: "Brake to a stop",
  "key-off": "Switch off",
  done: "Done",
  "hold-enable": "Hold the dyno's enable",
  motoring: "Neutral, feet off",
  coast: "Neutral, feet off",
  "ramp-down": "Feet off: the dyno is stopping",
};

let upward = localStorage.getItem("direction") === "upward";
let shownS = null;
let drawnAtS = 0;
let speedAtS = nowS();
let topKmh = LEAST_TOP_KMH;
let scales = [];

const run = new LiveRun("driver", (message) => {
  if (message.speed && message.speed.speed_kmh !== null) speedAtS = nowS();
  if (message.trace) {
    const within = (phase) => run.target.filter(([timeS]) => phase.start_s - 1 <= timeS && timeS <= phase.end_s + 1);
    scales = run.trace.phases.map((phase) => ({ ...phase, topKmh: Math.max(topOf(within(phase)), LEAST_TOP_KMH) }));
  }
  if (message.hello?.pedals) drivePedals(run.link, start);
});

const wasStopped = (state) => Boolean(state.ended) && state.ended !== "completed";

async function send(path, body) {
  setText($("refusal"), await command(path, body));
}

function start() {
  if (run.state?.cue === "press-start") send("/api/answer", { prompt: "start", choice: "start" });
}

$("start").onclick = start;
$("break").onclick = () => send("/api/break");
for (const choice of ["yes", "no"]) $(choice).onclick = () => send("/api/answer", { prompt: "break-off", choice });
$("abort").onclick = () => send("/api/abort?by=driver");
$("direction").onclick = () => {
  upward = !upward;
  localStorage.setItem("direction", upward ? "upward" : "sideways");
  $("direction").blur();
};

// Between messages the trace moves by our own clock, and is eased towards the controller's.
function advance() {
  const [stepS, timeS] = [nowS() - drawnAtS, run.speed.time_s];
  if (timeS === null) return null;
  const trueS = timeS + run.ageS * run.rate;
  const ownS = (shownS ?? Infinity) + stepS * run.rate;
  return Math.abs(trueS - ownS) > 0.3 * run.rate ? trueS : ownS + (trueS - ownS) * Math.min(3 * stepS, 1);
}

// Each phase fills the screen. The scale glides as the next comes into sight, which in a WLTC is at the end of a stop.
function rescale(timeS, speedKmh) {
  const inSight = scales.filter((phase) => phase.end_s >= timeS && phase.start_s <= Math.max(timeS, 0) + 3);
  const wantedKmh = Math.max(LEAST_TOP_KMH, speedKmh ?? 0, ...inSight.map((phase) => phase.topKmh));
  topKmh = Math.abs(wantedKmh - topKmh) < 0.1 ? wantedKmh : topKmh + (wantedKmh - topKmh) * 0.05;
}

function drawTrace(timeS, speedKmh) {
  rescale(timeS, speedKmh);
  const unit = Math.min(innerWidth, innerHeight) / 100;
  const strip = new Strip($("chart"), { fromS: timeS - BEHIND_S, toS: timeS + AHEAD_S, topKmh, upward, labelPx: 2.4 * unit });
  const trace = run.trace;
  $("chart").dataset.band = trace?.band ? "shown" : "hidden";
  $("chart").dataset.timeS = timeS.toFixed(2);
  if (!trace || wasStopped(run.state)) return; // there is nothing left to follow
  if (trace.band) strip.band(trace.band);
  for (const phase of trace.phases) strip.moment(phase.start_s, words(phase.name));
  strip.moment(run.target.at(-1)[0], "End");
  strip.moment(timeS);
  strip.line(run.target, "target", 0.55 * unit);
  const recent = run.driven.slice(-20 * BEHIND_S).filter((row) => row[0] < timeS);
  strip.line(recent.length && run.state.cue === "drive" ? [...recent, [timeS, speedKmh]] : recent, "driven", 0.4 * unit);
  for (let second = Math.max(Math.floor(timeS - BEHIND_S), 0); second < timeS + AHEAD_S; second++) {
    if (trace.clutch_down?.[second]) strip.line([[second, -0.02 * topKmh], [second + 1, -0.02 * topKmh]], "warn", 1.2 * unit);
  }
  for (const shift of trace.shifts ?? []) strip.badge(shift.time_s, shift.speed_kmh, String(shift.gear || "N"), 4 * unit);
  if (speedKmh !== null) strip.marker(timeS, speedKmh, 2 * unit);
}

function showFigures(timeS, speedKmh) {
  const phases = run.trace?.phases ?? [];
  const phase = phases.find((each) => timeS <= each.end_s);
  const shift = run.trace?.shifts?.findLast((each) => each.time_s <= Math.max(timeS, 0));
  setText($("speed"), fixed(speedKmh));
  setText($("phase"), phase ? words(phase.name) : "–");
  setText($("phase-left"), phase ? `${run.state.cycle > 1 ? `cycle ${run.state.cycle}` : "phase"}, ${clock(phase.end_s - Math.max(timeS, 0))} left` : "phase");
  setText($("left"), phase ? clock(phases.at(-1).end_s - Math.max(timeS, 0)) : "–");
  $("gear-box").hidden = !shift || !phase;
  setText($("gear"), String(shift?.gear || "N"));
  setText($("clutch"), run.trace?.clutch_down?.[Math.max(Math.floor(timeS), 0)] ? "CLUTCH" : "gear");
}

function promptFor(state, timeS) {
  const stopped = wasStopped(state);
  if (state.state === "idle") return ["No test", "Waiting for the operator"];
  if (state.state === "finished") {
    return [VERDICT_MARKS[run.result?.verdict] ?? "Not run", state.reason ?? (run.result && qualifiers(run.result))];
  }
  if (state.cue === "countdown") return [String(Math.max(Math.ceil(-timeS), 1)), null, "countdown"];
  if (state.cue === "drive") return nowS() - speedAtS > STALE_S ? ["No roller speed", "Follow the trace by feel", "urgent"] : [];
  if (state.cue === "accelerate") return [`Accelerate to ${state.aim_kmh} km/h`, state.step];
  if (state.cue === "confirm-empty") return ["Accelerator fully down?", "When the vehicle fell behind. The pendant's start means yes"];
  if (state.cue === "key-off") return [CUES[state.cue], "Then press key-off on the pendant"];
  const detail = stopped ? `Stopped: ${state.reason}` : ["wait", "motoring", "coast"].includes(state.cue) ? state.step : null;
  return [CUES[state.cue], detail, stopped && state.cue === "stop" ? "urgent" : ""];
}

function showPrompt(state, timeS) {
  const [cue, detail, kind] = promptFor(state, timeS);
  Object.assign($("prompt"), { hidden: !cue, className: kind ?? "" });
  setText($("cue"), cue);
  setText($("detail"), detail);
  $("start").hidden = state.cue !== "press-start" || run.hello.role === "viewer";
  $("abort").disabled = ["idle", "finished"].includes(state.state) || run.hello.role === "viewer";
  $("confirm").hidden = state.cue !== "confirm-empty" || run.hello.role === "viewer";
  showBreak($("break"), state, run.hello.role !== "viewer");
  setText($("tags"), qualifiers(state.run ? state : { simulated: state.simulated }));
  fill($("score"), state.state === "finished" ? soleTrace(run.result) : null, (trace) =>
    trace
      ? figures([
          [fixed(trace.rmsse_kmh, 2), "RMSSE, km/h"],
          [fixed(trace.iwr_pct), "IWR, %"],
          [fixed(trace.excursions?.length, 0), "excursions"],
        ])
      : [],
  );
}

function frame() {
  requestAnimationFrame(frame);
  const state = run.state;
  const over = ["finished", "resting"].includes(state?.state) || state?.step === "Computing the results";
  const live = run.ageS <= STALE_S;
  // At rest the speed comes seldom or not at all, so the link itself is judged. A single run's last screen may stay.
  const ended = state?.state === "finished" && !run.hello.can_start;
  $("stale").hidden = live || ended || (over && run.link.silentS() <= STALE_S);
  setText($("stale-detail"), ["drive", "start-engine", "switch-on", "stop"].includes(state?.cue) ? "If this lasts, brake to a stop" : "Reconnecting");
  setText($("direction"), upward ? "Scroll sideways" : "Scroll upward");
  if (live) shownS = advance();
  drawnAtS = nowS();
  if (!state || !(live || over)) return setText($("speed"), "–");
  const [timeS, speedKmh] = [shownS ?? (over ? -2 * AHEAD_S : -3), live ? run.speed.speed_kmh : null];
  drawTrace(timeS, speedKmh);
  showFigures(over || wasStopped(state) ? Infinity : timeS, speedKmh);
  showPrompt(state, timeS);
}

frame();
