// The map to explore: its layers, legend, overlays and the values under the pointer.

const STREETS = "https://tile.openstreetmap.org/{z}/{x}/{y}.png";
const STREETS_CREDIT = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';
const STREETS_FAILED = "The street map did not load. It needs the internet, and OpenStreetMap may refuse a page that is opened from a disk.";
const HINT = "Point at the map, or tap it, for its values.";

class Explorer {
  layerName = null; // each map's leading layer, until another is chosen
  switches = { "Street map": false }; // any other is on until it is switched off

  /** `shown` is null if a run has no map of the variable. */
  show(shown) {
    this.shown = shown;
    if (shown && shown.view !== this.view) this.lay(shown.view);
    this.drawChoices();
    this.draw();
  }

  get layer() {
    return this.shown?.layers.find((layer) => layer.name === this.layerName) ?? this.shown?.layers[0];
  }

  lay(view) {
    this.map?.remove();
    this.view = view;
    const options = { crs: view.onEarth ? L.CRS.EPSG3857 : L.CRS.Simple, zoomSnap: 0, scrollWheelZoom: false, minZoom: -4, maxZoom: 30 };
    const map = (this.map = L.map("map", options));
    const bounds = L.latLngBounds(placeOf(map, view, [0, 0]), placeOf(map, view, [1, 1]));
    map.fitBounds(bounds, { padding: [10, 10], animate: false });
    map.setMinZoom(map.getZoom() - 5).setMaxZoom(map.getZoom() + 9);
    map.attributionControl.setPrefix("Leaflet");
    map.createPane("outlines").style.zIndex = 350;
    map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
    map.on("mousemove click", (event) => this.read(map.mouseEventToLatLng(event.originalEvent)));
    map.on("mouseout", () => this.shown && (byId("readout").textContent = HINT));
    scaleBar(view).addTo(map);
    this.cells = new Cells(map, view);
    this.labels = new Labels(map, view);
    this.overlays = [];
    this.streets = L.tileLayer(STREETS, { attribution: STREETS_CREDIT, maxNativeZoom: 19, maxZoom: 40, referrerPolicy: "origin" });
    this.streets.once("tileerror", () => byId("map-notes").prepend(html("p", {}, STREETS_FAILED)));
  }

  drawChoices() {
    const control = (type, title, isOn, change) => {
      const input = html("input", { type, name: type });
      input.checked = isOn;
      input.onchange = () => {
        change(input.checked);
        this.draw();
      };
      return html("label", {}, input, title);
    };
    const { layers = [], outlines = {}, linework = [] } = this.shown ?? {};
    const chips = layers.map((layer, at) => control("radio", layer.title, layer === this.layer, () => (this.layerName = at ? layer.name : null)));
    byId("layers").replaceChildren(...chips);
    const titles = ["Sites", "Labels", ...new Set(linework.map(({ pen }) => pen.group)), ...Object.keys(outlines), ...(this.view.onEarth ? ["Street map"] : [])];
    const boxes = titles.map((title) => control("checkbox", title, this.isOn(title), (isOn) => (this.switches[title] = isOn)));
    byId("overlays").replaceChildren(...boxes);
  }

  isOn(title) {
    return this.switches[title] ?? true;
  }

  draw() {
    const { map, view, shown, layer } = this, hasStreets = view.onEarth && this.isOn("Street map");
    for (const overlay of this.overlays.splice(0)) overlay.remove();
    hasStreets ? this.streets.addTo(map) : this.streets.remove();
    this.cells.overlay.setOpacity(hasStreets ? 0.65 : 1);
    this.cells.show(layer);
    byId("readout").textContent = shown ? HINT : "This run has no map of this variable.";
    byId("lead").textContent = shown?.leadNotes.join(" ") ?? "";
    byId("map-notes").replaceChildren(...(shown?.notes ?? []).map((note) => html("p", {}, note)));
    const linework = (shown?.linework ?? []).filter(({ pen }) => this.isOn(pen.group));
    this.isOn("Labels") ? this.labels.show(this.isOn("Sites") ? shown?.sites : null, linework) : this.labels.show();
    if (!shown) return byId("legend").replaceChildren();

    for (const [title, outlines] of Object.entries(shown.outlines)) {
      if (this.isOn(title)) this.overlays.push(outlineGroup(map, view, outlines).addTo(map));
    }
    this.overlays.push(...linework.map((each) => lineGroup(map, view, each).addTo(map)));
    this.sites = siteMarkers(map, shown, layer);
    if (this.isOn("Sites")) this.overlays.push(this.sites.group.addTo(map));
    const classes = layer.labels.map((label, at) => html("li", {}, html("i", { style: `background: ${layer.colours[at]}` }), label));
    byId("legend").replaceChildren(
      html("ul", { class: "legend", id: "classes" }, ...classes),
      html("p", { class: "note" }, html("b", {}, `${layer.heading}. `), layer.note),
      html("ul", { class: "legend" }, ...siteKey(shown), ...linework.map(lineKey)),
    );
  }

  read(place) {
    if (!this.shown) return;
    const { view, shown } = this, { x, y } = this.map.project(place, 0);
    const [across, down] = inGrid(view, x, y, [0, 0]), [west, south, east, north] = view.bounds;
    const layers = new Set([...shown.layers.filter(({ name }) => ["median", "prediction", "std"].includes(name)), this.layer]);
    const values = [...layers].map((layer) => [layer.title, layer.textAt(across, down)]).filter(([, text]) => text);
    const position = [west + across * (east - west), north - down * (north - south)].map((each) => spellNumber(each, view.cell / 2));
    const parts = values.flatMap(([title, text]) => [`${title} `, html("b", {}, text), " · "]);
    byId("readout").replaceChildren(...(parts.length ? [...parts, `at ${position.join(", ")}`] : ["Not mapped here."]));
  }

  open(name) {
    this.sites.markers[this.shown.sites.name.indexOf(name)]?.openPopup();
  }
}

/** Leaflet's own on the earth. Elsewhere the plane has the grid's lengths, which may have no unit. */
function scaleBar(view) {
  const Bar = L.Control.Scale.extend({
    _updateMetric(longest) {
      longest *= view.onEarth ? 1 : view.unitLength;
      const power = 10 ** Math.floor(Math.log10(longest));
      const length = Number(([5, 2, 1].find((digit) => digit * power <= longest) * power).toPrecision(1));
      const text = !view.hasMetres ? `${length} units` : length < 1000 ? `${length} m` : `${length / 1000} km`;
      this._updateScale(this._mScale, text, length / longest);
    },
  });
  return new Bar({ imperial: false, maxWidth: 130 });
}
