// Filters and sorts the table of datasets.
(() => {
  const table = document.querySelector("table");
  const rows = [...table.tBodies[0].rows];
  document.getElementById("filter").addEventListener("input", (event) => {
    const wanted = event.target.value.toLowerCase();
    for (const row of rows) row.hidden = !row.textContent.toLowerCase().includes(wanted);
  });
  [...table.tHead.rows[0].cells].forEach((heading, column) => {
    const button = document.createElement("button");
    button.textContent = heading.textContent;
    heading.replaceChildren(button);
    const text = (row) => row.cells[column]?.textContent ?? "";
    const value = (row) => parseFloat(text(row).replace("−", "-").replaceAll(",", ""));
    button.addEventListener("click", () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      for (const other of heading.parentNode.cells) other.ariaSort = null;
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
      const byText = (a, b) => text(a).localeCompare(text(b), undefined, { numeric: true });
      const byValue = (a, b) => isNaN(value(a)) - isNaN(value(b)) || sign * (value(a) - value(b));
      rows.sort((a, b) => (column > 0 && byValue(a, b)) || sign * byText(a, b));
      table.tBodies[0].append(...rows);
    });
  });
})();
