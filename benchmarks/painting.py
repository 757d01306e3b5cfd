"""From the dyno's speed reading to the frame that shows it on the driver's aid, in headless Chromium."""

import shutil
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.tools import Figure, printed, type1_in_real_time
from cellctl.control.live.relay import BATCH_S
from cellctl.control.polling import LEAD_S

# A message that is posted in an animation frame arrives once that frame has been painted.
PROBE = """{
window.painted = [];
let latest = null;
window.WebSocket = class extends WebSocket {
  constructor(...given) {
    super(...given);
    this.addEventListener("message", (event) => (latest = JSON.parse(event.data).speed ?? latest));
  }
};
const channel = new MessageChannel();
const nowS = () => (performance.timeOrigin + performance.now()) / 1000;
channel.port1.onmessage = ({ data }) => painted.push([nowS(), data?.time_s, data?.stamp_s]);
(function frame() {
  requestAnimationFrame(frame);
  channel.port2.postMessage(latest);
})();
}"""


def measure(folder: Path, quick: bool) -> list[Figure]:
    if not (program := shutil.which("chromium")):
        return [Figure("Speed reading to painted frame, p95", "not measured: Chromium is not installed", "")]
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program) as chromium,
        type1_in_real_time(folder) as (_, log),
    ):
        page = chromium.new_page(viewport={"width": 1280, "height": 720})
        page.evaluate(f"() => {PROBE}")
        page.wait_for_timeout(10_000)
        empty_ms = 1000 * np.diff([frame[0] for frame in page.evaluate("painted")])
        page.add_init_script(PROBE)
        printed(log, "(Driving phase)", limit_s=300)
        page.goto(printed(log, r"Driver's aid: +(\S+)"))
        page.wait_for_timeout(2000)
        page.evaluate("painted.length = 0")
        page.wait_for_timeout(15_000 if quick else 60_000)
        painted_s, cycle_s, stamp_s = np.array(page.evaluate("painted"), dtype=float).T
    painted_s -= time.time() - time.perf_counter()
    # The quickest reading tells when the cycle began. Each counts from its poll's deadline, even if it was passed over.
    began_s = np.min(stamp_s - cycle_s) - BATCH_S
    readings_s = 0.05 * np.arange(np.ceil(cycle_s[0] / 0.05) + 1, np.floor(cycle_s[-1] / 0.05)) - LEAD_S
    shown_s = painted_s[np.searchsorted(cycle_s, readings_s - 0.001)]
    median_ms, p95_ms = 1000 * np.percentile(shown_s - (began_s + readings_s), [50, 95])
    measured = f"{p95_ms:.0f} ms (median {median_ms:.0f}; {len(readings_s)} readings)"
    baseline = f"an empty page's frames, p95, {np.percentile(empty_ms, 95):.0f} ms apart"
    return [Figure("Speed reading to painted frame, p95", measured, baseline, "50 ms", p95_ms <= 50)]
