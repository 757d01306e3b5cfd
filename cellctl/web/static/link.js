// The connection to cellctl: it reconnects by itself, and knows how old its data is.

const SILENT_MS = 2000;
const RETRY_MS = 300;
const CLOCK_DRIFT = 0.001;

export const token = new URLSearchParams(location.hash.slice(1)).get("token") ?? "";
export const nowS = () => performance.now() / 1000;

export function connect(path, onMessage) {
  let socket = null;
  let heardMs = 0;
  let lastMessageMs = -Infinity;
  const open = () => {
    if (socket) {
      socket.onmessage = socket.onclose = null;
      socket.close();
    }
    heardMs = performance.now();
    const scheme = location.protocol.replace("http", "ws");
    socket = new WebSocket(`${scheme}//${location.host}${path}?token=${encodeURIComponent(token)}`);
    socket.onmessage = (event) => {
      heardMs = lastMessageMs = performance.now();
      onMessage(JSON.parse(event.data));
    };
    socket.onclose = () => (heardMs = performance.now() - SILENT_MS + RETRY_MS);
  };
  open();
  // A link that is cut closes nothing, so silence counts as closed.
  setInterval(() => performance.now() - heardMs > SILENT_MS && open(), 100);
  return {
    send: (message) => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(message)),
    silentS: () => (performance.now() - lastMessageMs) / 1000,
  };
}

export function addRows(rows, news) {
  if (!news) return rows;
  if (news.anew) return news.rows;
  for (const row of news.rows) rows.push(row);
  return rows;
}

// Resolves to nothing, or to why the command did not go through: its text, and the field that this begins with.
export async function refusalOf(path, body = {}) {
  try {
    const headers = { "Content-Type": "application/json", Authorization: `Bearer ${token}` };
    const reply = await fetch(path, { method: "POST", headers, body: JSON.stringify(body), signal: AbortSignal.timeout(5000) });
    return reply.ok ? null : { text: await reply.text(), field: reply.headers.get("Cellctl-Field") };
  } catch {
    return { text: "The controller did not answer.", field: null };
  }
}

// Resolves to nothing, or to the text of the refusal.
export const command = async (path, body) => (await refusalOf(path, body))?.text ?? null;

export class LiveRun {
  hello = {};
  driven = [];
  events = [];
  rate = 1; // of the cycle's time to ours: more than 1 in a simulation
  #offsetS = Infinity; // our clock less the controller's, by the quickest message so far
  #offsetAtS = 0;
  #rateFrom = null;

  constructor(screen, onChange = () => {}) {
    this.link = connect(`/ws/${screen}`, (message) => {
      this.#take(message);
      onChange(message);
    });
  }

  #take({ driven, events, now_s, ...latest }) {
    if (latest.hello) {
      this.trace = this.result = this.speed = null;
      this.#offsetS = Infinity;
    }
    Object.assign(this, latest);
    if ("trace" in latest) this.target = this.trace?.time_s.map((timeS, index) => [timeS, this.trace.speed_kmh[index]]);
    this.driven = addRows(this.driven, driven);
    this.events = addRows(this.events, events).slice(-200);
    this.#offsetS = Math.min(this.#offsetS + CLOCK_DRIFT * (nowS() - this.#offsetAtS), nowS() - now_s);
    this.#offsetAtS = nowS();
    if (latest.speed) this.#measureRate(latest.speed);
  }

  #measureRate(speed) {
    const from = this.#rateFrom;
    if (from?.time_s == null || speed.time_s === null) this.#rateFrom = speed;
    else if (speed.stamp_s - from.stamp_s > 0.5) {
      const rate = (speed.time_s - from.time_s) / (speed.stamp_s - from.stamp_s);
      this.rate = Math.abs(rate - 1) < 0.2 ? 1 : Math.max(rate, 0);
      this.#rateFrom = speed;
    }
  }

  // By the controller's stamp, so that data held up on the way is not taken for new.
  get ageS() {
    return this.speed ? nowS() - this.#offsetS - this.speed.stamp_s : Infinity;
  }
}
