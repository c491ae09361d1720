// Starts the page. If anything fails, the static maps stay.

/** `runs` has the oldest first. Each has a map, or null, for every variable of the newest. */
function explore(runs) {
  const explorer = new Explorer(), newest = runs.length - 1;
  const options = runs[newest].maps.map((shown) => html("option", {}, shown.variable));
  const variable = html("select", { id: "variable", "aria-label": "Variable" }, ...options);
  const slider = html("input", { id: "run", type: "range", min: 0, max: newest, value: newest, "aria-label": "Run" });
  const label = html("output", { id: "run-label" });
  const show = () => {
    const run = runs[slider.value], shown = run.maps[variable.selectedIndex];
    label.textContent = `${run === runs[newest] ? "Current" : "Earlier"} map${shown?.date ? ` of ${shown.date}` : ""}, made ${run.label}`;
    slider.setAttribute("aria-valuetext", label.textContent);
    explorer.show(shown);
  };
  variable.onchange = slider.oninput = show;
  filled(byId("choosers"), {}, [options.length > 1 && variable, newest && slider, newest && label]);
  show();
  return explorer;
}

async function start() {
  if (byId("sites")) makeSortable(byId("sites"));
  const runs = await unpack(byId("data").textContent);
  document.body.classList.add("explored");
  let explorer;
  try {
    explorer = window.explorer = explore(runs);
  } catch (error) {
    document.body.classList.remove("explored");
    throw error;
  }
  const site = new URLSearchParams(location.hash.slice(1)).get("site");
  if (site) {
    byId("map").scrollIntoView({ block: "nearest" });
    explorer.open(site);
  }
}

start();
