// The time-distance diagram.

const NUMBERED_BELOW_S = 3.5 * 3600;

function shortestPath(links, start, end) {
  const reached = new Map([[start, { km: 0, path: [start] }]]);
  const open = new Set([start]);
  while (open.size) {
    const station = [...open].reduce((a, b) => (reached.get(a).km <= reached.get(b).km ? a : b));
    const { km, path } = reached.get(station);
    if (station === end) return path;
    open.delete(station);
    for (const [next, section] of links.get(station) ?? []) {
      if (reached.get(next)?.km <= km + section.km) continue;
      reached.set(next, { km: km + section.km, path: [...path, next] });
      open.add(next);
    }
  }
  return [];
}

/** The stations from one choice to the other: along the chosen line if both are on it. */
function corridorOf(links, line, { from, via, to }) {
  const [first, last] = [line.indexOf(Number(from)), line.indexOf(Number(to))];
  if (!via && first >= 0 && last >= 0) {
    return first <= last ? line.slice(first, last + 1) : line.slice(last, first + 1).reverse();
  }
  const ends = [from, via, to].filter(Boolean).map(Number);
  const legs = ends.slice(1).map((end, i) => shortestPath(links, ends[i], end));
  return legs.every((leg) => leg.length) ? legs.flatMap((leg, i) => leg.slice(i ? 1 : 0)) : [];
}

function distanceToLine(x, y, points) {
  let nearest = Infinity;
  for (let i = 1; i < points.length; i++) {
    const [[ax, ay], [bx, by]] = [points[i - 1], points[i]];
    const along = Math.max(0, Math.min(1, ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1)));
    nearest = Math.min(nearest, Math.hypot(x - ax - along * (bx - ax), y - ay - along * (by - ay)));
  }
  return nearest;
}

/** The parts of each train's run that lie on the corridor, as points of time and kilometre. */
function threadsOf(trains, spans) {
  const threads = [];
  for (const train of trains) {
    let points = null;
    train.calls.slice(1).forEach((call, i) => {
      const before = train.calls[i];
      const kms = spans.get(`${before.station} ${call.station}`);
      if (!kms) return void (points = null);
      if (!points) threads.push({ train, points: (points = [[before.arrival_s, kms[0]], [before.departure_s, kms[0]]]) });
      points.push([call.arrival_s, kms[1]], [call.departure_s, kms[1]]);
    });
  }
  return threads;
}

function trainsChart(figure, plot, spec, { stops, stations, sections, conflicts }) {
  const { words, lines, colours, overlays } = spec;
  const { name: names, weight: weights } = stations.columns;
  const links = new Map([...names.keys()].map((station) => [station, new Map()]));
  for (const section of rowsOf(sections)) {
    links.get(section.start).set(section.end, section);
    links.get(section.end).set(section.start, section);
  }
  const canvas = addCanvas(plot);
  const timeline = new Timeline(figure, canvas, spec, paint);
  const next = element("button", { type: "button", hidden: !conflicts.length, onclick: showNextConflict }, words.next_conflict);
  timeline.buttons.append(next);
  const select = (name) => figure.querySelector(`select[name="${name}"]`);
  select("line").addEventListener("input", () => {
    const line = lines[select("line").value];
    [select("from").value, select("via").value, select("to").value] = [line[0], "", line.at(-1)];
  });
  let [scene, painted, pointed, current] = [null, { threads: [], marks: [] }, null, null];
  canvas.addEventListener("pointermove", point);

  function showNextConflict() {
    const later = current ? scene.marks[scene.marks.indexOf(current) + 1] : scene.marks.find((mark) => mark.time_s >= timeline.from);
    current = later ?? scene.marks[0];
    timeline.moveTo(current.time_s - 1800, current.time_s + 1800);
  }

  function point(event) {
    if (event.buttons) return showTip();
    const [x, y] = [event.offsetX, event.offsetY];
    const marks = painted.marks.filter((mark) => Math.hypot(mark.x - x, mark.y - y) < 7).slice(0, 3);
    const near = painted.threads.map(({ train, points }) => [distanceToLine(x, y, points), train]);
    const [distance, train] = near.reduce((a, b) => (a[0] <= b[0] ? a : b), [Infinity]);
    const found = !marks.length && distance < 5 && x >= timeline.left ? train : null;
    showTip(event, found ? describeTrain(found, names) : marks.flatMap((mark) => [mark.title, mark.detail]));
    if (found !== pointed) {
      pointed = found;
      paint();
    }
  }

  function paintNumber(pen, { train, points }, taken) {
    for (let i = 1; i < points.length; i++) {
      const [[ax, ay], [bx, by]] = [points[i - 1], points[i]];
      const [x, y] = [(ax + bx) / 2, (ay + by) / 2];
      if (ay === by || x < timeline.left + 20 || x > timeline.right - 20 || y < 44 || y > scene.height - 44) continue;
      if (taken.some(([otherX, otherY]) => Math.abs(otherX - x) < 26 && Math.abs(otherY - y) < 34)) continue;
      taken.push([x, y]);
      pen.save();
      pen.translate(x, y);
      pen.rotate(Math.atan2(by - ay, bx - ax));
      writeText(pen, train.number, 0, -7, "center", colours[train.group], 70);
      return pen.restore();
    }
  }

  function paintMark(pen, x, y, radius = 3.6) {
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: ALERT, strokeStyle: "#fff", lineWidth: 1 }).fill();
    pen.stroke();
  }

  function paint() {
    const { path, kms, threads, before, marks, height } = scene;
    const [width, top, bottom] = [plot.clientWidth, 30, height - 26];
    const pen = startPainting(canvas, width, height);
    timeline.right = width - 18;
    painted = { threads: [], marks: [] };
    if (path.length < 2) return writeText(pen, words.no_path, width / 2, height / 2, "center");
    const y = (km) => top + ((bottom - top) * km) / (kms.at(-1) || 1);
    const across = (km) => [[timeline.left, y(km)], [timeline.right, y(km)]];
    const paintSingleTrack = (...box) => Object.assign(pen, { fillStyle: "#f8f2e4" }).fillRect(...box);
    const singles = [...path.keys()].filter((i) => i && links.get(path[i - 1]).get(path[i]).tracks === 1);
    for (const i of singles) paintSingleTrack(timeline.left, y(kms[i - 1]), timeline.width, y(kms[i]) - y(kms[i - 1]));
    timeline.paintAxis(pen, top, bottom);
    for (const km of kms) strokeLine(pen, across(km), GRID, 0.6);
    for (const i of labelled(kms.map(y), path.map((station) => weights[station]))) {
      strokeLine(pen, across(kms[i]), "#d3d9e0", 0.8);
      writeText(pen, names[path[i]], timeline.left - 7, y(kms[i]), "right", MUTED, timeline.left - 9);
    }
    const inView = (all) =>
      all
        .filter(({ points }) => points[0][0] <= timeline.to && points.at(-1)[0] >= timeline.from)
        .map(({ train, points }) => ({ train, points: points.map(([time, km]) => [timeline.x(time), y(km)]) }));
    painted = {
      threads: inView(threads),
      marks: marks
        .filter((mark) => mark.time_s >= timeline.from && mark.time_s <= timeline.to)
        .map((mark) => ({ ...mark, x: timeline.x(mark.time_s), y: y(mark.km) })),
    };
    const thickness = timeline.span > 10 * 3600 ? 0.7 : 1.15;
    timeline.clip(pen, top - 8, bottom + 2);
    for (const { points } of inView(before)) strokeLine(pen, points, "#9aa5b1", 0.9, [3, 3]);
    for (const { train, points } of painted.threads) strokeLine(pen, points, colours[train.group], train === pointed ? 3 : thickness);
    const taken = [];
    if (timeline.span < NUMBERED_BELOW_S) for (const thread of painted.threads) paintNumber(pen, thread, taken);
    pen.restore();
    for (const mark of painted.marks) paintMark(pen, mark.x, mark.y, timeline.span > 10 * 3600 ? 2.6 : 3.6);
    if (current?.time_s >= timeline.from && current.time_s <= timeline.to) paintMark(pen, timeline.x(current.time_s), y(current.km), 7);
    const sample = (colour, dashes) => (x, at) => strokeLine(pen, [[x, at], [x + 17, at]], colour, 2, dashes);
    const groups = Object.keys(colours).filter((group) => threads.some(({ train }) => train.group === group));
    const entries = [
      conflicts.length && [`${words.conflicts}: ${marks.length}`, (x, at) => paintMark(pen, x + 10, at)],
      before.length && [words.before, sample("#9aa5b1", [3, 3])],
      singles.length && [words.single_track, (x, at) => paintSingleTrack(x, at - 6, 17, 12)],
      ...groups.map((group) => [group, sample(colours[group])]),
    ];
    writeLegend(pen, entries.filter(Boolean), timeline.left, width);
    Object.assign(plot.dataset, { shown: painted.threads.length, conflicts: marks.length, span: timeline.span });
  }

  return (choices) => {
    const path = corridorOf(links, lines[choices.line], choices);
    const [kms, spans] = [[0], new Map()];
    path.slice(1).forEach((station, i) => {
      kms.push(kms[i] + links.get(path[i]).get(station).km);
      spans.set(`${path[i]} ${station}`, [kms[i], kms[i + 1]]).set(`${station} ${path[i]}`, [kms[i + 1], kms[i]]);
    });
    const [view, earlierView] = overlays[choices.view] ?? [choices.view];
    const kmOf = (station) => kms[path.indexOf(station)];
    const marks = rowsOf(conflicts, { view: earlierView ?? view })
      .map((conflict) => ({ ...conflict, km: (kmOf(conflict.start) + kmOf(conflict.end)) / 2 }))
      .filter(({ km }) => !Number.isNaN(km));
    const threads = threadsOf(trainsOf(stops, view), spans);
    const before = earlierView ? threadsOf(trainsOf(stops, earlierView), spans) : [];
    scene = { path, kms, threads, before, marks, height: Math.max(340, Math.min(660, 60 + path.length * 20)) };
    current = null;
    next.disabled = !marks.length;
    paint();
  };
}
