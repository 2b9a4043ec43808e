// Sorts, searches and pages each table, from the rows that it carries as gzipped JSON.
const byText = new Intl.Collator(undefined, { numeric: true }).compare;

async function unpacked(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function comparing({ texts, keys }, sign) {
  const isEmpty = keys ? (row) => keys[row] === null : (row) => texts[row] === "";
  const order = keys ? (a, b) => keys[a] - keys[b] : (a, b) => byText(texts[a], texts[b]);
  return (a, b) => isEmpty(a) - isEmpty(b) || sign * order(a, b);
}

async function enliven(listing) {
  const columns = await unpacked(listing.dataset.rows), pageRows = Number(listing.dataset.pageRows);
  listing.columns = columns;
  const headings = [...listing.querySelectorAll("th")], search = listing.querySelector("input");
  const pager = listing.querySelector(".pager"), [previous, next] = pager.querySelectorAll("button");
  const all = Array.from(columns[0].texts.keys());
  let found = all, first = 0, lines;

  function draw() {
    const rows = found.slice(first, first + pageRows).map((row) => {
      const line = document.createElement("tr");
      columns.forEach(({ texts }, k) => {
        Object.assign(line.insertCell(), { className: headings[k].className, textContent: texts[row] });
      });
      return line;
    });
    listing.querySelector("tbody").replaceChildren(...rows);
    const [from, to, total] = [first + 1, first + rows.length, found.length].map((n) => n.toLocaleString("en"));
    pager.querySelector("span").textContent = rows.length ? `${from} to ${to} of ${total}` : "No row matches.";
    pager.hidden = all.length <= pageRows && found.length === all.length;
    previous.disabled = first === 0;
    next.disabled = first + pageRows >= found.length;
  }

  function filter() {
    const terms = (search?.value ?? "").toLowerCase().split(/\s+/).filter(Boolean);
    if (terms.length) lines ??= columns[0].texts.map((_, row) => columns.map((c) => c.texts[row]).join("\n").toLowerCase());
    found = all.filter((row) => terms.every((term) => lines[row].includes(term)));
    first = 0;
    draw();
  }

  headings.forEach((heading, k) => heading.addEventListener("click", () => {
    const rising = heading.getAttribute("aria-sort") !== "ascending";
    headings.forEach((each) => each.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
    all.sort(comparing(columns[k], rising ? 1 : -1));
    filter();
  }));
  search?.addEventListener("input", filter);
  for (const button of [previous, next]) {
    button.addEventListener("click", () => { first += pageRows * Number(button.dataset.step); draw(); });
  }
  if (search?.value) filter();
}

Promise.all([...document.querySelectorAll(".listing")].map(enliven)).then(() => { document.body.dataset.ready = ""; });

// Paper cannot be unfolded.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  folded.forEach((each) => { each.open = true; });
});
addEventListener("afterprint", () => folded.forEach((each) => { each.open = false; }));
