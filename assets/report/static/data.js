// Unpacks the frames that packing.py wrote.

const ARRAYS = { uint8: Uint8Array, uint16: Uint16Array, int32: Int32Array, float64: Float64Array };
const frames = new Map();

async function unpackColumn({ type, bytes, levels }) {
  const text = atob(bytes);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const values = new ARRAYS[type](await new Response(stream).arrayBuffer());
  return levels ? Array.from(values, (code) => levels[code]) : values;
}

async function unpackFrame(number) {
  const { length, columns } = JSON.parse(document.getElementById(`frame-${number}`).textContent);
  const entries = Object.entries(columns).map(async ([name, column]) => [name, await unpackColumn(column)]);
  return { length, columns: Object.fromEntries(await Promise.all(entries)) };
}

function loadFrame(number) {
  if (!frames.has(number)) frames.set(number, unpackFrame(number));
  return frames.get(number);
}

/** The rows, as objects, that agree with every choice for which the frame has a column. */
function rowsOf({ length, columns }, choices = {}) {
  const names = Object.keys(columns);
  const filters = Object.entries(choices).filter(([name]) => names.includes(name));
  const rows = [];
  for (let i = 0; i < length; i++) {
    if (!filters.every(([name, value]) => String(columns[name][i]) === value)) continue;
    const row = {};
    for (const name of names) row[name] = Number.isNaN(columns[name][i]) ? null : columns[name][i];
    rows.push(row);
  }
  return rows;
}
