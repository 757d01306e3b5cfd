// The trainer's pedals. The arrow keys move one foot, which stays where it is left; a gamepad's triggers are both feet.

import { $ } from "./dom.js";

const STEP_MS = 30;
const TRAVEL_PER_S = 0.6;
const [BUTTON_A, LEFT_TRIGGER, RIGHT_TRIGGER] = [0, 6, 7];
const DIRECTIONS = { ArrowUp: 1, KeyW: 1, ArrowDown: -1, KeyS: -1 };

export function drivePedals(link, start) {
  if (!$("pedals").hidden) return;
  $("pedals").hidden = false;
  const held = new Set();
  let foot = 0; // from -1, full brake, to 1, full accelerator
  let padInUse = false;
  let steppedMs = performance.now();

  addEventListener("keydown", (event) => {
    if (event.code === "Enter") start();
    else if (event.code === "Space") foot = 0;
    else if (event.code in DIRECTIONS) held.add(event.code);
    else return;
    padInUse = false;
    event.preventDefault();
  });
  addEventListener("keyup", (event) => held.delete(event.code));
  addEventListener("blur", () => held.clear());

  setInterval(() => {
    const stepS = Math.min((performance.now() - steppedMs) / 1000, 0.2);
    steppedMs = performance.now();
    for (const code of held) foot = Math.min(Math.max(foot + DIRECTIONS[code] * TRAVEL_PER_S * stepS, -1), 1);
    const pad = [...(navigator.getGamepads?.() ?? [])].find(Boolean);
    const triggers = (pad?.buttons[RIGHT_TRIGGER]?.value ?? 0) - (pad?.buttons[LEFT_TRIGGER]?.value ?? 0);
    padInUse ||= triggers !== 0;
    if (padInUse) foot = triggers;
    if (pad?.buttons[BUTTON_A]?.pressed) start();
    const pedals = { accelerator: Math.max(foot, 0), brake: Math.max(-foot, 0) };
    [$("accelerator").value, $("brake").value] = [pedals.accelerator, pedals.brake];
    link.send(pedals);
  }, STEP_MS);
}
