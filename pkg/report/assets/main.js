// What every report does: pickers, links into folded parts, and printing.

for (const picker of document.querySelectorAll(".picker")) {
  const views = picker.parentNode.querySelectorAll(":scope > .view");
  picker.hidden = false;
  picker.onchange = event => views.forEach((view, i) => view.hidden = i !== event.target.selectedIndex);
}

function followAddress() {
  const path = new URLSearchParams(location.hash.slice(1)).get("cell");
  const target = byId(path ? "grid" : location.hash.slice(1));
  if (target?.tagName !== "DETAILS") return;
  target.open = true;
  if (path) followCell(path); else target.scrollIntoView();
}
addEventListener("hashchange", followAddress);
followAddress();

if (study) byId("grid").ontoggle = startExplorer;
if (byId("grid")?.open) startExplorer(); // It was unfolded while the page was loading.

// Paper cannot be unfolded. Only a grid that would fill many sheets stays as it is.
let foldedBeforePrint = [];
addEventListener("beforeprint", () => {
  if (study && !byId("grid").matches("[data-long]")) startExplorer();
  foldedBeforePrint = document.querySelectorAll("details:not([open], [data-long], .more)");
  foldedBeforePrint.forEach(d => d.open = true);
});
addEventListener("afterprint", () => foldedBeforePrint.forEach(d => d.open = false));
