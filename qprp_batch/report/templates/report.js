"use strict";
// Sorting, filtering and export for every table. Without scripts, as in a mail preview, all rows are shown.
const FIRST_ROWS = matchMedia("(max-width: 700px)").matches ? 4 : 10;
const collator = new Intl.Collator("en", { numeric: true });

function cellText(cell) {
  return [...cell.childNodes].map((part) => part.textContent.trim()).filter(Boolean).join(" ");
}

function compare(first, second) {
  if ("v" in first.dataset || "v" in second.dataset) {
    const [a, b] = [first, second].map((cell) => Number(cell.dataset.v ?? -Infinity));
    return (a > b) - (a < b);
  }
  return collator.compare(first.textContent, second.textContent);
}

function csvField(text) {
  // A spreadsheet runs a cell that starts with one of these as a formula, even in quotes; some start a cell at ";".
  const safe = text.replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");
  return '"' + safe.replaceAll('"', '""') + '"';
}

function csvFields(cell, withNotes) {
  const notes = [...cell.querySelectorAll("small")].map((note) => note.textContent).join(" | ");
  const main = cell.firstChild?.nodeName === "SMALL" ? "" : cell.firstChild?.textContent ?? "";
  const isNumber = cell.classList.contains("number") && /^[+-]?[\d,.]+(e[+-]\d+)?$/.test(main);
  return [isNumber ? main.replaceAll(",", "") : csvField(main), ...(withNotes ? [csvField(notes)] : [])];
}

function download(name, headers, rows) {
  const noted = headers.map((header) => rows.some((row) => row.cells[header.cellIndex].querySelector("small")));
  const titles = headers.flatMap(({ textContent }, i) => (noted[i] ? [textContent, textContent + ": notes"] : [textContent]));
  const fields = rows.map((row) => [...row.cells].flatMap((cell, i) => csvFields(cell, noted[i])));
  const lines = [titles.map(csvField), ...fields].map((line) => line.join(","));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff" + lines.join("\r\n") + "\r\n"], { type: "text/csv" }));
  link.download = name + ".csv";
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function enliven(listing) {
  const table = listing.querySelector("table");
  const headers = [...table.tHead.rows[0].cells];
  const rows = [...table.tBodies[0].rows];
  const texts = new Map(rows.map((row) => [row, [...row.cells].map(cellText).join(" ").toLowerCase()]));
  const [filter, more] = ["input", ".more"].map((selector) => listing.querySelector(selector));
  let expanded = rows.length <= FIRST_ROWS + 2;

  function matching() {
    const words = filter.value.toLowerCase().split(/\s+/);
    return rows.filter((row) => words.every((word) => texts.get(row).includes(word)));
  }

  function show() {
    const matches = matching();
    const shown = new Set(expanded ? matches : matches.slice(0, FIRST_ROWS));
    rows.forEach((row) => (row.hidden = !shown.has(row)));
    more.hidden = shown.size === matches.length;
    more.textContent = `Show all ${matches.length.toLocaleString("en")} rows`;
    listing.querySelector("output").textContent = filter.value ? `${matches.length} of ${rows.length} match` : "";
  }

  function sortBy(header) {
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headers.forEach((other) => other.removeAttribute("aria-sort"));
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    rows.sort((a, b) => sign * compare(a.cells[header.cellIndex], b.cells[header.cellIndex]));
    table.tBodies[0].append(...rows);
    show();
  }

  headers.forEach((header) => header.addEventListener("click", () => sortBy(header)));
  filter.addEventListener("input", show);
  more.addEventListener("click", () => {
    expanded = true;
    show();
  });
  listing.querySelector(".export").addEventListener("click", () => {
    download(listing.dataset.name, headers, matching());
  });
  listing.querySelector(".tools").hidden = false;
  show();
}

document.querySelectorAll(".listing").forEach(enliven);
