// Plotly's own legend takes its room from the bars, and on a narrow screen leaves them none.
for (const section of document.querySelectorAll(".chart")) {
  const drawLegend = () => {
    const named = (section.querySelector(".plot").data ?? []).filter((trace) => trace.meta);
    const entries = named.map((trace) => {
      const entry = document.createElement("li");
      entry.textContent = trace.meta.name;
      entry.style.setProperty("--colour", trace.marker.color);
      return entry;
    });
    section.querySelector(".legend-row").replaceChildren(...entries);
  };
  new MutationObserver(drawLegend).observe(section, { attributeFilter: ["aria-busy"] });
}
