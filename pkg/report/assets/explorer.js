// The grid's controls, and the cell that is chosen. A grid can have tens of
// thousands of cells, so it is built when it is first unfolded.

let chosen, pickers;

const options = names => names.map(name => html("option", {}, name));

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

function followCell(path) {
  startExplorer();
  const cell = cells.find(c => c.path === path);
  if (!cell) return;
  choose(cell.index);
  byId("cell").scrollIntoView();
}

function startExplorer() {
  if (pickers) return;
  readCells();
  pickers = [study.period, "timeframe", "variant", "asset"].map((name, f) => html("select", {"aria-label": name}, options(factors[f])));
  byId("explorer").hidden = false;
  byId("pickers").append(...pickers);
  byId("measure").append(...options(colourings().map(c => c.label)));
  byId("find").hidden = study.assets.length <= 20;
  buildGrid();
  paintGrid(colourings()[0]);
  choose(chosen = study.first);
  byId("heat").scrollTop = squares[chosen].getBoundingClientRect().top - byId("heat").getBoundingClientRect().top - 200;

  byId("pickers").onchange = () => pick(indexOf(pickers.map(p => p.selectedIndex)));
  byId("measure").onchange = event => paintGrid(colourings()[event.target.selectedIndex]);
  byId("find").oninput = event => filterGrid(event.target.value);
  byId("heat").onclick = ({target}) => {
    if (!target.dataset.cell) return;
    pick(Number(target.dataset.cell));
    target.focus();
    if (matchMedia("(max-width: 600px)").matches) byId("cell").scrollIntoView(); // It may be screens away.
  };
  byId("heat").onkeydown = event => {
    const next = event.altKey || event.ctrlKey || event.metaKey ? undefined : neighbour(chosen, event.key);
    if (next === undefined) return;
    event.preventDefault();
    pick(next);
    squares[next].focus();
  };
}
