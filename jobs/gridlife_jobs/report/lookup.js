// Shows every row that any table has for one asset: its history, its forecast and its actions.
const ID_HEADINGS = ["Asset", "Converter", "Component", "Feeder"], MOST_ROWS = 20;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function rowsOf(listing, id, withUnits) {
  const headings = [...listing.querySelectorAll("th")];
  const key = headings.findIndex((heading) => ID_HEADINGS.includes(heading.textContent));
  const ids = (listing.columns?.[key]?.texts ?? []).map((text) => text.toLowerCase());
  const rowsWhere = (test) => ids.flatMap((text, row) => (test(text) ? [row] : []));
  // A log names the units of a converter's row by its id and a number.
  const isUnit = (text) => withUnits && text.startsWith(id) && /^[-_]\d+$/.test(text.slice(id.length));
  const rows = rowsWhere((text) => text === id || isUnit(text));
  if (!rows.length) return [];
  const line = (tag, texts) => element("tr", {}, ...texts.map((text, k) => element(tag, { className: headings[k].className }, text)));
  const lines = rows.slice(0, MOST_ROWS).map((row) => line("td", listing.columns.map(({ texts }) => texts[row])));
  const table = element("table", {}, line("th", headings.map((heading) => heading.textContent)), ...lines);
  const more = rows.length > MOST_ROWS ? `: the first ${MOST_ROWS} of ${rows.length.toLocaleString("en")} rows` : "";
  return [element("h4", {}, listing.querySelector("h4").textContent + more), element("div", { className: "scroll" }, table)];
}

document.getElementById("lookup").addEventListener("submit", (event) => {
  event.preventDefault();
  const typed = document.getElementById("asset").value.trim();
  const listings = [...document.querySelectorAll(".listing")], id = typed.toLowerCase();
  const isListed = listings.some((listing) => rowsOf(listing, id, false).length);
  const isHistory = (listing) => listing.querySelector("h4").textContent.startsWith("Latest outages");
  const found = listings.flatMap((listing) => rowsOf(listing, id, isListed && isHistory(listing)));
  const none = element("p", {}, `No asset has the id “${typed}”. Each table's own search finds a part of an id.`);
  event.target.querySelector("div").replaceChildren(...(found.length || !typed ? found : [none]));
});
