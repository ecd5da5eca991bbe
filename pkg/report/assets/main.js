// The controls, and the cell that is chosen.

let chosen = study.first;

const narrow = matchMedia("(max-width: 600px)");
const options = names => names.map(name => html("option", {}, name));
const pickers = ["Quarter", "Timeframe", "Variant", "Asset"].map((name, f) => html("select", {"aria-label": name}, options(factors[f])));

function choose(index) {
  for (const name of ["aria-selected", "tabindex"]) squares[chosen].removeAttribute(name);
  chosen = index;
  fill(squares[index], {"aria-selected": true, tabindex: 0}, []);
  levelsOf(index).forEach((level, f) => pickers[f].selectedIndex = level);
  showCell(cells[index]);
}

// pick also puts the cell in the address, so that a link can lead to it.
function pick(index) {
  choose(index);
  history.replaceState(null, "", `#cell=${encodeURIComponent(cells[index].path).replaceAll("%2F", "/")}`);
}

function followAddress() {
  const path = new URLSearchParams(location.hash.slice(1)).get("cell"), cell = cells.find(c => c.path === path);
  if (!cell) return;
  choose(cell.index);
  byId("cell").scrollIntoView();
}

byId("explorer").hidden = false;
byId("pickers").append(...pickers);
byId("measure").append(...options(colourings.map(c => c.label)));
byId("find").hidden = study.assets.length <= 20;
buildGrid();
paintGrid(colourings[0]);
choose(chosen);
byId("heat").scrollTop = squares[chosen].getBoundingClientRect().top - byId("heat").getBoundingClientRect().top - 200;
followAddress();

byId("pickers").onchange = () => pick(indexOf(pickers.map(p => p.selectedIndex)));
byId("measure").onchange = event => paintGrid(colourings[event.target.selectedIndex]);
byId("find").oninput = event => filterGrid(event.target.value);
byId("heat").onclick = ({target}) => {
  if (!target.dataset.cell) return;
  pick(Number(target.dataset.cell));
  target.focus();
  if (narrow.matches) byId("cell").scrollIntoView(); // It may be screens away.
};
byId("heat").onkeydown = event => {
  const next = event.altKey || event.ctrlKey || event.metaKey ? undefined : neighbour(chosen, event.key);
  if (next === undefined) return;
  event.preventDefault();
  pick(next);
  squares[next].focus();
};
addEventListener("hashchange", followAddress);

addEventListener("beforeprint", () => document.querySelectorAll("details").forEach(d => d.open = true));

if (byId("panel")) {
  byId("panel-picker").hidden = false;
  byId("panel").onchange = event => document.querySelectorAll(".gallery").forEach((g, i) => g.hidden = i !== event.target.selectedIndex);
}
