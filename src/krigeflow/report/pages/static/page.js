// Starts the page. If anything fails, the static maps stay.

const FRAME_MILLISECONDS = 700;

/** Each frame has a map, or null, for every variable. They lie along `axis`, or else are runs, the oldest first. */
function explore({ runs: frames, axis }) {
  const explorer = new Explorer(), last = frames.length - 1, own = axis?.shown ?? last;
  const options = frames[own].maps.map((shown) => html("option", {}, shown.variable));
  const variable = html("select", { id: "variable", "aria-label": "Variable" }, ...options);
  const slider = html("input", { id: "run", type: "range", min: 0, max: last, value: own, "aria-label": axis?.title ?? "Run" });
  const label = html("output", { id: "run-label" });
  const show = () => {
    const frame = frames[slider.value], shown = frame.maps[variable.selectedIndex];
    const run = `${frame === frames[own] ? "Current" : "Earlier"} map${shown?.date ? ` of ${shown.date}` : ""}, made ${frame.label}`;
    label.textContent = axis ? `${axis.title}: ${frame.label}` : run;
    slider.setAttribute("aria-valuetext", label.textContent);
    explorer.show(shown);
  };
  variable.onchange = slider.oninput = show;
  filled(byId("choosers"), { class: axis ? "stack" : "" }, [options.length > 1 && variable, ...(last ? [playButton(slider, show), slider, label] : [])]);
  show();
  linkSites(frames[own].maps);
  followLinks(explorer, (name, site) => {
    const { maps } = frames[own], has = (shown) => shown.sites.name.includes(site);
    const wanted = maps.find((shown) => shown.variable === name) ?? [maps[variable.selectedIndex], ...maps].find(has);
    if (wanted) variable.selectedIndex = maps.indexOf(wanted);
    slider.value = own;
    show();
  });
  return explorer;
}

/** Steps the slider to its end, from its start if it is there already. Moving the slider by hand stops it. */
function playButton(slider, show) {
  const button = html("button", { id: "play", type: "button" }, "Play");
  let timer = null;
  const stop = () => {
    timer = clearInterval(timer);
    button.textContent = "Play";
  };
  const step = () => {
    slider.value = (Number(slider.value) + 1) % (Number(slider.max) + 1);
    show();
    if (slider.value === slider.max) stop();
  };
  button.onclick = () => {
    if (timer) return stop();
    button.textContent = "Pause";
    timer = setInterval(step, FRAME_MILLISECONDS);
    step();
  };
  slider.addEventListener("input", stop);
  return button;
}

async function start() {
  if (byId("sites")) [makeSearchable, makeSortable].forEach((make) => make(byId("sites")));
  for (const each of document.querySelectorAll(".histories")) each.append(...siteCharts(JSON.parse(each.dataset.charted)));
  const content = await unpack(byId("data").textContent);
  document.body.classList.add("explored");
  try {
    window.explorer = explore(content);
  } catch (error) {
    document.body.classList.remove("explored");
    throw error;
  }
}

start();
