// Each chart's numbers and sentences are worked out beforehand. Users' text is only ever set as text.
function element(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function draw(figure) {
  const chart = JSON.parse(figure.querySelector("script").textContent);
  const live = element(figure, "div", { className: "live" });
  const holder = element(live, "div");
  const legend = element(live, "div", { className: "legend" });
  const band = "rgba(31, 111, 178, 0.18)";
  const keys = chart.lines.map((line) => [line.label, `2px ${line.dash.length ? "dashed" : "solid"} ${line.colour}`]);
  for (const [label, stroke] of [...keys, [chart.band_label, `10px solid ${band}`]]) {
    const entry = element(legend, "span");
    element(entry, "i").style.borderTop = stroke;
    entry.append(label);
  }
  const hover = element(live, "div", { className: "hover" });
  const edge = { stroke: "transparent", points: { show: false } };
  let chosen = null;

  function mark(plot) {
    if (chosen === null) return;
    const x = plot.valToPos(chart.x[chosen], "x", true);
    plot.ctx.fillStyle = "#222";
    plot.ctx.fillRect(x - devicePixelRatio, plot.bbox.top, 2 * devicePixelRatio, plot.bbox.height);
  }

  const size = () => ({ width: figure.clientWidth, height: 230 });
  const plot = new uPlot(
    {
      ...size(),
      legend: { show: false },
      cursor: { y: false, drag: { x: false, y: false } },
      tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
      scales: { x: { time: chart.dated }, y: { range: (_, least, most) => [0, Math.max(most, 1) * 1.05] } },
      axes: [
        chart.dated ? { space: 90, values: (_, ticks) => ticks.map((x) => new Date(x * 1000).toISOString().slice(0, 10)) } : { label: chart.x_label, labelSize: 18, size: 30 },
        { label: chart.y_label, labelSize: 18, incrs: [1, 2, 5].flatMap((x) => Array.from({ length: 15 }, (_, n) => x * 10 ** n)).sort((a, b) => a - b) },
      ],
      padding: [8, 36, 0, 0],
      series: [{}, edge, edge, ...chart.lines.map((line) => ({ stroke: line.colour, width: 2, dash: line.dash, points: { show: false } }))],
      bands: [{ series: [1, 2], fill: band }],
      hooks: {
        draw: [mark],
        setCursor: [(plot) => (hover.textContent = chart.hover[plot.cursor.idx] ?? "")],
      },
    },
    [chart.x, chart.upper, chart.lower, ...chart.lines.map((line) => line.y)],
    holder,
  );
  figure.classList.add("is-live");
  new ResizeObserver(() => figure.clientWidth && plot.setSize(size())).observe(figure);

  if (chart.choices) {
    const label = element(live, "label", { textContent: "Move the release date:" });
    const slider = element(label, "input", { type: "range", min: 0, max: chart.x.length - 1, value: 0 });
    const said = element(live, "output");
    slider.oninput = () => {
      chosen = Number(slider.value);
      said.textContent = chart.choices[chosen];
      slider.setAttribute("aria-valuetext", chart.choices[chosen]);
      plot.redraw(false);
    };
    slider.oninput();
  }
}

document.querySelectorAll("figure.chart").forEach(draw);
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((part) => (part.open = true)));
