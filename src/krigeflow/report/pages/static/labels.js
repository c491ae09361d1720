// The linework, and the labels of lines and sites. No label covers another or a site; one with no room is left out.

const MOST_LABELLED = 80; // sites in view
const DIRECTIONS = [[1, 1], [1, -1], [-1, 1], [-1, -1], [1, 0], [-1, 0], [0, 1], [0, -1]];
const DISTANCES = [6, 16, 28, 44, 62]; // pixels
const ALONG = [0.5, 0.3, 0.7, 0.15, 0.85]; // shares of a line's vertices in view
const LABEL_HEIGHT = 14;

const strokeOf = ({ colour, width, dashes }) => ({ color: colour, weight: 1.3 * width, dashArray: dashes.map((each) => 1.3 * width * each).join(" ") || null });

function lineGroup(map, view, { kind, pen, lines }) {
  const places = lines.map((line) => line.map((point) => placeOf(map, view, point)));
  const common = { pane: "outlines", interactive: false, lineCap: "butt" }, style = strokeOf(pen);
  const halo = pen.halo ? [L.polyline(places, { ...common, color: "#fff", opacity: pen.haloOpacity, weight: style.weight + 1.4 * pen.halo })] : [];
  return L.layerGroup([...halo, L.polyline(places, { ...common, ...style, className: `linework ${kind}` })]);
}

/** Each layer with contours of its own shows those, and any other those of the leading one. */
function lineworkOn({ linework, layers }, layer) {
  const traced = ["median", "prediction"].includes(layer.name) ? layer : layers[0];
  return linework.filter((each) => !each.layer || each.layer === traced.name);
}

function lineKey({ key, pen }) {
  const { color, weight, dashArray } = strokeOf(pen);
  const line = svg("path", { d: "M0,8H18", stroke: color, "stroke-width": weight, "stroke-dasharray": dashArray ?? "none" });
  return html("li", {}, svg("svg", { width: 22, height: 13 }, line), key);
}

/** They are laid out anew after each move, so that zooming in makes room for more. */
class Labels {
  constructor(map, view) {
    Object.assign(this, { map, view, pane: map.createPane("labels"), ruler: html("canvas").getContext("2d") });
    map.on("zoomstart", () => this.pane.replaceChildren()).on("moveend", () => this.lay());
  }

  /** `sites` is null if they are not to be labelled. */
  show(sites, linework) {
    Object.assign(this, { sites, linework });
    this.lay();
  }

  lay() {
    const { map, view, sites, linework = [] } = this, { x: width, y: height } = map.getSize();
    const pixel = (point) => map.latLngToContainerPoint(placeOf(map, view, point));
    const isInView = ({ x, y }) => x >= 0 && y >= 0 && x <= width && y <= height;
    this.pane.replaceChildren();
    this.taken = [[27, 58, 24, 54], [70, height - 16, 70, 14]]; // the zoom buttons and the scale bar
    const seen = (sites?.place ?? []).map((point, site) => [site, pixel(point)]).filter(([, at]) => isInView(at));
    if (seen.length <= MOST_LABELLED) {
      const isPast = (site) => sites.answers[site].includes("yes");
      this.taken.push(...seen.map(([, { x, y }]) => [x, y, 5, 5]));
      for (const [site, at] of seen.sort(([a], [b]) => isPast(b) - isPast(a))) {
        const name = sites.name[site], reading = sites.reading[site].replace(/[\d.]+(?!.*e)/, (digits) => Number(Number(digits).toPrecision(5)));
        const around = (half) => DISTANCES.flatMap((far) => DIRECTIONS.map(([right, up]) => at.add([right * (half + far), -up * (LABEL_HEIGHT / 2 + far)])));
        const text = (name.startsWith("(") ? "" : `${name.slice(0, 24)}: `) + (sites.product[site] ? "free product" : reading) + (sites.old[site] ? ` (${sites.date[site].slice(0, 10)})` : "");
        this.put(text, isPast(site) ? "well past" : "well", "#111", around, at);
      }
    }
    for (const { lines, labels, pen } of linework.toReversed()) {
      labels.slice(0, 60).forEach((text, number) => {
        const points = text ? lines[number].map(pixel).filter(isInView) : [];
        const length = points.reduce((sum, point, at) => sum + point.distanceTo(points[Math.max(at - 1, 0)]), 0);
        const fits = (half) => points.length && (lines[number].length === 1 || length > 8 * half);
        if (text) this.put(text, "line", pen.colour, (half) => (fits(half) ? ALONG.map((share) => points[Math.floor(share * points.length)]) : []));
      });
    }
  }

  /** At the first free one of the places that `tried` gives for half its width. A line leads to a `site` that is far. */
  put(text, kind, colour, tried, site) {
    this.ruler.font = `${kind.endsWith("past") ? "bold " : ""}11px sans-serif`;
    const half = Math.ceil(this.ruler.measureText(text).width / 2) + 2, tall = LABEL_HEIGHT / 2, size = this.map.getSize();
    const isFree = ({ x, y }) =>
      x >= half && y >= tall && x <= size.x - half && y <= size.y - tall &&
      !this.taken.some(([atX, atY, wide, high]) => Math.abs(atX - x) < wide + half + 1 && Math.abs(atY - y) < high + tall + 1);
    const at = tried(half).find(isFree);
    if (!at) return;
    this.taken.push([at.x, at.y, half, tall]);
    const placed = (point, more) => {
      const { x, y } = this.map.containerPointToLayerPoint(point);
      return `left: ${x}px; top: ${y}px; ${more}`;
    };
    const lead = site && L.point(Math.min(Math.max(site.x, at.x - half), at.x + half), Math.min(Math.max(site.y, at.y - tall), at.y + tall)).subtract(site);
    const far = lead ? Math.hypot(lead.x, lead.y) : 0;
    if (far > 12) this.pane.prepend(html("i", { style: placed(site, `width: ${far}px; rotate: ${Math.atan2(lead.y, lead.x)}rad`) }));
    this.pane.append(html("span", { class: `label ${kind}`, style: placed(at.subtract([half, tall]), `width: ${2 * half}px; color: ${colour}`) }, text));
  }
}
