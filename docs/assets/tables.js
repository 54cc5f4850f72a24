// Marks each table that holds sentences, and labels its cells, for the phone layout of tables.css.
const SENTENCE_LENGTH = 40;

for (const table of document.querySelectorAll(".md-typeset table:not([class])")) {
  const labels = [...table.querySelectorAll("th")].map((heading) => heading.textContent.trim());
  for (const cell of table.querySelectorAll("td")) {
    cell.dataset.label = labels[cell.cellIndex] ?? "";
    if (cell.textContent.length > SENTENCE_LENGTH) table.dataset.sentences = "";
  }
}
