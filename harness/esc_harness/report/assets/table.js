// Filters and sorts the verdict table, and keeps the chosen run in the address.
"use strict";

const body = document.querySelector("#table tbody");
const rows = [...body.rows];
const search = document.getElementById("search");
const verdictBoxes = [...document.querySelectorAll("#verdicts input[type=checkbox]")];
let chosen = null;

function filter() {
  const words = search.value.toLowerCase().split(/\s+/);
  const wanted = verdictBoxes.filter((box) => box.checked).map((box) => box.value);
  for (const row of rows) {
    const text = `${row.cells[1].textContent} ${row.dataset.tags}`.toLowerCase();
    row.hidden = !(wanted.includes(row.dataset.verdict) && words.every((word) => text.includes(word)));
  }
}

function sortBy(heading) {
  const column = heading.cellIndex, sign = heading.ariaSort === "ascending" ? -1 : 1;
  const names = new Intl.Collator("en", { numeric: true });
  const keyed = rows.map((row, place) => {
    const text = column === 1 ? row.querySelector("a").textContent : row.cells[column].textContent;
    return { row, text, value: column === 0 ? place : Number.isNaN(+text) ? Number.MAX_VALUE : +text };
  });
  keyed.sort((a, b) => sign * (column === 1 ? names.compare(a.text, b.text) : a.value - b.value));
  body.replaceChildren(...keyed.map(({ row }) => row));
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
}

function step(by) {
  const shown = [...body.rows].filter((row) => !row.hidden);
  const next = shown[shown.indexOf(chosen) + by];
  if (next) location.hash = `run-${rows.indexOf(next)}`;
}

function choose(place) {
  if (chosen === rows[place]) return;
  if (chosen) chosen.ariaCurrent = null;
  chosen = rows[place];
  chosen.ariaCurrent = "true";
  showPanel(place, step);
}

function follow() {
  const place = /^#run-(\d+)$/.exec(location.hash)?.[1];
  if (!rows[place]) return;
  choose(place);
  document.getElementById("panel").scrollIntoView();
}

for (const input of [search, ...verdictBoxes]) input.addEventListener("input", filter);
for (const heading of document.querySelectorAll("#table th")) heading.addEventListener("click", () => sortBy(heading));
document.addEventListener("click", ({ target }) => {
  const link = target.closest("a[href^='#run-']") ?? target.closest("#table tbody tr")?.querySelector("a");
  if (!link || getSelection().toString()) return;
  location.hash = link.hash;
  follow();
});
addEventListener("hashchange", follow);
follow();
if (!chosen && rows.length) choose(0);
