// The map to explore: its layers, legend and overlays.

const STREETS = "https://tile.openstreetmap.org/{z}/{x}/{y}.png";
const STREETS_CREDIT = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';
const STREETS_FAILED = "The street map did not load. It needs the internet, and OpenStreetMap may refuse a page that is opened from a disk.";
const HINT = "Click or tap the map for the value at a place, its 95% interval and its chances. On a touch screen, two fingers move the map.";

class Explorer {
  layerName = null; // each map's leading layer, until another is chosen
  switches = { "Street map": false }; // any other is on until it is switched off
  lit = null; // the classes that a link has picked out of the layer
  cursor = new Cursor(this);

  /** `shown` is null if a run has no map of the variable. */
  show(shown) {
    this.shown = shown;
    if (shown && shown.view !== this.view) this.lay(shown.view);
    this.lit = null;
    keepingFocus(() => this.drawChoices());
    this.draw();
  }

  get layer() {
    return this.shown?.layers.find((layer) => layer.name === this.layerName) ?? this.shown?.layers[0];
  }

  get zones() {
    return (this.isOn("Zones") && this.shown.outlines.Zones) || [];
  }

  lay(view) {
    this.map?.remove();
    this.view = view;
    const options = { crs: view.onEarth ? L.CRS.EPSG3857 : L.CRS.Simple, zoomSnap: 0, scrollWheelZoom: false, keyboard: false, minZoom: -4, maxZoom: 30 };
    const map = (this.map = L.map("map", options));
    this.fit();
    map.setMinZoom(map.getZoom() - 5).setMaxZoom(map.getZoom() + 9);
    map.attributionControl.setPrefix("Leaflet");
    map.createPane("outlines").style.zIndex = 350;
    byId("map").onfocus = () => map.scrollWheelZoom.enable();
    byId("map").onblur = () => map.scrollWheelZoom.disable();
    map.on("zoomend", () => this.sites?.resize());
    const whole = html("a", { href: "#map", role: "button", title: "The whole map", "aria-label": "The whole map" }, "⌂");
    L.DomEvent.disableClickPropagation(map.zoomControl.getContainer().appendChild(whole)).on(whole, "click", (event) => {
      event.preventDefault();
      this.fit();
    });
    this.cursor.attach(map, view);
    scaleBar(view).addTo(map);
    this.cells = new Cells(map, view);
    this.labels = new Labels(map, view);
    this.overlays = [];
    this.streets = L.tileLayer(STREETS, { attribution: STREETS_CREDIT, maxNativeZoom: 19, maxZoom: 40, referrerPolicy: "origin" });
    this.streets.once("tileerror", () => byId("map-notes").prepend(html("p", {}, STREETS_FAILED)));
  }

  fit() {
    const { map, view } = this;
    map.fitBounds(L.latLngBounds(placeOf(map, view, [0, 0]), placeOf(map, view, [1, 1])), { padding: [10, 10], animate: false });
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
    const chips = layers.map((layer, at) => control("radio", layer.title, layer === this.layer, () => Object.assign(this, { layerName: at ? layer.name : null, lit: null })));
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
    this.cells.show(layer, this.lit);
    byId("lead").textContent = shown?.leadNotes.join(" ") ?? "";
    byId("map-notes").replaceChildren(...(shown?.notes ?? []).map((note) => html("p", {}, note)));
    const linework = (shown ? lineworkOn(shown, layer) : []).filter(({ pen }) => this.isOn(pen.group));
    this.isOn("Labels") ? this.labels.show(this.isOn("Sites") ? shown?.sites : null, linework) : this.labels.show();
    this.sites = shown && new Sites(map, shown, layer);
    this.cursor.show();
    if (!shown) return ["classes", "legend"].forEach((id) => byId(id).replaceChildren());

    for (const [title, outlines] of Object.entries(shown.outlines)) {
      if (this.isOn(title)) this.overlays.push(outlineGroup(map, view, outlines).addTo(map));
    }
    this.overlays.push(...linework.map((each) => lineGroup(map, view, each).addTo(map)));
    if (this.isOn("Sites")) this.overlays.push(this.sites.group.addTo(map));
    const swatch = (at) => html("i", { style: `background: ${layer.colours[at]}` });
    byId("classes").replaceChildren(...layer.labels.map((label, at) => html("li", this.lit?.includes(at) === false ? { class: "faint" } : {}, swatch(at), label)));
    byId("legend").replaceChildren(
      html("p", { class: "note" }, html("b", {}, `${layer.heading}. `), layer.note, this.lit && " Only the area that you asked for is in full colour; Escape or another layer ends that."),
      html("ul", { class: "legend" }, ...siteKey(shown), ...linework.map(lineKey)),
    );
  }

  open(name) {
    const place = this.sites.named(name);
    place ? this.cursor.goTo(place) : this.cursor.mark(null);
    if (!place) byId("readout").replaceChildren(`${name} is not among the sites that this map draws.`);
  }

  /** Shows the whole of a layer, with any `classes` picked out. */
  light(layerName, classes) {
    Object.assign(this, { layerName, lit: classes });
    this.fit();
    this.drawChoices();
    this.draw();
  }

  clear() {
    this.cursor.place = this.lit = null;
    this.draw();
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
