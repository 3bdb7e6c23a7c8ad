// Long lists show their first rows and offer more; the table of plants also sorts and searches.
"use strict";

const ROWS_ADDED = 100;
// Paper has no button for more.
const ROWS_PRINTED = 25;
const naturally = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

// On a phone a row becomes a card, where each cell shows its column's heading.
function labelCells(table) {
  const labels = [...table.tHead.rows[0].cells].map((heading) =>
    [...heading.childNodes].map((part) => part.textContent.trim()).join("\n"),
  );
  for (const row of table.tBodies[0].rows) {
    [...row.cells].forEach((cell, column) => (cell.dataset.label = labels[column]));
  }
}

class List {
  constructor(body) {
    this.body = body;
    this.rows = [...body.children];
    this.matching = this.rows;
    this.shown = Number(body.dataset.shown);
    this.words = [];
    this.count = document.createElement("span");
    this.count.setAttribute("role", "status");
    this.button = Object.assign(document.createElement("button"), { type: "button" });
    this.button.addEventListener("click", () => {
      this.shown += ROWS_ADDED;
      this.show();
    });
    this.footer = Object.assign(document.createElement("p"), { className: "more" });
    this.footer.append(this.button, this.count);
    (body.closest(".scroll") ?? body.closest("table") ?? body).after(this.footer);
    addEventListener("beforeprint", () => this.show(Math.max(this.shown, ROWS_PRINTED)));
    addEventListener("afterprint", () => this.show());
    this.show();
  }

  // Only the rows shown are in the document, which keeps ten thousand plants quick.
  show(rows = this.shown) {
    const visible = this.matching.slice(0, rows);
    const left = this.matching.length - visible.length;
    for (const row of visible) row.hidden = false;
    this.body.replaceChildren(...visible);
    if (this.body.matches("tbody")) labelCells(this.body.parentElement);
    this.button.hidden = left === 0;
    this.button.textContent = `Show ${Math.min(left, ROWS_ADDED)} more`;
    this.count.textContent = visible.length
      ? `${visible.length} of ${this.matching.length.toLocaleString("en")} shown`
      : "Nothing matches.";
    this.footer.hidden = left === 0 && this.words.length === 0;
  }

  search(text) {
    this.words = text.toLowerCase().split(/\s+/).filter(Boolean);
    this.refresh();
  }

  // Unknown values come last in either direction.
  sort(heading, sign) {
    const byText = "text" in heading.dataset;
    const keyOf = (cell) => (byText ? cell.textContent : cell.dataset.sort);
    const compare = byText ? naturally.compare : (a, b) => a - b;
    const keyed = this.rows.map((row) => [keyOf(row.children[heading.cellIndex]), row]);
    const known = keyed.filter(([key]) => key !== undefined);
    known.sort(([a], [b]) => sign * compare(a, b));
    this.rows = [...known, ...keyed.filter(([key]) => key === undefined)].map(([, row]) => row);
    this.refresh();
  }

  refresh() {
    // The name and the status, not the figures: "12" should find plant 12.
    const matches = ({ children: [name, status] }) => {
      const text = `${name.textContent} ${status.textContent}`.toLowerCase();
      return this.words.every((word) => text.includes(word));
    };
    this.matching = this.words.length ? this.rows.filter(matches) : this.rows;
    this.show();
  }
}

for (const table of document.querySelectorAll("table:not(:has(.rows))")) labelCells(table);

for (const body of document.querySelectorAll(".rows")) {
  const list = new List(body);
  const section = body.closest("section");
  const search = section.querySelector(".search");
  search?.addEventListener("input", () => list.search(search.value));
  const headings = section.querySelectorAll(".fleet thead th");
  for (const heading of headings) {
    heading.addEventListener("click", () => {
      const descending = heading.getAttribute("aria-sort") === "ascending";
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
      list.sort(heading, descending ? -1 : 1);
    });
  }
}
