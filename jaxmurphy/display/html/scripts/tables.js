// Sorts a table by the column whose title is clicked, and unfolds everything for print.
"use strict";

// Returns what a cell sorts by: a number if it holds one, null if it is empty, and else its text.
function readSortKey(cell) {
  const text = cell.dataset.value ?? cell.textContent.trim();
  const number = Number(text.replace(/^<|[,%*]/g, ""));
  return text === "" ? null : Number.isNaN(number) ? text : number;
}

// Sorts the rows by the column under this title: upwards at first, and downwards on a second click.
function sortRows(title) {
  const sign = title.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of title.parentElement.cells) other.removeAttribute("aria-sort");
  title.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");

  const body = title.closest("table").tBodies[0];
  const rows = [...body.rows].map(row => [readSortKey(row.cells[title.cellIndex]), row]);
  rows.sort(([a], [b]) => {
    if (a === null || b === null) return (a === null) - (b === null); // empty cells stay last
    if (typeof a === "number" && typeof b === "number") return sign * (a - b);
    return sign * String(a).localeCompare(String(b), "en", { numeric: true });
  });
  for (const [, row] of rows) body.append(row);
}

// Each title becomes a button, so that a keyboard can reach it too.
for (const title of document.querySelectorAll("thead th")) {
  const button = document.createElement("button");
  button.append(...title.childNodes);
  button.title = "Sort by this column";
  title.append(button);
  title.addEventListener("click", () => sortRows(title));
}

// On a telephone a row wraps, and so each of its cells needs its column's title.
for (const table of document.querySelectorAll("table:not(.card)")) {
  table.classList.add("stacks");
  const titles = [...table.tHead.rows[0].cells].map(title => title.textContent);
  for (const cell of table.querySelectorAll("td")) cell.dataset.label = titles[cell.cellIndex];
}

addEventListener("beforeprint", () => {
  const folded = document.querySelectorAll("details:not([open])");
  for (const part of folded) part.open = true;
  addEventListener("afterprint", () => folded.forEach(part => (part.open = false)), { once: true });
});
