// A site's readings through time, against the limits.

const HISTORY = { width: 240, height: 138, left: 46, right: 8, top: 22, bottom: 18 };
const PRODUCT = "#3b2300";
const DAY = 86400000;
const LOG_FROM = 30; // times from the lowest value to the highest

/** The ends of an axis that holds the values, its ticks, and each value's share of the way up. */
function valueAxis(values) {
  const least = values.reduce((a, b) => Math.min(a, b)), most = values.reduce((a, b) => Math.max(a, b));
  if (least > 0 && most > LOG_FROM * least) {
    const low = Math.floor(Math.log10(least)), high = Math.ceil(Math.log10(most)), step = Math.ceil((high - low) / 5);
    const powers = Array.from({ length: Math.floor((high - low) / step) + 1 }, (_, at) => low + at * step);
    const ticks = powers.map((power) => [10 ** power, Math.abs(power) > 5 ? `1e${power}` : String(Number(`1e${power}`))]);
    return { isLog: true, ticks, share: (value) => (Math.log10(value) - low) / (high - low) };
  }
  const low = least >= 0 && least < most / 2 ? 0 : least;
  const ticks = [...new Set([low, most])].map((value) => [value, spellNumber(value, (most - low) / 10)]);
  return { isLog: false, ticks, share: (value) => (most > low ? (value - low) / (most - low) : 0.5) };
}

/** Each reading is [days since 1970 or null, its value, and "<" or ">" if that is only a limit]. Charts that are given
 * the same `period` have the same axis of time. The last readings are pale if they are `later` than the map. */
function historyChart(readings, limits, unit, period, later = 0) {
  const { width, height, left, right, top, bottom } = HISTORY;
  const isDated = readings.some(([day]) => day !== null);
  const points = isDated ? readings.filter(([day]) => day !== null) : readings.map(([, ...rest], at) => [at, ...rest]);
  const axis = valueAxis([...points.map(([, value]) => value), ...limits.map((limit) => limit.value)]);
  const [first, last] = period ?? [points[0][0], points.at(-1)[0]];
  const x = (day) => left + 6 + (last > first ? (day - first) / (last - first) : 0.5) * (width - left - right - 6);
  const y = (value) => height - bottom - 5 - axis.share(value) * (height - top - bottom - 5);
  const date = (day) => (isDated ? new Date(day * DAY).toISOString().slice(0, last - first < 3 && last > first ? 16 : 10).replace("T", " ") : "");
  const label = (text, atX, atY, anchor, fill = "#444") => svg("text", { x: atX, y: atY, "text-anchor": anchor, fill }, text);
  const line = (d, stroke, more = {}) => svg("path", { d, stroke, fill: "none", ...more });
  const isPast = (value, sign) =>
    limits.some(({ side, value: limit }) => (side === "over" ? value > limit && sign !== "<" : value < limit && sign !== ">"));

  const chart = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "The site's readings" });
  chart.append(line(`M${left},${top}V${height - bottom}H${width - right}`, "#888"));
  chart.append(label([unit, axis.isLog && "log scale"].filter(Boolean).join(", "), 0, 10, "start"));
  for (const [value, text] of axis.ticks) chart.append(label(text, left - 5, y(value) + 3, "end"), line(`M${left - 3},${y(value)}h3`, "#888"));
  chart.append(label(date(first), left, height - 4, "start"));
  if (last > first) chart.append(label(date(last), width - right, height - 4, "end"));
  for (const { value } of limits) chart.append(line(`M${left},${y(value)}H${width - right}`, "#b2182b", { "stroke-dasharray": "4 3", class: "limit" }));
  if (limits.length) chart.append(label(`- - limit ${limits.map(({ value }) => value).join(", ")}`, width - right, 10, "end", "#b2182b"));
  if (isDated) chart.append(line(`M${points.map(([day, value]) => [x(day), y(value)]).join(" ")}`, "#0072b2"));
  for (const [at, [day, value, sign, product]] of points.entries()) {
    const colour = isPast(value, sign) ? "#b2182b" : "#0072b2", size = points.length > 60 ? 1.3 : 2.5;
    const shape = { d: markPath(x(day), y(value), size, sign), stroke: colour, fill: product ? PRODUCT : sign ? "#fff" : colour, class: at < points.length - later ? "reading" : "reading later" };
    chart.append(svg("path", shape, svg("title", {}, `${date(day)} ${product || withUnit(sign + value, unit)}`)));
  }
  return chart;
}

/** For print: a chart of each site that explorer/charted.py has picked, by name. */
function siteCharts({ variable, unit, limits, count, isCut, sites }) {
  const period = [Math.min(...sites.map(([, , readings]) => readings[0][0])), Math.max(...sites.map(([, , readings]) => readings.at(-1)[0]))];
  const charts = sites.sort(([a], [b]) => BY_NAME(a, b)).map(([name, trend, readings]) =>
    html("figure", {}, html("figcaption", {}, html("b", {}, name), trend && ` ${trend}`), historyChart(readings, limits, unit, period)));
  const notes = [
    limits.length && "Red is past a limit. ",
    "A hollow triangle that points down is a non-detect, drawn at its detection limit. Each chart has a scale of its own.",
    sites.some(([, , readings]) => readings.some((each) => each[3])) && " A dark triangle is free product.",
    sites.length < count && ` These are ${sites.length} of the ${count} sites.`,
    isCut && " Of a long record, only the newest readings are drawn.",
  ];
  return [html("h2", {}, `${variable}: the readings at each site`), html("p", { class: "note" }, ...notes), html("div", {}, ...charts)];
}

/** A dot; or for a reading that gives only a limit, a triangle that points to where the value lies. */
function markPath(x, y, radius, sign) {
  if (!sign) return `M${x - radius},${y}a${radius},${radius} 0 1 0 ${2 * radius},0a${radius},${radius} 0 1 0 ${-2 * radius},0z`;
  const half = 1.3 * radius, tip = sign === "<" ? half : -half;
  return `M${x - half},${y - 0.7 * tip}h${2 * half}l${-half},${1.8 * tip}z`;
}
