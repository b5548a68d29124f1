// What the charts share. Those with too many marks for Vega to redraw smoothly are painted on a canvas.

const INK = "#1d2733";
const MUTED = "#5a6675";
const GRID = "#e6eaef";
const ALERT = "#c62f35";
const FONT = getComputedStyle(document.body).fontFamily;
const LABEL_GAP = 13;
const tip = document.getElementById("tip");

/** An element whose text is never read as markup. */
function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function showTip(event, lines) {
  tip.hidden = !lines?.length;
  if (tip.hidden) return;
  tip.replaceChildren(...lines.map((line) => element("div", {}, line)));
  const left = event.clientX + 14 + tip.offsetWidth < innerWidth ? event.clientX + 14 : event.clientX - 14 - tip.offsetWidth;
  tip.style.left = `${Math.max(0, left)}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
}

function addCanvas(plot) {
  const canvas = plot.appendChild(element("canvas"));
  canvas.addEventListener("pointerleave", () => showTip());
  return canvas;
}

/** A cleared drawing context in CSS pixels, fine enough to print. */
function startPainting(canvas, width, height) {
  const density = Math.max(2, devicePixelRatio);
  Object.assign(canvas, { width: width * density, height: height * density });
  canvas.style.width = `${width}px`;
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  return Object.assign(pen, { font: `11.5px ${FONT}`, textBaseline: "middle", lineJoin: "round" });
}

function writeText(pen, text, x, y, align = "left", colour = MUTED, room = Infinity) {
  let kept = [...text];
  while (kept.length > 2 && pen.measureText(kept.join("")).width > room) kept = [...kept.slice(0, -2), "…"];
  Object.assign(pen, { textAlign: align, fillStyle: colour }).fillText(kept.join(""), x, y);
}

function strokeLine(pen, points, colour, width = 1, dashes = []) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).setLineDash(dashes);
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
  pen.setLineDash([]);
}

/** The indices of the places that get a label: the ends, then the weightiest that leave room. */
function labelled(places, weights, gap = LABEL_GAP) {
  const weight = (i) => (i === 0 || i === places.length - 1 ? Number.MAX_VALUE : weights[i]);
  const kept = [];
  for (const i of [...places.keys()].sort((a, b) => weight(b) - weight(a))) {
    if (kept.every((other) => Math.abs(places[other] - places[i]) >= gap)) kept.push(i);
  }
  return kept;
}

function writeLegend(pen, entries, left, right) {
  let x = left;
  for (const [text, paintSign] of entries) {
    const width = pen.measureText(text).width;
    if (x + 22 + width > right) break;
    paintSign(x, 9);
    writeText(pen, text, x + 22, 9, "left", INK);
    x += width + 38;
  }
}

function clock(seconds, withSeconds = false) {
  const time = new Date(seconds * 1000).toISOString();
  return time.slice(11, withSeconds && seconds % 60 ? 19 : 16);
}

function formatNumber(value) {
  return value.toLocaleString("en", { maximumFractionDigits: value < 1 ? 2 : value < 100 ? 1 : 0 });
}
