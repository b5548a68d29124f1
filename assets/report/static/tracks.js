// Station track occupation.

/** Each visit on its own track; where the timetable names none, on the first row that is free. */
function lanesOf(visits, words) {
  const [named, unnamed] = [new Map(), []];
  for (const visit of visits.sort((a, b) => a.call.arrival_s - b.call.arrival_s)) {
    const { track, arrival_s } = visit.call;
    if (track !== null) {
      named.set(track, [...(named.get(track) ?? []), visit]);
      continue;
    }
    const free = unnamed.find((lane) => lane.at(-1).call.departure_s < arrival_s);
    if (free) free.push(visit);
    else unnamed.push([visit]);
  }
  const tracks = [...named.keys()].sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  return [
    ...tracks.map((track) => ({ name: `${words.track} ${track}`, visits: named.get(track) })),
    ...unnamed.map((lane, i) => ({ name: `${words.row} ${i + 1}`, visits: lane })),
  ];
}

function tracksChart(figure, plot, spec, { stops, stations }) {
  const { words, colours } = spec;
  const names = stations.columns.name;
  const canvas = addCanvas(plot);
  const timeline = new Timeline(figure, canvas, spec, paint);
  let [lanes, bars] = [[], []];
  canvas.addEventListener("pointermove", (event) => {
    const bar = bars.find(({ x, y, width }) => Math.abs(event.offsetY - y) < 12 && event.offsetX > x - 3 && event.offsetX < x + width + 3);
    const times = bar && `${names[bar.call.station]} ${clock(bar.call.arrival_s, true)}–${clock(bar.call.departure_s, true)}`;
    showTip(event, bar && !event.buttons ? [...describeTrain(bar.train, names), times] : null);
  });

  function paint() {
    const [width, top, laneHeight] = [plot.clientWidth, 28, 42];
    const bottom = top + Math.max(1, lanes.length) * laneHeight;
    const pen = startPainting(canvas, width, bottom + 26);
    timeline.right = width - 18;
    timeline.paintAxis(pen, top, bottom);
    bars = [];
    lanes.forEach(({ name, visits }, i) => {
      const y = top + (i + 0.62) * laneHeight;
      strokeLine(pen, [[timeline.left, y], [timeline.right, y]], "#c3ccd6");
      writeText(pen, name, timeline.left - 8, y - 7, "right", INK, timeline.left - 10);
      writeText(pen, `${words.trains}: ${visits.length}`, timeline.left - 8, y + 7, "right");
      timeline.clip(pen, top, bottom);
      let written = -Infinity;
      for (const { train, call } of visits) {
        if (call.departure_s < timeline.from || call.arrival_s > timeline.to) continue;
        const x = timeline.x(call.arrival_s);
        const bar = { train, call, x, y, width: Math.max(1.5, timeline.x(call.departure_s) - x) };
        const half = call.is_stop ? 8 : 4;
        Object.assign(pen, { fillStyle: colours[train.group] }).fillRect(x, y - half, bar.width, 2 * half);
        const [middle, reach] = [x + bar.width / 2, pen.measureText(train.number).width / 2];
        if (timeline.span < 2 * NUMBERED_BELOW_S && middle - reach > Math.max(written + 4, timeline.left) && middle + reach < timeline.right) {
          writeText(pen, train.number, middle, y - 16, "center");
          written = middle + reach;
        }
        bars.push(bar);
      }
      pen.restore();
    });
    if (!lanes.length) writeText(pen, words.no_trains, width / 2, top + laneHeight / 2, "center");
    const groups = Object.keys(colours).filter((group) => bars.some(({ train }) => train.group === group));
    const sample = (group) => (x, y) => Object.assign(pen, { fillStyle: colours[group] }).fillRect(x + 5, y - 6, 12, 12);
    writeLegend(pen, groups.map((group) => [group, sample(group)]), timeline.left, width);
    plot.dataset.shown = bars.length;
  }

  return ({ view, station }) => {
    const visitsOf = (train) => train.calls.filter((call) => call.station === Number(station)).map((call) => ({ train, call }));
    lanes = lanesOf(trainsOf(stops, view).flatMap(visitsOf), words);
    paint();
  };
}
