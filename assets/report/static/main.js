// Draws the figures one at a time, nearest first, so that the page can be read at once.

function vegaTip(handler, event, item, value) {
  const lines = value ? Object.entries(value).map(([name, text], i) => (i ? `${name}: ${text}` : String(text))) : null;
  showTip(event, lines);
}

function vegaChart(figure, plot, spec, sources) {
  let view = null;
  return async (choices) => {
    const datasets = Object.fromEntries(Object.entries(sources).map(([name, frame]) => [name, rowsOf(frame, choices)]));
    plot.dataset.shown = datasets.rows.length;
    if (!datasets.rows.length) return plot.replaceChildren(element("p", { className: "caption" }, document.body.dataset.nothing));
    const fitted = { width: plot.clientWidth, autosize: { type: "fit-x", contains: "padding" } };
    const whole = { ...(spec.width ? {} : fitted), ...spec, datasets, config: { ...spec.config, font: FONT } };
    // Vega-Lite warns if a chart that fits its width has a height for each row, so that is worked out here.
    if (spec.height.step) whole.height = spec.height.step * new Set(datasets.rows.map((row) => row.label)).size;
    const holder = element("div");
    view?.finalize();
    view = await vegaEmbed(holder, whole, { renderer: "svg", actions: false, defaultStyle: false, tooltip: vegaTip });
    plot.replaceChildren(holder);
  };
}

const DRAWERS = { vega: vegaChart, od: odChart, trains: trainsChart, tracks: tracksChart };

async function startFigure(figure) {
  const { drawer, spec, sources } = JSON.parse(figure.querySelector("script").textContent);
  const loading = Object.entries(sources).map(async ([name, number]) => [name, await loadFrame(number)]);
  const plot = figure.querySelector(".plot");
  const draw = DRAWERS[drawer](figure, plot, spec, Object.fromEntries(await Promise.all(loading)));
  let [drawing, drawnWidth] = [Promise.resolve(), 0];
  const redraw = () => {
    drawnWidth = plot.clientWidth;
    const choices = Object.fromEntries([...figure.querySelectorAll("select")].map(({ name, value }) => [name, value]));
    return (drawing = drawing.then(() => draw(choices)).catch(console.error));
  };
  figure.addEventListener("input", redraw);
  addEventListener("resize", () => setTimeout(() => plot.clientWidth !== drawnWidth && redraw(), 300));
  await redraw();
}

const waiting = [...document.querySelectorAll("figure.chart")];
while (waiting.length) {
  const distance = (figure) => Math.abs(figure.getBoundingClientRect().top);
  waiting.sort((a, b) => distance(a) - distance(b));
  await startFigure(waiting.shift()).catch(console.error);
  await new Promise((resume) => setTimeout(resume));
}
document.body.dataset.ready = "true";
