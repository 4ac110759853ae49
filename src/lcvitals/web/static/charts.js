// Draws the charts with Plotly, from what /charts gives.
const STREAM_MS = 300, MAP_EVERY = 8, OVERLAY_MS = 1000, PAPER_WIDTH = 900;
const TICK_FORMATS = [{ dtickrange: [null, 86399999], value: "%H:%M<br>%d %b" }, { dtickrange: [86400000, null], value: "%d %b" }];
const byId = (id) => document.getElementById(id);
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
// Plotly reads tags in its labels.
const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const figures = new Map();

async function load(url) {
  const response = await fetch(url, { signal: AbortSignal.timeout(60000) });
  if (!response.ok) throw new Error(`${url}: ${response.status}`);
  return response.json();
}

const axis = (title, more) => ({
  title: { text: plain(title), standoff: 6 }, gridcolor: colour("rule"), zeroline: false, automargin: true, exponentformat: "none", ...more,
});

// `build` gives the lines and the layout, and is called again when the theme changes.
function draw(element, build) {
  figures.set(element, build);
  element.closest(".card").hidden = false;
  const [data, layout] = build();
  element.style.height = `${layout.height}px`;
  return Plotly.react(element, data, {
    paper_bgcolor: "transparent", plot_bgcolor: "transparent", showlegend: false, uirevision: "kept",
    font: { color: colour("soft"), family: "Segoe UI, system-ui, sans-serif", size: 12 },
    margin: { l: 50, r: 12, t: 24, b: 36 }, ...layout,
  }, { responsive: true, displayModeBar: false, showTips: false, doubleClick: "reset" });
}
addEventListener("themechange", () => figures.forEach((build, element) => draw(element, build)));
addEventListener("beforeprint", () => {
  const { dataset } = document.documentElement, { theme } = dataset;
  dataset.theme = "light";
  figures.forEach((build, element) => {
    draw(element, () => { const [data, layout] = build(); return [data, { ...layout, width: PAPER_WIDTH }]; });
    figures.set(element, build);
  });
  dataset.theme = theme;
});
addEventListener("afterprint", () => dispatchEvent(new Event("themechange")));

const line = (trace, name, yaxis) => trace && {
  x: trace.time_min, y: trace.values, yaxis, mode: "lines", line: { color: colour(name), width: 1.3 },
  hovertemplate: "%{x:.3f} min, %{y:.4~g}<extra></extra>",
};

function chromatogram(run, reference, range) {
  const both = run.signal && run.pressure, pump = both ? "y2" : "y";
  const data = [
    run.signal && line(reference?.signal, "reference", "y"), run.pressure && line(reference?.pressure, "reference", pump),
    line(run.signal, "accent", "y"), line(run.pressure, "accent", pump),
    ...run.peaks.map((peak) => ({
      x: peak.time_min, y: peak.baseline, mode: "lines+markers", hoverinfo: "skip", line: { color: colour("moved"), width: 1 },
      marker: { symbol: "line-ns-open", size: [8, 0, 0, 0, 0, 0, 8] },
    })),
    {
      x: run.peaks.map((peak) => peak.retention_min), y: run.peaks.map((peak) => peak.top), text: run.peaks.map((peak) => plain(peak.label)),
      mode: "text", textposition: "top center", cliponaxis: false, hoverinfo: "skip",
      textfont: { color: run.peaks.map((peak) => colour(peak.is_named ? "ink" : "soft")) },
    },
  ];
  // From zero, so that a sound pump's ripple does not look like a fault.
  const pressureAxis = axis("bar", { rangemode: "tozero", domain: [0, both ? 0.22 : 1], nticks: 3 });
  return [data.filter(Boolean), {
    height: 400,
    xaxis: axis("min", { anchor: pump, range }),
    yaxis: run.signal ? axis(run.signal.unit || run.signal.name, { domain: [both ? 0.28 : 0, 1] }) : pressureAxis,
    ...(both && { yaxis2: pressureAxis }),
  }];
}

function drawMap(map, range) {
  if (!map) return;
  draw(byId("map"), () => [
    [{
      type: "heatmap", x: map.time_min, y: map.wavelength_nm, z: map.values, colorscale: "Viridis",
      colorbar: { thickness: 10, title: { text: plain(map.unit) } }, hovertemplate: "%{x:.2f} min, %{y} nm: %{z}<extra></extra>",
    }],
    { height: 260, xaxis: axis("min", { range, showgrid: false }), yaxis: axis("nm", { showgrid: false }) },
  ]);
}

async function stream(element, count = 0) {
  try {
    const run = await load(`${element.dataset.stream}?with_map=${count % MAP_EVERY === 0}`);
    const hasLines = Boolean(run?.signal || run?.pressure);
    // Between runs, the last one stays on the screen.
    byId("waiting").hidden ||= hasLines;
    if (hasLines) {
      await draw(element, () => chromatogram(run, null, [0, run.run_min]));
      drawMap(run.map, [0, run.run_min]);
    }
  } catch {
    // page.js shows that the connection is lost.
  }
  setTimeout(stream, STREAM_MS, element, count + 1);
}

async function showRun(element) {
  const urls = [element.dataset.run, element.dataset.reference];
  const fetchBoth = (query) => Promise.all(urls.map((url) => url && load(url + query)));
  const whole = await fetchBoth("");
  let shown = whole, zooms = 0;
  const redraw = () => draw(element, () => chromatogram(shown[0], byId("overlay")?.checked ? shown[1] : null));
  await redraw();
  byId("overlay")?.addEventListener("change", redraw);
  // The lines are thinned, so a zoom fetches its stretch in more detail.
  element.on("plotly_relayout", async (change) => {
    if (!Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
    const start = change["xaxis.range[0]"], end = change["xaxis.range[1]"], zoom = ++zooms;
    const detail = start === undefined ? whole : await fetchBoth(`?start=${start}&end=${end}`);
    if (zoom === zooms) { shown = detail; redraw(); }
  });
  drawMap(whole[0].map);
  if (whole[0].spectra.length) {
    draw(byId("spectra"), () => [
      whole[0].spectra.map((each) => ({ x: each.wavelength_nm, y: each.values, name: plain(each.label), mode: "lines" })),
      { height: 260, showlegend: true, xaxis: axis("nm"), yaxis: axis(whole[0].map?.unit ?? "") },
    ]);
  }
}

// The page lists the replicates, and renews that list as they arrive.
async function showOverlay(element, shown = "") {
  const list = byId(element.dataset.overlay), listed = list.innerHTML;
  try {
    if (listed !== shown && list.children.length) {
      const items = [...list.children];
      // Asking for a span leaves the diode array's map out.
      const runs = await Promise.all(items.map((item) => load(`/charts/runs/${item.dataset.id}?start=-1e9&end=1e9`)));
      const lineOf = (run, index) => {
        const { odd } = items[index].dataset;
        const name = plain(items[index].textContent + (odd ? " (odd)" : ""));
        return run.signal && { ...line(run.signal, odd || "accent", "y"), name, zorder: odd ? 1 : 0 };
      };
      const { first, last } = list.dataset, range = first ? [0.85 * first, 1.15 * last] : undefined;
      await draw(element, () => [runs.map(lineOf).filter(Boolean), {
        height: 300, showlegend: true, xaxis: axis("min", { range }), yaxis: axis(runs.find((run) => run.signal)?.signal.unit ?? ""),
      }]);
    }
    shown = listed;
  } catch {
    // page.js shows that the connection is lost.
  }
  setTimeout(showOverlay, OVERLAY_MS, element, shown);
}

function trendChart(trend, events) {
  const levels = [...trend.values, ...(trend.ordinary ?? [])];
  const low = Math.min(...levels), high = Math.max(...levels), span = high - low || high / 10;
  // A limit far away would flatten the trend.
  const limits = [trend.minimum, trend.maximum].filter((limit) => limit && limit > low - 2 * span && limit < high + 2 * span);
  const across = (y0, y1, more) => ({ type: y0 === y1 ? "line" : "rect", xref: "paper", x0: 0, x1: 1, y0, y1, layer: "below", ...more });
  const stroke = (name, dash) => ({ opacity: 1, line: { color: colour(name), width: 1, dash } });
  const title = plain([trend.label, trend.peak && `of ${trend.peak}`, trend.unit && `(${trend.unit})`].filter(Boolean).join(" "));
  return [[{
    x: trend.times, y: trend.values, customdata: trend.run_ids, mode: "markers",
    marker: { size: 4, color: colour(trend.has_moved ? "moved" : "accent") }, hovertemplate: "%{x}: %{y:.4~g}<extra></extra>",
  }], {
    height: 180,
    title: { text: trend.has_moved ? `<b>▲ ${title}</b>` : title, x: 0, xref: "paper", font: { size: 13, color: colour("ink") } },
    xaxis: axis("", { showgrid: false, nticks: 5, tickformatstops: TICK_FORMATS }),
    yaxis: axis("", { range: [Math.min(low, ...limits) - 0.12 * span, Math.max(high, ...limits) + 0.12 * span], nticks: 5 }),
    shapes: [
      ...(trend.ordinary ? [across(...trend.ordinary, { fillcolor: colour("band"), opacity: 1, line: { width: 0 } })] : []),
      ...limits.map((limit) => across(limit, limit, { ...stroke("fail", "dash"), layer: "above" })),
      ...events.map((time) => ({ type: "line", yref: "paper", y0: 0, y1: 1, x0: time, x1: time, ...stroke("ink", "dot") })),
    ],
  }];
}

async function showTrends(element) {
  const { trends, events } = await load(element.dataset.trends);
  const add = (tag) => element.appendChild(document.createElement(tag));
  let group;
  const panels = trends.map((trend) => {
    const name = trend.series;
    if (name !== group) add("h3").textContent = group = name;
    return add("div");
  });
  for (const [index, panel] of panels.entries()) {
    await draw(panel, () => trendChart(trends[index], events));
    panel.on("plotly_click", ({ points }) => location.assign(`/runs/${points[0].customdata}`));
  }
}

document.querySelectorAll("[data-stream]").forEach((element) => stream(element));
document.querySelectorAll("[data-run]").forEach(showRun);
document.querySelectorAll("[data-overlay]").forEach((element) => showOverlay(element));
document.querySelectorAll("[data-trends]").forEach(showTrends);
