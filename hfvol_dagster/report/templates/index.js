// Marks late data by the reader's clock, and sorts and filters the table.
(() => {
  const table = document.getElementById("morning"), form = document.getElementById("filters");
  const body = table.tBodies[0], rows = [...body.rows], headers = [...table.tHead.rows[0].cells];
  const LATE = Number(table.dataset.late), NAME = 0, ATTENTION = 1;
  const needsAttention = (row) => Number(row.cells[ATTENTION].dataset.key) < 0;
  const nameOf = (row) => row.querySelector("b").textContent;

  function markLate() {
    const late = rows.filter((row) => Number(row.dataset.lateFrom) <= Date.now());
    for (const row of late) {
      const cell = row.cells[ATTENTION], reason = document.createElement("p");
      reason.className = "warn";
      reason.textContent = `The data is late: it ends on ${row.dataset.ends}.`;
      cell.insertBefore(reason, [...cell.children].find((other) => !(other.dataset.urgency > LATE)) ?? null);
      cell.dataset.key = Math.min(cell.dataset.key, -LATE);
      delete row.dataset.lateFrom;
    }
    const count = rows.filter(needsAttention).length;
    document.getElementById("summary").textContent = count
      ? `${count.toLocaleString("en")} of ${rows.length.toLocaleString("en")} ${count > 1 ? "need" : "needs"} attention.`
      : "Nothing needs attention.";
    return late.length;
  }

  function sort(column, sign) {
    const keys = new Map(rows.map((row) => [row, column === NAME ? nameOf(row) : row.cells[column]?.dataset.key]));
    const compare = column === NAME ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
    // Rows without the figure go last, whichever the direction.
    const known = rows.filter((row) => keys.get(row) !== undefined), rest = rows.filter((row) => keys.get(row) === undefined);
    known.sort((a, b) => sign * compare(keys.get(a), keys.get(b)));
    const order = [...known, ...rest];
    if (order.some((row, place) => body.rows[place] !== row)) body.replaceChildren(...order);
    for (const header of headers) header.removeAttribute("aria-sort");
    headers[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  }

  function filter() {
    const words = form.words.value.toLowerCase().split(/\s+/), only = form.only.value;
    for (const row of rows) {
      const text = [nameOf(row), ...[...row.querySelectorAll(".tag, .why > *")].map((part) => part.textContent)].join(" ").toLowerCase();
      const wanted = !only || (only === "attention" ? needsAttention(row) : row.dataset.kind === only);
      row.hidden = !(wanted && words.every((word) => text.includes(word)));
    }
    const shown = rows.filter((row) => !row.hidden), names = new Set(shown.map(nameOf));
    for (const row of document.querySelectorAll("#several-days tbody tr")) row.hidden = !names.has(nameOf(row));
    form.querySelector("output").value = shown.length < rows.length ? `${shown.length} of ${rows.length} shown` : "";
  }

  for (const [column, header] of headers.entries()) {
    header.querySelector("button")?.addEventListener("click", () =>
      sort(column, header.getAttribute("aria-sort") === "ascending" ? -1 : 1));
  }
  form.oninput = filter;
  form.onsubmit = (event) => event.preventDefault();
  // Going back restores the filters' values, and a tab may stay open overnight.
  addEventListener("pageshow", filter);
  addEventListener("visibilitychange", () => {
    if (markLate() && headers[ATTENTION].getAttribute("aria-sort") === "ascending") sort(ATTENTION, 1);
    filter();
  });
  markLate();
  sort(ATTENTION, 1);
})();
