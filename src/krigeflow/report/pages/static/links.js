// Links to the map: `#site=NAME`, or `#layer=NAME&classes=2,3`, each perhaps with its `variable`.

/** `choose` brings up the current map of a variable, or else one that has the site. */
function followLinks(explorer, choose) {
  const follow = (hash) => {
    const { site, layer, classes, variable } = Object.fromEntries(new URLSearchParams(hash.slice(1)));
    if (!site && !layer) return false;
    choose(variable, site);
    if (site) explorer.open(site);
    else explorer.light(layer, classes?.split(",").map(Number));
    for (const id of ["place", "map"]) byId(id).scrollIntoView({ block: "nearest" });
    byId("map").focus({ preventScroll: true });
    return true;
  };
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[href^='#']");
    if (link && follow(link.hash)) event.preventDefault();
  });
  addEventListener("hashchange", () => follow(location.hash));
  follow(location.hash);
}

/** In the cards' sentences. A name that could be a number or a word counts only where it stands as a site's would. */
function linkSites(maps) {
  const walker = document.createTreeWalker(byId("answers"), NodeFilter.SHOW_TEXT), texts = [];
  while (walker.nextNode()) if (walker.currentNode.parentNode.closest("li")) texts.push(walker.currentNode);
  const whole = texts.map((text) => text.data).join("\n");
  const names = [...new Set(maps.flatMap(({ sites }) => sites.name))].filter((name) => name && whole.includes(name));
  if (!names.length) return;
  const pattern = (name) => {
    const literal = name.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");
    if (/\p{L}.*\d|\d.*\p{L}|^\(/u.test(name)) return `(?<![\\p{L}\\d_-])${literal}(?![\\p{L}\\d_-]|\\.\\w)`;
    return `(?<=^|\\bat |\\bnear |, )${literal}(?=, |\\.?$| read | has no | is | and )`;
  };
  const anyName = new RegExp(`(${names.sort((a, b) => b.length - a.length).map(pattern).join("|")})`, "u");
  for (const text of texts) {
    const sentence = text.parentNode.closest("li").textContent;
    const variable = maps.map((each) => each.variable).sort((a, b) => b.length - a.length).find((each) => sentence.includes(each));
    const link = (site) => html("a", { href: `#${new URLSearchParams({ site, ...(variable && { variable }) })}` }, site);
    text.replaceWith(...text.data.split(anyName).map((part, at) => (at % 2 ? link(part) : part)));
  }
}
