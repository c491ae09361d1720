// What every page does, with a map or without.

// Not every browser can print what is folded, so it is unfolded for as long as the printing takes.
addEventListener("beforeprint", () => {
  const folded = [...document.querySelectorAll("details:not([open])")];
  for (const each of folded) each.open = true;
  addEventListener("afterprint", () => folded.forEach((each) => (each.open = false)), { once: true });
});

// A region copies a run's pages to several depths, so only the address tells the way back. A mailed page has none.
{
  const within = /\/(runs\/[^/]+(\/years\/\d{4})?|years\/\d{4}|latest)(\/[^/]+)?\/[^/]*$/.exec(location.pathname);
  const link = document.getElementById("back");
  if (link && within) Object.assign(link, { href: "../".repeat(within[0].split("/").length - 2) + "index.html", hidden: false });
}
