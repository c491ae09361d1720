// Reads what explorer/map_data.py has packed.

async function unpack(base64) {
  const packed = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const end = bytes.indexOf(10);
  const content = JSON.parse(new TextDecoder().decode(bytes.subarray(0, end)));
  const layerOf = (each) => new Layer(each, bytes.subarray(end + 1 + each.offset), content.steps);
  for (const map of content.runs.flatMap((run) => run.maps).filter(Boolean)) {
    const { sites } = map;
    map.view = content.views[map.view];
    map.linework = map.linework.map((number) => content.linework[number]);
    Object.assign(map, { layers: map.layers.map(layerOf), figures: map.figures.map(layerOf), doubtful: content.doubtful });
    sites.record = (site) => ({ readings: sites.history?.[site], total: sites.count[site] });
  }
  // The run before the current one has the changes since it.
  content.runs.at(-2)?.changes?.forEach((change, at) => change && content.runs.at(-1).maps[at].layers.push(layerOf(change)));
  if (content.axis?.isTime) shareRecords(content.runs.map((frame) => frame.maps[0].sites), content.axis.shown);
  return content;
}

/** Of the rounds, only the report's own is packed with the sites' histories. */
function shareRecords(rounds, own) {
  const byName = new Map(rounds[own].name.map((name, site) => [name, rounds[own].record(site)]));
  for (const sites of rounds) sites.record = (site) => byName.get(sites.name[site]) ?? {};
}

class Layer {
  constructor(description, bytes, steps) {
    Object.assign(this, description, { bytes, steps });
  }

  get codes() {
    if (!this.decoded) {
      const count = this.rows * this.columns;
      this.decoded = new Uint16Array(count);
      for (let cell = 0, code = 0; cell < count; cell++) {
        this.decoded[cell] = code = (code + this.bytes[cell] + 256 * this.bytes[count + cell]) & 0xffff;
      }
    }
    return this.decoded;
  }

  /** At a place across and down the grid, each from 0 to 1. Nodata is 0. */
  codeAt(across, down) {
    if (!(across >= 0 && across < 1 && down >= 0 && down < 1)) return 0;
    return this.codes[Math.floor(down * this.rows) * this.columns + Math.floor(across * this.columns)];
  }

  classOf(code) {
    return Math.floor((code - 1) / (this.steps + 1));
  }

  /** NaN for nodata. */
  valueAt(across, down) {
    const code = this.codeAt(across, down), number = this.classOf(code);
    return this.edges[number] + ((this.edges[number + 1] - this.edges[number]) * ((code - 1) % (this.steps + 1))) / this.steps;
  }

  /** The value with its unit, or null. */
  textAt(across, down) {
    const code = this.codeAt(across, down);
    if (!code) return null;
    const number = this.classOf(code);
    if (this.name === "class") return this.labels[number];
    if (this.name === "clusters") return String(number + 1);
    const width = this.edges[number + 1] - this.edges[number], value = this.valueAt(across, down);
    if (this.unit === "%") return value < 0.005 ? "under 1%" : value > 0.995 ? "over 99%" : `${Math.round(100 * value)}%`;
    const step = Math.max(Math.min(Math.abs(value), width) / 50, width / this.steps);
    // The lowest class of a median can span many decades, which its steps do not resolve.
    if (this.name === "median" && !number && value > 0 && value < step) return `under ${withUnit(Number(step.toPrecision(1)), this.unit)}`;
    const sign = value > 0 && ["change", "since_run"].includes(this.name) ? "+" : "";
    return withUnit(sign + spellNumber(value, width && step), this.unit);
  }
}
