// Shows every row that any table has for one asset: its history, its forecast and its actions.
const ID_HEADINGS = ["Asset", "Converter", "Component", "Feeder"], MOST_ROWS = 30;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function rowsOf(listing, id) {
  const headings = [...listing.querySelectorAll("th")];
  const key = headings.findIndex((heading) => ID_HEADINGS.includes(heading.textContent));
  const rows = (listing.columns?.[key]?.texts ?? []).flatMap((text, row) => (text.toLowerCase() === id ? [row] : []));
  if (!rows.length) return [];
  const line = (tag, texts) => element("tr", {}, ...texts.map((text, k) => element(tag, { className: headings[k].className }, text)));
  const lines = rows.slice(0, MOST_ROWS).map((row) => line("td", listing.columns.map(({ texts }) => texts[row])));
  const table = element("table", {}, line("th", headings.map((heading) => heading.textContent)), ...lines);
  return [element("h4", {}, listing.querySelector("h4").textContent), element("div", { className: "scroll" }, table)];
}

document.getElementById("lookup").addEventListener("submit", (event) => {
  event.preventDefault();
  const typed = document.getElementById("asset").value.trim();
  const found = [...document.querySelectorAll(".listing")].flatMap((listing) => rowsOf(listing, typed.toLowerCase()));
  const none = element("p", {}, `No asset has the id “${typed}”. Each table's own search finds a part of an id.`);
  event.target.querySelector("div").replaceChildren(...(found.length || !typed ? found : [none]));
});
