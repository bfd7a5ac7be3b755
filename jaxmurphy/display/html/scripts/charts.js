// Shows the chosen group and pair, and draws that pair's charts. Names only ever become text.
// `chart_data.py` writes the data, and `draw_chart.py` draws the same charts with matplotlib.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const groupList = document.getElementById("group");
const pairList = document.getElementById("pair");
let drawnCharts = [];

const DAY = 86400000; // in milliseconds

// Chart.js's options for each style of line. One with a higher order lies further back.
const LINE_STYLES = {
  solid: { borderWidth: 2 },
  dashed: { borderWidth: 2, borderDash: [6, 3] },
  dotted: { borderWidth: 2, borderDash: [2, 2] },
  dash_dot: { borderWidth: 2, borderDash: [6, 3, 2, 3] },
  thin: { borderWidth: 1.5 },
  dots: { showLine: false, pointRadius: 2, pointStyle: "circle", borderWidth: 0, order: -1 },
  bar: { borderWidth: 9, order: 1 },
  guide: { borderWidth: 1, order: 2 },
};

// A hidden axis from 0 to 1, for rules that span the chart and for bars that keep to its edge.
const RELATIVE_AXIS = { type: "linear", display: false, min: 0, max: 1 };

// Returns the values at these positions of the pool, in which each distinct value is stored once.
function readFromPool(positions) {
  return positions.map(position => data.pool[position]);
}

function formatNumber(value) {
  return (value + 0).toLocaleString("en", { maximumSignificantDigits: 10 }); // -0 + 0 is 0
}

// Returns the text for a value of x: its label, its date, or the number itself.
function formatX({ labels, dates }, value) {
  if (labels) return labels[value];
  if (!dates) return formatNumber(value);
  const [first, step] = dates;
  const hasTimes = first % DAY !== 0 || step % DAY !== 0;
  return new Date(first + value * step).toISOString().slice(0, hasTimes ? 16 : 10).replace("T", " ");
}

// Returns Chart.js's datasets for one `Trace`: its line, and the two edges of its band.
function makeDatasets(trace, isClipped) {
  const [label, x, y, colour, style, band, bandOpacity, hasMarkers, relativeAxis] = trace;
  const pairWithX = values => values.map((value, i) => ({ x: x[i], y: value }));
  const common = { showLine: true, pointRadius: 0, pointStyle: "line", clip: isClipped ? 0 : false };
  const datasets = [];
  if (y) {
    const hasValues = !relativeAxis && style !== "guide";
    const isOnePoint = hasValues && x.every(value => value === x[0]);
    datasets.push({
      ...common,
      ...(hasMarkers && { pointRadius: 2, pointStyle: "circle" }),
      ...LINE_STYLES[isOnePoint ? "dots" : style],
      xAxisID: relativeAxis === "x" ? "xRelative" : "x",
      yAxisID: relativeAxis === "y" ? "yRelative" : "y",
      label,
      legendSymbol: isOnePoint || style === "dots" ? "circle" : "line",
      data: pairWithX(y),
      borderColor: colour,
      backgroundColor: colour,
      hasValues,
    });
  }
  if (band) {
    const backgroundColor = colour + Math.round(255 * bandOpacity).toString(16).padStart(2, "0");
    const edge = { ...common, xAxisID: "x", yAxisID: "y", borderWidth: 0, order: 3, backgroundColor };
    datasets.push(
      { ...edge, label: "", data: pairWithX(band[0]) },
      { ...edge, label: y ? "" : label, legendSymbol: "rect", data: pairWithX(band[1]), fill: "-1" },
    );
  }
  return datasets;
}

// Returns Chart.js's options for an axis of numbers, linear or logarithmic.
function makeNumberAxis({ title, limits, isLog, isWhole }, mostTicks) {
  const axis = {
    title: { display: true, text: title },
    min: limits?.[0],
    max: limits?.[1],
    ticks: { maxRotation: 0, includeBounds: false, callback: formatNumber },
  };
  if (!isLog) {
    const maxTicksLimit = limits ? mostTicks + 2 : mostTicks; // the limits count, but get no tick
    const ticks = { ...axis.ticks, maxTicksLimit, precision: isWhole ? 0 : undefined };
    return { ...axis, ticks, bounds: isWhole ? "data" : "ticks" };
  }
  return {
    ...axis,
    type: "logarithmic",
    afterBuildTicks(scale) {
      const leadingDigits = scale.max / scale.min > 1000 ? /^1e/ : /^[125]e/;
      const inExponentForm = tick => Number(tick.value.toPrecision(6)).toExponential();
      scale.ticks = scale.ticks.filter(tick => leadingDigits.test(inExponentForm(tick)));
    },
  };
}

// Returns Chart.js's options for an axis of labels or dates, with as many ticks as fit its width.
function makeLabelAxis(description) {
  const samples = description.labels ?? [formatX(description, 1)];
  const labelWidth = 7 * Math.max(...samples.map(label => label.length)) + 24;
  return {
    title: { display: true, text: description.title },
    bounds: "data",
    ticks: { maxRotation: 0, autoSkip: false, callback: value => formatX(description, value) },
    afterBuildTicks(scale) {
      const first = Math.max(Math.ceil(scale.min), 0);
      const last = Math.min(scale.max, (description.labels?.length ?? Infinity) - 1);
      const mostTicks = Math.max(Math.floor((scale.chart.width - 90) / labelWidth), 1);
      const step = Math.max(Math.ceil((last - first + 1) / mostTicks), 1);
      scale.ticks = [];
      for (let value = first; value <= last; value += step) scale.ticks.push({ value });
    },
  };
}

// Returns Chart.js's options for a legend that lists the labelled datasets, in their own order.
function makeLegend() {
  const generateLabels = chart =>
    Chart.defaults.plugins.legend.labels
      .generateLabels(chart)
      .map(item => ({ ...item, pointStyle: chart.data.datasets[item.datasetIndex].legendSymbol }));
  return {
    align: "start",
    labels: {
      usePointStyle: true,
      pointStyleWidth: 24,
      boxHeight: 5,
      generateLabels,
      filter: item => item.text,
      sort: (a, b) => a.datasetIndex - b.datasetIndex,
    },
    onClick: null,
  };
}

// Returns Chart.js's options for a tooltip that gives the lines' values at the nearest x.
function makeTooltip(xAxis, yAxis) {
  return {
    filter: item => item.dataset.hasValues,
    callbacks: {
      title: items => items.slice(0, 1).map(({ raw }) => formatX(xAxis, raw.x)),
      label: ({ dataset, raw }) => `${dataset.label || yAxis.title}: ${formatNumber(raw.y)}`,
    },
  };
}

function appendElement(parent, tag, className = "", text = "") {
  const element = Object.assign(document.createElement(tag), { className, textContent: text });
  return parent.appendChild(element);
}

// Appends a chart's title, empty canvas and caption, and returns the canvas.
function appendFigure(parent, [heading]) {
  const [title, caption] = readFromPool(heading);
  const figure = appendElement(parent, "figure");
  appendElement(figure, "p", "title", title);
  const canvas = appendElement(appendElement(figure, "div", "canvas"), "canvas");
  appendElement(figure, "figcaption", "", caption);
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", title);
  return canvas;
}

// Draws an encoded chart on a canvas, and returns Chart.js's object for it.
function drawChart(canvas, [heading, ...traces]) {
  const [, , xAxis, yAxis] = readFromPool(heading);
  const isClipped = Boolean(yAxis.limits);
  const xOptions = xAxis.labels || xAxis.dates ? makeLabelAxis(xAxis) : makeNumberAxis(xAxis, 10);
  return new Chart(canvas, {
    type: "scatter",
    data: { datasets: traces.flatMap(trace => makeDatasets(readFromPool(trace), isClipped)) },
    options: {
      animation: false,
      maintainAspectRatio: false,
      devicePixelRatio: Math.max(devicePixelRatio, 2), // sharp in print too
      color: "#333",
      interaction: { mode: "nearest", axis: "x", intersect: false },
      scales: {
        x: { ...xOptions, grid: { display: false } },
        y: { ...makeNumberAxis(yAxis, 7), grid: { color: "#eee" } },
        xRelative: { ...RELATIVE_AXIS, axis: "x" },
        yRelative: { ...RELATIVE_AXIS, axis: "y" },
      },
      plugins: { legend: makeLegend(), tooltip: makeTooltip(xAxis, yAxis) },
    },
  });
}

// Shows only the parts of the page that belong to the chosen group and pair, and draws its charts.
function showChoice() {
  const group = groupList?.value ?? "0";
  const pair = pairList.value;
  for (const part of document.querySelectorAll("[data-group]")) {
    part.hidden = part.dataset.group !== group || (part.dataset.pair ?? pair) !== pair;
  }
  for (const card of document.querySelectorAll(".whole")) {
    if (card.scrollWidth > card.clientWidth) card.classList.add("wraps"); // too many columns
  }
  for (const chart of drawnCharts) chart.destroy();
  // Every figure takes its place before any is drawn, so that each knows its width.
  const figures = [...document.querySelectorAll("[data-topic]")].flatMap(section => {
    section.replaceChildren();
    const charts = data.charts[`${group} ${pair} ${section.dataset.topic}`] ?? [];
    return charts.map(chart => [appendFigure(section, chart), chart]);
  });
  drawnCharts = figures.map(([canvas, chart]) => drawChart(canvas, chart));
}

// Fills the list with the chosen group's pairs, and shows one of them. That is the pair of the
// forecast that was chosen before, if this group has one, and else the pair of the given number.
function listPairs(defaultPair) {
  const pairs = data.pairs[groupList?.value ?? 0];
  const keptPair = pairs.findIndex(([name]) => name === pairList.selectedOptions[0]?.dataset.name);
  pairList.replaceChildren();
  for (const [number, [name, title]] of pairs.entries()) {
    pairList.appendChild(new Option(title, number)).dataset.name = name;
  }
  pairList.value = keptPair < 0 ? defaultPair : keptPair;
  pairList.parentElement.hidden = !pairs.length;
  showChoice();
}

groupList?.addEventListener("change", () => listPairs(0));
pairList.addEventListener("change", showChoice);
document.getElementById("choice").hidden = false;
listPairs(data.start);
