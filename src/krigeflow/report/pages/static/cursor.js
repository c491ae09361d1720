// The marked place, and how a mouse, a finger and the keys move it and the map.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOMS = { "+": 1, "=": 1, "-": -1 };
const STEP = 8, LONG_STEP = 48, MARGIN = 60; // pixels

class Cursor {
  place = null; // a `latlng`, with the `name` of a site if it is one's

  constructor(explorer) {
    this.explorer = explorer;
    const frame = byId("map"), stepper = byId("step-sites");
    frame.addEventListener("keydown", (event) => event.target === frame && this.onMap(event));
    // One finger scrolls the page, and two move the map.
    frame.addEventListener("pointerdown", ({ pointerType }) => explorer.map.dragging[pointerType === "touch" ? "disable" : "enable"](), true);
    stepper.onkeydown = (event) => this.onSites(event);
    stepper.onclick = () => this.step(1);
    byId("unmark").onclick = () => this.mark(null);
    document.addEventListener("keydown", ({ key }) => key === "Escape" && explorer.clear());
  }

  /** Follows a new Leaflet map. Off the earth, its plane is another one if the grid is. */
  attach(map, view) {
    if (!view.onEarth) this.place = null;
    this.ring = L.marker([0, 0], { icon: L.divIcon({ className: "mark", iconSize: [24, 24] }), interactive: false, keyboard: false });
    const under = ({ originalEvent }) => this.placeAt(map.mouseEventToLatLng(originalEvent));
    map.on("click", (event) => {
      this.mark(under(event));
      if (event.originalEvent.pointerType === "touch") byId("place").scrollIntoView({ block: "nearest" });
    });
    map.on("mousemove", (event) => this.place || this.tell(under(event), true));
    map.on("mouseout", () => this.place || this.tell(null));
  }

  placeAt(latlng, reach) {
    const { sites, shown } = this.explorer;
    return (shown && this.explorer.isOn("Sites") && sites.near(latlng, reach)) || { latlng };
  }

  mark(place) {
    this.place = place;
    this.show();
  }

  show() {
    const { map, shown, sites } = this.explorer;
    if (this.place?.name && shown) this.place = sites.named(this.place.name) ?? this.place;
    this.place ? this.ring.setLatLng(this.place.latlng).addTo(map) : this.ring.remove();
    this.tell(this.place);
  }

  /** A passing pointer gets no chart, and is not read aloud. */
  tell(place, isPassing = false) {
    const parts = !this.explorer.shown ? ["This run has no map of this variable."] : place ? placeReadout(this.explorer, place) : [HINT];
    byId("readout").setAttribute("aria-live", this.place ? "polite" : "off");
    keepingFocus(() => {
      byId("readout").replaceChildren(...parts.slice(0, isPassing ? 1 : 2));
      byId("unmark").hidden = !this.place;
    });
  }

  goTo(place) {
    this.explorer.map.panInside(place.latlng, { padding: [MARGIN, MARGIN], animate: false });
    this.mark(place);
  }

  onMap(event) {
    const { map } = this.explorer, { key } = event, here = this.place?.latlng ?? map.getCenter();
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (key in ARROWS) {
      const step = L.point(ARROWS[key]).multiplyBy(event.shiftKey ? LONG_STEP : STEP);
      this.goTo({ latlng: this.place ? map.unproject(map.project(here).add(step)) : here });
    } else if (key in ZOOMS) map.setZoomAround(here, map.getZoom() + ZOOMS[key], { animate: false });
    else if (key === "Enter") this.goTo(this.placeAt(here, Infinity));
    else if (key === "Home") this.explorer.fit();
    else return;
    event.preventDefault();
  }

  onSites(event) {
    if (!(event.key in ARROWS) || event.altKey) return;
    this.step(ARROWS[event.key][0] + ARROWS[event.key][1]);
    event.preventDefault();
  }

  /** Through the sites in the order of their names. */
  step(by) {
    const names = this.explorer.shown?.sites.name.toSorted(BY_NAME) ?? [], now = names.indexOf(this.place?.name);
    if (names.length) this.goTo(this.explorer.sites.named(names.at((now < 0 ? Math.min(by, 0) : now + by) % names.length)));
  }
}

/** If the change replaces the control that has the focus, the one in its place gets it, or else the map. */
function keepingFocus(change) {
  const controls = () => [...byId("explorer").querySelectorAll("input, a, button")].filter((each) => !each.hidden);
  const words = (control) => (control.closest("label") ?? control).textContent;
  const focused = controls().find((each) => each === document.activeElement);
  change();
  if (!focused || controls().includes(focused)) return;
  const heir = controls().find((each) => words(each) === words(focused) || (focused.type === "radio" && each.type === "radio" && each.checked));
  (heir ?? byId("map")).focus({ preventScroll: true });
}
