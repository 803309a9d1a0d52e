"use strict";

const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
const HINT = " Click or drag on the year to choose what the lower chart shows.";

function drawButtons(nav, labels, current, choose) {
  if (labels.length < 2) return;
  const group = nav.appendChild(document.createElement("div"));
  for (const label of labels) {
    const button = group.appendChild(document.createElement("button"));
    button.textContent = label;
    button.setAttribute("aria-pressed", label === current);
    button.addEventListener("click", () => choose(label));
  }
}

// Ties the lower panel of a timeline to the window drawn on the upper one.
function linkPanels(plot) {
  const onDates = plot.layout.xaxis.type === "date";
  const asNumber = (x) => {
    if (!onDates) return x;
    const [day, clock = "00:00"] = x.split(" ");
    return Date.parse(`${day}T${clock.length > 2 ? clock : `${clock}:00`}Z`);
  };
  const asAxis = (n) => (onDates ? new Date(n).toISOString().slice(0, 19).replace("T", " ") : n);
  const frame = ([from, to]) => ({ "shapes[0].x0": from, "shapes[0].x1": to });
  const show = (range) => Plotly.relayout(plot, { "xaxis2.range": range, ...frame(range) });
  const year = [...plot.layout.xaxis.range];

  plot.on("plotly_click", ({ points: [point] }) => {
    if (point.data.xaxis !== "x") return;
    const [from, to] = plot.layout.xaxis2.range.map(asNumber);
    const middle = asNumber(point.x);
    show([middle - (to - from) / 2, middle + (to - from) / 2].map(asAxis));
  });
  plot.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change) {
      const range = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
      Plotly.relayout(plot, { "xaxis.range": [...year], "yaxis.autorange": true }).then(() => show(range));
    } else if ("xaxis2.range[0]" in change || "xaxis2.autorange" in change) {
      Plotly.relayout(plot, frame(plot.layout.xaxis2.range));
    }
  });
}

async function drawSection(section, views, period, tab) {
  const ofPeriod = views.filter((view) => view.period === period);
  const view = ofPeriod.find((candidate) => candidate.tab === tab) ?? ofPeriod[0];
  const periods = [...new Set(views.map((candidate) => candidate.period))];
  const nav = section.querySelector("nav");
  nav.replaceChildren();
  drawButtons(nav, ofPeriod.map((candidate) => candidate.tab), view.tab, (label) =>
    drawSection(section, views, period, label));
  drawButtons(nav, periods, period, (label) => drawSection(section, views, label, view.tab));

  const plot = section.querySelector(".plot");
  const twoPanels = "xaxis2" in view.layout;
  section.querySelector(".hint").textContent = twoPanels ? HINT : "";
  section.setAttribute("aria-busy", true);
  plot.style.height = `${view.layout.height}px`;
  // Plotly writes into what it is given, and a view may be drawn again.
  await Plotly.newPlot(plot, structuredClone(view.data), structuredClone(view.layout), CONFIG);
  if (twoPanels) linkPanels(plot);
  section.setAttribute("aria-busy", false);
}

for (const [name, views] of Object.entries(JSON.parse(document.getElementById("views").textContent))) {
  drawSection(document.getElementById(name), views, views[0].period, views[0].tab);
}
