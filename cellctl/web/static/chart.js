// The strip chart of every screen. A line is rows of [time in s, km/h or null, ...], in order of time.

const FONT = "system-ui, 'DejaVu Sans', sans-serif";
const colours = new Map();

function colour(name) {
  if (!colours.has(name)) colours.set(name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`));
  return colours.get(name);
}

function firstAfter(rows, timeS) {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rows[middle][0] <= timeS) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class Strip {
  // `upward`: time runs up the screen and speed to the right. `labelPx`: 0 for no scale.
  constructor(canvas, { fromS, toS, topKmh, upward = false, labelPx = 13 }) {
    const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
    if (canvas.width !== Math.round(width * ratio) || canvas.height !== Math.round(height * ratio)) {
      [canvas.width, canvas.height] = [Math.round(width * ratio), Math.round(height * ratio)];
    }
    this.pen = canvas.getContext("2d");
    this.pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    this.pen.clearRect(0, 0, width, height);
    this.pen.lineJoin = this.pen.lineCap = "round";
    Object.assign(this, { fromS, toS, topKmh, upward, labelPx, width, height });
    this.margin = Math.max(labelPx * 1.6, 3);
    this.#scale();
  }

  point(timeS, kmh) {
    const along = (timeS - this.fromS) / (this.toS - this.fromS);
    const across = this.margin + (kmh / this.topKmh) * ((this.upward ? this.width : this.height) - 2 * this.margin);
    return this.upward ? [across, this.height * (1 - along)] : [this.width * along, this.height - across];
  }

  #scale() {
    if (!this.labelPx) return;
    const roomPx = this.upward ? this.width : this.height;
    const stepKmh = [10, 20, 50].find((step) => (roomPx * step) / this.topKmh > 3 * this.labelPx) ?? 100;
    for (let kmh = 0; kmh <= this.topKmh; kmh += stepKmh) {
      this.line([[this.fromS, kmh], [this.toS, kmh]], "line", 1);
      const [x, y] = this.point(this.fromS, kmh);
      if (x < this.width - 2.4 * this.labelPx) this.#write(String(kmh), x + 6, y - 6, "quiet", this.labelPx);
    }
  }

  #write(text, x, y, name, px) {
    Object.assign(this.pen, { fillStyle: colour(name), font: `${px}px ${FONT}` });
    this.pen.fillText(text, x, y);
  }

  #visible(rows) {
    return rows.slice(Math.max(firstAfter(rows, this.fromS) - 1, 0), firstAfter(rows, this.toS) + 1);
  }

  line(rows, name, widthPx, column = 1) {
    const pen = Object.assign(this.pen, { strokeStyle: colour(name), lineWidth: widthPx });
    const visible = this.#visible(rows);
    const stride = Math.max(1, Math.floor(visible.length / (2 * this.width)));
    let joined = false;
    pen.beginPath();
    for (let index = 0; index < visible.length; index += stride) {
      const kmh = visible[index][column];
      if (kmh !== null) pen[joined ? "lineTo" : "moveTo"](...this.point(visible[index][0], kmh));
      joined = kmh !== null;
    }
    pen.stroke();
  }

  // Both limits are at 10 Hz from time 0.
  band({ lower_kmh, upper_kmh }) {
    const [first, last] = [Math.max(Math.floor(this.fromS * 10), 0), Math.min(Math.ceil(this.toS * 10), lower_kmh.length - 1)];
    const pen = Object.assign(this.pen, { fillStyle: colour("good"), globalAlpha: 0.22 });
    pen.beginPath();
    for (let index = first; index <= last; index++) pen.lineTo(...this.point(index / 10, upper_kmh[index]));
    for (let index = last; index >= first; index--) pen.lineTo(...this.point(index / 10, lower_kmh[index]));
    pen.fill();
    pen.globalAlpha = 1;
  }

  moment(timeS, label = "") {
    if (timeS < this.fromS || timeS > this.toS) return;
    const pen = Object.assign(this.pen, { strokeStyle: colour("quiet"), lineWidth: 1 });
    const [x, y] = this.point(timeS, this.topKmh);
    pen.beginPath();
    pen.moveTo(...this.point(timeS, -this.topKmh));
    pen.lineTo(...this.point(timeS, 2 * this.topKmh));
    pen.stroke();
    pen.textAlign = this.upward ? "right" : "left";
    this.#write(label, x + 6, y - 6, "quiet", this.labelPx);
    pen.textAlign = "left";
  }

  marker(timeS, kmh, radiusPx) {
    const pen = Object.assign(this.pen, { strokeStyle: colour("warn"), fillStyle: colour("warn"), lineWidth: radiusPx / 4 });
    for (const [radius, paint] of [[radiusPx, "stroke"], [radiusPx / 4, "fill"]]) {
      pen.beginPath();
      pen.arc(...this.point(timeS, kmh), radius, 0, 2 * Math.PI);
      pen[paint]();
    }
  }

  badge(timeS, kmh, text, px) {
    if (timeS < this.fromS || timeS > this.toS) return;
    const [x, y] = this.point(timeS, kmh);
    const [atX, atY] = this.upward ? [x + 2 * px, y] : [x, y - 2 * px];
    const pen = Object.assign(this.pen, { fillStyle: colour("text"), textAlign: "center" });
    pen.beginPath();
    pen.arc(atX, atY, 0.8 * px, 0, 2 * Math.PI);
    pen.fill();
    this.#write(text, atX, atY + 0.36 * px, "page", px);
    pen.textAlign = "left";
  }
}

export const topOf = (rows, column = 1) => 10 * Math.ceil((rows.reduce((top, row) => Math.max(top, row[column]), 20) + 4) / 10);
