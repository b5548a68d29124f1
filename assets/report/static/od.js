// The OD heat map.

const OD_COLOURS = [[238, 244, 249], [176, 208, 229], [98, 163, 203], [38, 110, 167], [23, 63, 115], [10, 23, 51]];

function odShade(level) {
  const place = level * (OD_COLOURS.length - 1);
  const [low, high] = OD_COLOURS.slice(Math.floor(place));
  return `rgb(${low.map((value, i) => Math.round(value + (high[i] - value) * (place % 1))).join()})`;
}

function odChart(figure, plot, { words, days, lines, borders }, { cells, stations }) {
  const { name: names, weight: weights } = stations.columns;
  const canvas = addCanvas(plot);
  const slider = element("input", { type: "range", name: "hour", min: -1, max: 23, value: -1 });
  const hourText = element("output");
  figure.querySelector(".controls").append(element("label", {}, words.hour, slider, hourText));
  const shades = Array.from({ length: 64 }, (_, i) => odShade(i / 64));
  let pick = () => null;
  canvas.addEventListener("pointermove", (event) => showTip(event, pick(event.offsetX, event.offsetY)));

  /** Trips a day for each pair, and the largest cell of any hour, so that hours share one scale. */
  function matrix(order, set, hour) {
    const place = new Int32Array(names.length).fill(-1);
    order.forEach((station, i) => (place[station] = i));
    const { set: sets, origin, destination, hour: hours, trips } = cells.columns;
    const sums = new Float64Array(order.length ** 2);
    let hourlyPeak = 0;
    for (let i = 0; i < cells.length; i++) {
      if (sets[i] !== set || place[origin[i]] < 0 || place[destination[i]] < 0) continue;
      const mean = trips[i] / days[set];
      hourlyPeak = Math.max(hourlyPeak, mean);
      if (hour < 0 || hours[i] === hour) sums[place[origin[i]] * order.length + place[destination[i]]] += mean;
    }
    return [sums, Math.max(1, hour < 0 ? sums.reduce((a, b) => Math.max(a, b), 0) : hourlyPeak)];
  }

  function paintScale(pen, x, top, level, peak) {
    const height = 180;
    writeText(pen, words.trips, x, top + 6, "left", INK);
    shades.forEach((colour, i) => Object.assign(pen, { fillStyle: colour }).fillRect(x, top + 22 + height * (1 - (i + 1) / 64), 12, 4));
    for (let value = 1; value <= peak; value *= 10) writeText(pen, formatNumber(value), x + 18, top + 22 + height * (1 - level(value)));
  }

  return ({ line, set }) => {
    const [order, hour] = [lines[line], Number(slider.value)];
    hourText.textContent = hour < 0 ? words.whole_day : `${clock(hour * 3600)}–${clock(hour * 3600 + 3540)}`;
    const [sums, peak] = matrix(order, Number(set), hour);
    const [left, top, legend, n] = [140, 112, 130, order.length];
    const side = Math.max(160, Math.min(plot.clientWidth - left - legend, 680, n * 44));
    const size = side / n;
    const pen = startPainting(canvas, left + side + legend, top + side + 4);
    const level = (value) => Math.log1p(value) / Math.log1p(peak);
    sums.forEach((value, i) => {
      if (!value) return;
      pen.fillStyle = shades[Math.round(level(value) * 63)];
      const fill = size > 9 ? size - 0.6 : size + 0.25;
      pen.fillRect(left + (i % n) * size, top + Math.floor(i / n) * size, fill, fill);
    });
    for (const at of [0, ...(line === "0" ? borders : []), n].map((i) => i * size)) {
      strokeLine(pen, [[left + at, top], [left + at, top + side]], "#b4bec9", 0.6);
      strokeLine(pen, [[left, top + at], [left + side, top + at]], "#b4bec9", 0.6);
    }
    const middles = order.map((_, i) => (i + 0.5) * size);
    for (const i of labelled(middles, order.map((station) => weights[station]))) {
      writeText(pen, names[order[i]], left - 7, top + middles[i], "right", MUTED, left - 26);
      strokeLine(pen, [[left - 4, top + middles[i]], [left, top + middles[i]]], MUTED, 0.6);
      strokeLine(pen, [[left + middles[i], top - 4], [left + middles[i], top]], MUTED, 0.6);
      pen.save();
      pen.transform(0, -1, 1, 0, left + middles[i], top - 7);
      writeText(pen, names[order[i]], 0, 0, "left", MUTED, top - 10);
      pen.restore();
    }
    writeText(pen, `${words.to} →`, left - 7, top - 36, "right", INK);
    writeText(pen, `${words.from} ↓`, left - 7, top - 20, "right", INK);
    paintScale(pen, left + side + 22, top, level, peak);
    const total = sums.reduce((a, b) => a + b, 0);
    writeText(pen, words.shown, left + side + 22, top + 232, "left", INK);
    writeText(pen, formatNumber(total), left + side + 22, top + 249);
    plot.dataset.shown = total;
    pick = (x, y) => {
      const [column, row] = [Math.floor((x - left) / size), Math.floor((y - top) / size)];
      if (Math.min(column, row) < 0 || Math.max(column, row) >= n) return null;
      return [`${names[order[row]]} → ${names[order[column]]}`, `${words.trips}: ${formatNumber(sums[row * n + column])}`];
    };
  };
}
