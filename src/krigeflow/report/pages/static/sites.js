// The sites and the outlines on the map, and what a click on one shows.

const SUSPECT = "#d4009b";

const isDark = (colour) => channels(colour).reduce((sum, each, at) => sum + each * [0.3, 0.59, 0.11][at], 0) < 85;

const SiteMarker = L.CircleMarker.extend({
  _updatePath() {
    const { x, y } = this._point;
    this._renderer._setPath(this, this._empty() ? "M0 0" : markPath(x, y, this._radius, this.options.sign));
  },
});

/** The markers by the sites' numbers, and a group that also has the suspects' rings. The highest class lies on top. */
function siteMarkers(map, shown, layer) {
  const { sites, view } = shown, group = L.layerGroup(), rings = [];
  const radius = Math.min(Math.max(70 / Math.sqrt(sites.name.length), 2), 6);
  const markers = sites.name.map((name, site) => {
    const place = placeOf(map, view, sites.place[site]), fill = layer.colours[layer.siteClasses[site]] ?? "#ffffff";
    if (sites.suspect[site]) {
      const style = { radius: radius + 5, color: SUSPECT, weight: 3, fill: false, interactive: false, className: "suspect" };
      rings.push(L.circleMarker(place, style));
    }
    return new SiteMarker(place, {
      radius,
      sign: sites.censored[site] ? sites.reading[site][0] : "",
      className: sites.censored[site] ? "site censored" : "site",
      color: isDark(fill) ? "#fff" : "#111",
      weight: radius > 3 ? 1.2 : 0.5,
      dashArray: sites.old[site] ? "2 2" : null,
      fillColor: sites.product[site] ? PRODUCT : fill,
      fillOpacity: 1,
    })
      .bindTooltip(() => html("span", {}, `${name}: ${sites.product[site] || withUnit(sites.reading[site], shown.layers[0].unit)}`))
      .bindPopup(() => sitePopup(shown, site), { maxWidth: 250, autoPanPaddingTopLeft: [50, 5] });
  });
  const order = [...markers.keys()].sort((a, b) => layer.siteClasses[a] - layer.siteClasses[b]);
  for (const each of [...order.map((site) => markers[site]), ...rings]) group.addLayer(each);
  return { markers, group };
}

function sitePopup({ sites, limits, layers, report }, site) {
  const unit = layers[0].unit, history = sites.history?.[site], count = sites.count[site];
  const words = { yes: "It is", no: "It is not", unknown: "It may be" };
  const lines = [
    (sites.product[site] ? `${sites.product[site]}, taken as ` : "") + withUnit(sites.reading[site], unit) + (sites.date[site] && ` on ${sites.date[site].replace("T", " ")}`),
    ...limits.map(({ side, value }, at) => `${words[sites.answers[site][at]]} ${side} ${withUnit(value, unit)}.`),
    sites.suspect[site] && "A suspect: far from what was expected here, so it needs to be confirmed.",
    count > 1 && `${count} readings` + (sites.trend[site] && `; ${sites.trend[site]}`) + ".",
    history?.length < count && `The newest ${history.length} are drawn.`,
  ];
  return html(
    "div",
    { class: "popup" },
    html("b", {}, sites.name[site]),
    ...lines.filter(Boolean).map((line) => html("div", {}, line)),
    history && (history.length > 1 || limits.length) && historyChart(history, limits, unit),
    report && html("a", { href: `${report}#${new URLSearchParams({ site: sites.name[site] })}` }, "Its history, in the report"),
  );
}

/** What the marks mean, for those that the map has. */
function siteKey({ sites }) {
  const entry = (text, sign, style) =>
    html("li", {}, svg("svg", { width: 18, height: 13 }, svg("path", { d: markPath(7, 7, 4.5, sign), fill: "#fff", stroke: "#111", ...style })), text);
  return [
    sites.name.length && entry("a site", ""),
    sites.censored.includes(true) && entry("non-detect, or a reading such as >100", "<"),
    sites.product.some(Boolean) && entry("free product", ">", { fill: PRODUCT }),
    sites.suspect.includes(true) && entry("suspect", "", { stroke: SUSPECT, "stroke-width": 2.5 }),
    sites.old.includes(true) && entry("not read in this round", "", { "stroke-dasharray": "2 2" }),
  ];
}

function outlineGroup(map, view, outlines) {
  return L.layerGroup(
    outlines.map(({ rings, lines }) => {
      const style = { pane: "outlines", className: "outline", color: "#222", weight: 1.3, fillOpacity: 0, interactive: lines.length > 0 };
      const shape = L.polygon(rings.map((ring) => ring.map((point) => placeOf(map, view, point))), style);
      return shape.bindPopup(() => html("div", { class: "popup" }, ...lines.map((line, at) => html(at ? "div" : "b", {}, line))));
    }),
  );
}
