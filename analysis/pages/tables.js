// A click on a heading sorts its table, and the box above a table keeps the rows that have all its words.
const UNITS = { k: 1e3, M: 1e6, G: 1e9, T: 1e12 };

function numberIn(cell) {
  const found = cell.textContent.replaceAll(",", "").match(/^([-+]?\d+\.?\d*)(?: ?([kMGT])(?:B|\b)|(?![\w-]))/);
  return found ? found[1] * (UNITS[found[2]] ?? 1) : NaN;
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const order = heading.getAttribute("aria-sort");
  const isFalling = order ? order === "ascending" : heading.className === "number";
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", isFalling ? "descending" : "ascending");
  const rows = [...body.rows].sort((one, other) => {
    const cells = [one, other].map((row) => row.cells[heading.cellIndex]);
    const [first, second] = cells.map(numberIn);
    if (isNaN(first) !== isNaN(second)) return isNaN(first) ? 1 : -1; // Cells without a number come last.
    const [text, otherText] = cells.map((cell) => cell.textContent.replace(/\.\d+/g, (digits) => digits.padEnd(13, "0")));
    return (first - second || text.localeCompare(otherText, "en", { numeric: true })) * (isFalling ? -1 : 1);
  });
  body.append(...rows);
}

addEventListener("click", (event) => event.target.matches("th") && sortBy(event.target));
addEventListener("keydown", (event) => event.key === "Enter" && event.target.matches("th") && sortBy(event.target));
addEventListener("input", (event) => {
  const words = event.target.value.toLowerCase().split(/\s+/);
  for (const row of event.target.nextElementSibling.querySelector("tbody").rows) {
    const text = [...row.cells].map((cell) => cell.textContent.toLowerCase()).join(" ");
    row.hidden = !words.every((word) => text.includes(word));
  }
});
