// A tile for each cell, and one cell in detail.

import { Strip, topOf } from "./chart.js";
import { $, clock, el, figures, fill, fixed, headline, logLines, qualifiers, setText, VERDICT_MARKS, words } from "./dom.js";
import { addRows, connect } from "./link.js";

const LINKS = { online: "● online", stale: "▲ stale", offline: "■ offline" };
const TILE_WINDOW_S = 120;
const cells = new Map();
let broker = null;
let opened = null;

const link = connect("/ws", (message) => {
  broker = message.broker;
  for (const [name, cell] of cells) {
    if (!message.cells.some((news) => news.name === name)) cells.delete(name) && cell.tile.root.remove();
  }
  for (const { points, ...news } of message.cells) {
    const cell = cells.get(news.name) ?? addCell(news.name);
    Object.assign(cell, news, { points: addRows(cell.points, points) });
  }
});

function addCell(name) {
  const tile = { link: el("span"), doing: el("span"), vehicle: el("span", { className: "quiet" }), bar: el("progress"),
    chart: el("canvas"), alarm: el("span"), last: el("span") };
  const head = el("span", { className: "head" }, el("b", { className: "grow" }, name), tile.link);
  tile.root = el("button", { className: "panel tile" }, head, tile.doing, tile.vehicle, tile.chart, tile.bar, tile.alarm, tile.last);
  const cell = { name, tile, points: [], events: [] };
  tile.root.onclick = () => {
    opened = cell;
    $("detail").showModal();
  };
  cells.set(name, cell);
  const sorted = [...cells.values()].sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
  $("tiles").insertBefore(tile.root, sorted[sorted.indexOf(cell) + 1]?.tile.root ?? null);
  return cell;
}

const alarmsOf = (cell) => [...new Set([...(cell.state?.void_reasons ?? []), ...(cell.state?.alarms ?? [])])];
const drivenS = (cell) => cell.points.at(-1)?.[0] ?? 0;

function doing(cell, live) {
  const state = cell.state;
  if (!state) return "No state yet";
  const driving = live && state.state === "driving";
  const left = driving && state.duration_s && `${clock(state.duration_s - drivenS(cell))} left`;
  return [(live ? "" : "Last: ") + words(state.state), driving && state.cycle > 1 && `cycle ${state.cycle}`, words(state.phase), left].filter(Boolean).join(" · ");
}

function show(element, text, className) {
  setText(element, text);
  element.className = className;
}

function showVerdict(element, { state, result }) {
  if (state?.state === "finished" && state.reason && !state.verdict) return show(element, `✕ No result: ${state.reason}`, "last error");
  if (!result) return show(element, "No result yet", "last quiet");
  const [chief, notes] = [headline(result.reported)[0], qualifiers(result)];
  show(element, `Last result: ${VERDICT_MARKS[result.verdict]}${chief ? `, ${chief.join(" ")}` : ""}${notes && ` (${notes})`}`, `last ${result.verdict}`);
}

function draw(canvas, cell, options) {
  const strip = new Strip(canvas, { topKmh: topOf(cell.points), ...options });
  strip.line(cell.points, "quiet", 3);
  strip.line(cell.points, "driven", 1.5, 2);
}

function showTile(cell, linkState) {
  const [tile, state, alarms, live] = [cell.tile, cell.state ?? {}, alarmsOf(cell), linkState === "online"];
  show(tile.link, LINKS[linkState], linkState);
  setText(tile.doing, doing(cell, live));
  setText(tile.vehicle, [state.simulated && "Simulated", state.vehicle, state.procedure].filter(Boolean).join(" · "));
  show(tile.alarm, alarms.length ? `⚠ ${alarms[0]}` : "", state.void_reasons?.length ? "error" : "warning");
  showVerdict(tile.last, cell);
  Object.assign(tile.bar, { max: state.duration_s > 0 ? state.duration_s : 1, value: state.duration_s ? drivenS(cell) : 0 });
  tile.root.classList.toggle("silent", !live);
  tile.root.classList.toggle("alarmed", alarms.length > 0 && state.state !== "finished");
  const box = tile.root.getBoundingClientRect();
  if (box.bottom > 0 && box.top < innerHeight) draw(tile.chart, cell, { fromS: drivenS(cell) - TILE_WINDOW_S, toS: drivenS(cell), labelPx: 0 });
}

function showDetail(cell, linkState) {
  const [state, live] = [cell.state ?? {}, linkState === "online"];
  const now = (live && cell.telemetry) || {};
  setText($("name"), cell.name);
  show($("link"), LINKS[linkState], `grow ${linkState}`);
  setText($("doing"), [doing(cell, live), state.vehicle, state.run, state.run && qualifiers(state)].filter(Boolean).join(" · "));
  fill($("figures"), [
    [fixed(now.speed_kmh), "km/h"], [fixed(now.target_speed_kmh), "target"], [fixed(now.fan_air_speed_kmh, 0), "fan, km/h"],
    [fixed(now.cvs_flow_m3_per_min), "CVS, m³/min"], [fixed(now.temperature_c), "cell, °C"],
  ], figures);
  draw($("chart"), cell, { fromS: 0, toS: Math.max(state.duration_s ?? 0, drivenS(cell), 1) });
  fill($("alarms"), alarmsOf(cell), (texts) => texts.map((text) => el("li", {}, `⚠ ${text}`)));
  showVerdict($("verdict"), cell);
  setText($("digest"), state.digest && `Record digest ${state.digest}`);
  fill($("events"), cell.events, logLines);
}

setInterval(() => {
  const trouble = link.silentS() > 2 ? "The dashboard's server does not answer" : broker?.error && `The broker cannot be reached: ${broker.error}`;
  const linkOf = (cell) => (trouble && cell.link === "online" ? "stale" : cell.link);
  $("lost").hidden = !trouble || performance.now() < 2000;
  $("none").hidden = cells.size > 0;
  setText($("lost"), trouble && `${trouble}. What is shown is old.`);
  setText($("broker"), broker?.address);
  const counts = Object.keys(LINKS).map((name) => [[...cells.values()].filter((cell) => linkOf(cell) === name).length, name]);
  setText($("counts"), counts.filter(([count]) => count).map((pair) => pair.join(" ")).join(" · "));
  for (const cell of cells.values()) showTile(cell, linkOf(cell));
  if ($("detail").open) showDetail(opened, linkOf(opened));
}, 200);
