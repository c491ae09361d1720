// The table of sites: its search and its order.

/** Keeps the rows that hold every word that is typed. */
function makeSearchable(table) {
  const input = html("input", { id: "search", type: "search" }), count = html("output", { for: "search" }), rows = [...table.tBodies[0].rows];
  const texts = rows.map((row) => [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase());
  input.oninput = () => {
    const words = input.value.toLowerCase().split(/\s+/);
    rows.forEach((row, at) => (row.hidden = !words.every((word) => texts[at].includes(word))));
    count.textContent = input.value && ` ${rows.filter((row) => !row.hidden).length} of ${rows.length} rows`;
  };
  table.parentNode.before(html("p", { class: "on-screen" }, html("label", {}, "Search the sites ", input), count));
}

/** By the heading that is clicked. A cell's `data-order` takes the place of its text. */
function makeSortable(table) {
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    heading.replaceChildren(html("button", { type: "button" }, heading.textContent));
    heading.onclick = () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const each of headings) each.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const cells = [...table.tBodies[0].rows].map((row) => row.cells[column]);
      cells.sort((a, b) => sign * ("order" in a.dataset ? a.dataset.order - b.dataset.order : BY_NAME(a.textContent, b.textContent)));
      table.tBodies[0].append(...cells.map((cell) => cell.parentNode));
    };
  });
}
