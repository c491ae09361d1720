// A site's readings through time, against the limits.

const HISTORY = { width: 240, height: 138, left: 46, right: 8, top: 22, bottom: 18 };
const DAY = 86400000;

/** Each reading is [days since 1970 or null, its value, and "<" or ">" if that is only a limit]. */
function historyChart(readings, limits, unit) {
  const { width, height, left, right, top, bottom } = HISTORY;
  const isDated = readings.some(([day]) => day !== null);
  const points = isDated ? readings.filter(([day]) => day !== null) : readings.map(([, ...rest], at) => [at, ...rest]);
  const values = [...points.map(([, value]) => value), ...limits.map((limit) => limit.value)];
  const least = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
  const low = least >= 0 && least < high / 2 ? 0 : least;
  const first = points[0][0], last = points.at(-1)[0];
  const share = (value, from, to) => (to > from ? (value - from) / (to - from) : 0.5);
  const x = (day) => left + 6 + share(day, first, last) * (width - left - right - 6);
  const y = (value) => height - bottom - 5 - share(value, low, high) * (height - top - bottom - 5);
  const date = (day) => (isDated ? new Date(day * DAY).toISOString().slice(0, last - first < 3 && last > first ? 16 : 10).replace("T", " ") : "");
  const label = (text, atX, atY, anchor, fill = "#444") => svg("text", { x: atX, y: atY, "text-anchor": anchor, fill }, text);
  const line = (d, stroke, more = {}) => svg("path", { d, stroke, fill: "none", ...more });
  const isPast = (value, sign) =>
    limits.some(({ side, value: limit }) => (side === "over" ? value > limit && sign !== "<" : value < limit && sign !== ">"));

  const chart = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "The site's readings" });
  chart.append(line(`M${left},${top}V${height - bottom}H${width - right}`, "#888"), label(unit, 0, 8, "start"));
  for (const value of new Set([low, high])) chart.append(label(spellNumber(value, (high - low) / 10), left - 3, y(value) + 3, "end"));
  chart.append(label(date(first), left, height - 4, "start"));
  if (last > first) chart.append(label(date(last), width - right, height - 4, "end"));
  for (const { value } of limits) {
    chart.append(line(`M${left},${y(value)}H${width - right}`, "#b2182b", { "stroke-dasharray": "4 3", class: "limit" }));
    chart.append(label(`limit ${value}`, left + 4, y(value) - 3, "start", "#b2182b"));
  }
  if (isDated) chart.append(line(`M${points.map(([day, value]) => [x(day), y(value)]).join(" ")}`, "#0072b2"));
  for (const [day, value, sign] of points) {
    const colour = isPast(value, sign) ? "#b2182b" : "#0072b2", size = points.length > 60 ? 1.3 : 2.5;
    const shape = { d: markPath(x(day), y(value), size, sign), stroke: colour, fill: sign ? "#fff" : colour, class: "reading" };
    chart.append(svg("path", shape, svg("title", {}, `${date(day)} ${withUnit(sign + value, unit)}`)));
  }
  return chart;
}

/** A dot; or for a reading that gives only a limit, a triangle that points to where the value lies. */
function markPath(x, y, radius, sign) {
  if (!sign) return `M${x - radius},${y}a${radius},${radius} 0 1 0 ${2 * radius},0a${radius},${radius} 0 1 0 ${-2 * radius},0z`;
  const half = 1.3 * radius, tip = sign === "<" ? half : -half;
  return `M${x - half},${y - 0.7 * tip}h${2 * half}l${-half},${1.8 * tip}z`;
}
