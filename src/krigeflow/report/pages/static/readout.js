// What the page says of one place: the map's figures there, and any site or zone.

const bold = (text) => html("b", {}, text);

/** The likely value with its interval, the chance of passing each limit, and the figure of the layer that is drawn. */
function figureLines(shown, drawn, at) {
  const all = [...shown.layers, ...shown.figures], named = (name) => all.find((layer) => layer.name === name);
  const [lead] = all, told = new Set();
  const figure = (layer) => told.add(layer) && bold(layer.textAt(...at));
  const isKnown = (layer) => layer?.codeAt(...at);
  if (!isKnown(lead)) return [["Not mapped here."]];

  const lines = [[`${lead.title} `, figure(lead)]], [lower, upper, sureness] = ["lower95", "upper95", "chances"].map(named);
  if (isKnown(lower)) lines[0].push(", with a 95% interval of ", bold(withUnit(`${lower.textAt(...at)} to ${upper.textAt(...at)}`, lead.unit)));
  if (isKnown(sureness)) lines[0].push(", with a chance of ", figure(sureness));
  lines[0].push(lower || sureness ? "." : ". This run wrote no interval.");

  for (const { side, value, layer, isCoarse } of shown.limits) {
    if (!isKnown(named(layer))) continue;
    const chance = named(layer).valueAt(...at), [unlikely, likely] = shown.doubtful;
    const call = chance > likely ? `it is likely ${side}` : chance > unlikely ? "we cannot tell" : `it is unlikely to be ${side}`;
    lines.push([`Chance ${side} ${withUnit(value, lead.unit)}: `, figure(named(layer)), isCoarse ? ", but most readings are too coarse to tell." : `, so ${call}.`]);
  }

  const rivals = all.filter((layer) => layer.name.startsWith("chance_") && layer.valueAt(...at) >= 0.05 && layer.title !== `Chance of ${lead.textAt(...at)}`);
  const ofAChange = ["change", "change_std", "rise"].includes(drawn.name) ? [named("change"), named("rise")] : [];
  const others = [...new Set([named("median"), named("prediction"), ...rivals, ...ofAChange, drawn])].filter((layer) => isKnown(layer) && !told.has(layer));
  return [...lines, ...others.map((layer) => [`${layer.title}: `, figure(layer), "."])];
}

/** `site` is its number on the map that is shown. */
function siteCard({ sites, limits, layers, report }, site) {
  const unit = layers[0].unit, name = sites.name[site], count = sites.count[site];
  const { readings = [], total = count } = sites.record(site), words = { yes: "It is", no: "It is not", unknown: "It may be" };
  const lines = [
    (sites.product[site] ? `${sites.product[site]}, taken as ` : "Read ") + withUnit(sites.reading[site], unit) + (sites.date[site] && ` on ${sites.date[site].replace("T", " ")}`) + ".",
    ...limits.map(({ side, value }, at) => `${words[sites.answers[site][at]]} ${side} ${withUnit(value, unit)}.`),
    sites.suspect[site] && "A suspect: far from what was expected here, so it needs to be confirmed.",
    total > count ? `${count} of its ${total} readings had been taken by this round; the later ones are pale.` : count > 1 && `${count} readings` + (sites.trend[site] && `; ${sites.trend[site]}`) + ".",
    readings.length && readings.length < total && `The chart has ${readings.length} of them.`,
  ];
  const link = report && html("a", { href: `${report}#${new URLSearchParams({ site: name })}` }, "Its history, in the report");
  const chart = readings.length > 1 && historyChart(readings, limits, unit, null, total - count);
  return { text: html("p", { class: "site-card" }, bold(name), `: ${lines.filter(Boolean).join(" ")} `, link), chart };
}

/** The zones around a point of the view's box. */
function zoneLines(outlines, [x, y]) {
  const crosses = ([x1, y1], [x2, y2]) => y1 > y !== y2 > y && x < x1 + ((y - y1) * (x2 - x1)) / (y2 - y1);
  const crossings = (ring) => ring.filter((point, at) => at && crosses(ring[at - 1], point)).length;
  const around = outlines.filter(({ rings, lines }) => lines.length && rings.reduce((sum, ring) => sum + crossings(ring), 0) % 2);
  return around.map(({ lines: [name, ...figures] }) => html("p", { class: "zone-card" }, bold(name), `: ${figures.join(". ")}.`));
}

/** `place` is a `latlng`, with the `name` of a site if it is one's. */
function placeReadout({ map, view, shown, layer, zones }, { latlng, name }) {
  const { x, y } = map.project(latlng, 0), at = inGrid(view, x, y, [0, 0]);
  const [west, south, east, north] = view.bounds, [[left, top], [right, bottom]] = view.box;
  const position = [west + at[0] * (east - west), north - at[1] * (north - south)];
  const site = shown.sites.name.indexOf(name), card = site >= 0 ? siteCard(shown, site) : {};
  const text = html(
    "div",
    {},
    card.text ?? (name && html("p", { class: "site-card" }, bold(name), " has no reading on this map.")),
    ...figureLines(shown, layer, at).map((parts) => html("p", {}, ...parts)),
    ...zoneLines(zones, [(x - left) / (right - left), (y - top) / (bottom - top)]),
    position.every(Number.isFinite) && html("p", { class: "note" }, `The map at ${position.map((each) => spellNumber(each, view.cell / 2)).join(", ")}`),
  );
  return [text, card.chart].filter(Boolean);
}
