// Sorts a table by the heading that is clicked. A cell's `data-order` takes the place of its text.

function makeSortable(table) {
  const headings = [...table.tHead.rows[0].cells], names = new Intl.Collator(undefined, { numeric: true });
  headings.forEach((heading, column) => {
    heading.replaceChildren(html("button", { type: "button" }, heading.textContent));
    heading.onclick = () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const each of headings) each.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const cells = [...table.tBodies[0].rows].map((row) => row.cells[column]);
      cells.sort((a, b) => sign * ("order" in a.dataset ? a.dataset.order - b.dataset.order : names.compare(a.textContent, b.textContent)));
      table.tBodies[0].append(...cells.map((cell) => cell.parentNode));
    };
  });
}
