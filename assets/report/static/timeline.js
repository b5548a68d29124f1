// A time axis that can be dragged and zoomed, and the timetables drawn along it.

const SHORTEST_SPAN_S = 900;
const TICKS_S = [60, 300, 600, 900, 1800, 3600, 7200, 10800, 21600];

class Timeline {
  /** `repaint` is called after every move. */
  constructor(figure, canvas, { limits, window: start, words }, repaint) {
    Object.assign(this, { limits, repaint, left: 128, right: 0 });
    this.moveTo(...start, false);
    const button = (text, title, onclick) => element("button", { type: "button", title, ariaLabel: title, onclick }, text);
    this.buttons = element(
      "span",
      { className: "buttons" },
      button("‹", words.earlier, () => this.pan(-0.4)),
      button("›", words.later, () => this.pan(0.4)),
      button("+", words.zoom_in, () => this.zoom(0.5)),
      button("−", words.zoom_out, () => this.zoom(2)),
      button(words.whole_day, words.whole_day, () => this.moveTo(...limits)),
    );
    figure.querySelector(".controls").append(this.buttons);
    canvas.className = "timeline";
    canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
    canvas.addEventListener("pointermove", (event) => event.buttons && this.pan(-event.movementX / this.width));
    canvas.addEventListener("dblclick", (event) => this.zoom(0.5, event.offsetX));
    canvas.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
  }

  get width() {
    return this.right - this.left;
  }

  get span() {
    return this.to - this.from;
  }

  x(seconds) {
    return this.left + ((seconds - this.from) / this.span) * this.width;
  }

  // A plain turn of the wheel still scrolls the page. Browsers report a pinch as the wheel with Ctrl.
  onWheel(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    this.zoom(Math.exp(Math.max(-0.3, Math.min(0.3, event.deltaY / 100))), event.offsetX);
  }

  pan(share) {
    this.moveTo(this.from + share * this.span, this.to + share * this.span);
  }

  zoom(factor, x = this.left + this.width / 2) {
    const share = (x - this.left) / this.width;
    const span = Math.max(SHORTEST_SPAN_S, this.span * factor);
    const from = this.from + share * (this.span - span);
    this.moveTo(from, from + span);
  }

  moveTo(from, to, repaint = true) {
    const [first, last] = this.limits;
    const span = Math.min(to - from, last - first);
    this.from = Math.max(first, Math.min(from, last - span));
    this.to = this.from + span;
    if (repaint) this.repaint();
  }

  paintAxis(pen, top, bottom) {
    const step = TICKS_S.find((seconds) => (seconds / this.span) * this.width > 56) ?? TICKS_S.at(-1);
    for (let time = Math.ceil(this.from / step) * step; time <= this.to; time += step) {
      const x = this.x(time);
      strokeLine(pen, [[x, top], [x, bottom]], time % 3600 ? GRID : "#d3d9e0");
      writeText(pen, clock(time), x, bottom + 12, "center");
    }
  }

  /** Confines painting to the time axis, until `pen.restore()`. */
  clip(pen, top, bottom) {
    pen.save();
    pen.beginPath();
    pen.rect(this.left, top, this.width, bottom - top);
    pen.clip();
  }
}

const timetables = new Map();

/** The trains of one view, each with its calls in order. */
function trainsOf(stops, view) {
  if (!timetables.has(view)) {
    const trains = [];
    for (const call of rowsOf(stops, { view })) {
      if (trains.at(-1)?.number !== call.train) trains.push({ number: call.train, type: call.type, group: call.group, calls: [] });
      trains.at(-1).calls.push(call);
    }
    timetables.set(view, trains);
  }
  return timetables.get(view);
}

function describeTrain(train, names) {
  const [first, last] = [train.calls[0], train.calls.at(-1)];
  const route = `${names[first.station]} ${clock(first.departure_s)} → ${names[last.station]} ${clock(last.arrival_s)}`;
  return [`${train.number} · ${train.type}`, route];
}
