// The sites and the outlines on the map.

const SUSPECT = "#d4009b";

const isDark = (colour) => channels(colour).reduce((sum, each, at) => sum + each * [0.3, 0.59, 0.11][at], 0) < 85;

const SiteMarker = L.CircleMarker.extend({
  _updatePath() {
    const { x, y } = this._point;
    this._renderer._setPath(this, this._empty() ? "M0 0" : markPath(x, y, this._radius, this.options.sign));
  },
});

/** The markers take no clicks and no focus of their own: the cursor asks which one is near. The highest class lies on top. */
class Sites {
  constructor(map, { sites, view }, layer) {
    Object.assign(this, { map, view, names: sites.name, places: sites.place.map((point) => placeOf(map, view, point)) });
    const classes = layer.siteClasses ?? [], radius = Math.min(this.reach, 6), rings = [];
    this.markers = this.places.map((place, site) => {
      const fill = layer.colours[classes[site]] ?? "#ffffff";
      if (sites.suspect[site]) {
        const style = { radius: radius + 5, color: SUSPECT, weight: 3, fill: false, interactive: false, className: "suspect" };
        rings.push(L.circleMarker(place, style));
      }
      return new SiteMarker(place, {
        radius,
        interactive: false,
        sign: sites.censored[site] ? sites.reading[site][0] : "",
        className: sites.censored[site] ? "site censored" : "site",
        color: isDark(fill) ? "#fff" : "#111",
        weight: radius > 3 ? 1.2 : 0.5,
        dashArray: sites.old[site] ? "2 2" : null,
        fillColor: sites.product[site] ? PRODUCT : fill,
        fillOpacity: 1,
      });
    });
    const order = [...this.markers.keys()].sort((a, b) => classes[a] - classes[b]);
    this.group = L.featureGroup([...order.map((site) => this.markers[site]), ...rings]);
  }

  /** In pixels: how near a click must come. It leaves most of the ground free, however many sites there are. */
  get reach() {
    const [[west, north], [east, south]] = this.view.box, scale = this.map.getZoomScale(this.map.getZoom(), 0);
    return Math.min(Math.max(0.14 * scale * Math.sqrt(((east - west) * (south - north)) / this.names.length), 2), 12);
  }

  resize() {
    const radius = Math.min(this.reach, 6);
    this.group.eachLayer((each) => each.setRadius(radius + (each.options.fill ? 0 : 5)));
  }

  named(name) {
    return this.names.includes(name) ? { name, latlng: this.places[this.names.indexOf(name)] } : null;
  }

  near(latlng, reach = this.reach) {
    const point = this.map.project(latlng), distances = this.places.map((place) => this.map.project(place).distanceTo(point));
    const least = Math.min(...distances), site = distances.indexOf(least);
    return site >= 0 && least <= reach ? { name: this.names[site], latlng: this.places[site] } : null;
  }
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
  const style = { pane: "outlines", className: "outline", color: "#222", weight: 1.3, fill: false, interactive: false };
  return L.layerGroup(outlines.map(({ rings }) => L.polygon(rings.map((ring) => ring.map((point) => placeOf(map, view, point))), style)));
}
