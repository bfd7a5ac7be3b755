// Shows the chosen group and pair, and draws that pair's charts. Names only ever become text.
// `chart_data.py` writes the data, and `still_chart.py` draws the same charts without a browser.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const groupList = document.getElementById("group");
const pairList = document.getElementById("pair");
const unpack = places => places.map(place => data.pool[place]);
const numberText = x => (x + 0).toLocaleString("en", { maximumSignificantDigits: 10 });
let drawn = [];

const STYLES = {
  solid: { borderWidth: 2 },
  dashed: { borderWidth: 2, borderDash: [6, 3] },
  dots: { showLine: false, pointRadius: 2, pointStyle: "circle", borderWidth: 0, order: -1 },
  bar: { borderWidth: 9, order: 1 },
  guide: { borderWidth: 1, order: 2 },
};

function datasets([label, x, y, colour, style, band]) {
  const points = values => values.map((value, i) => ({ x: x[i], y: value }));
  const shared = { showLine: true, pointRadius: 0, pointStyle: "line", clip: false };
  const isAPoint = x.every(value => value === x[0]);
  const line = {
    ...shared,
    ...STYLES[isAPoint && style !== "guide" ? "dots" : style],
    label,
    data: points(y),
    borderColor: style === "bar" ? colour + "88" : colour,
    backgroundColor: colour,
    hasValues: style !== "guide" && style !== "bar",
  };
  if (!band) return [line];
  const edge = { ...shared, label: "", borderWidth: 0, order: 3, backgroundColor: colour + "26" };
  return [line, { ...edge, data: points(band[0]) }, { ...edge, data: points(band[1]), fill: "-1" }];
}

function xAxis(title, labels) {
  const axis = { title: { display: true, text: title }, grid: { display: false } };
  if (!labels) return { ...axis, ticks: { maxRotation: 0, maxTicksLimit: 10, callback: numberText } };
  return {
    ...axis,
    bounds: "data",
    ticks: { maxRotation: 0, autoSkip: false, callback: x => labels[x] },
    afterBuildTicks(scale) {
      const width = 7 * Math.max(...labels.map(label => label.length)) + 24;
      const step = Math.ceil(labels.length / Math.max(Math.floor((scale.chart.width - 90) / width), 1));
      scale.ticks = labels.map((_, value) => ({ value })).filter(tick => tick.value % step === 0);
    },
  };
}

function yAxis(title, isLog) {
  const axis = { title: { display: true, text: title }, grid: { color: "#eee" } };
  if (!isLog) return { ...axis, ticks: { maxTicksLimit: 7, callback: numberText } };
  return {
    ...axis,
    type: "logarithmic",
    ticks: { callback: numberText },
    afterBuildTicks(scale) {
      const digits = scale.max / scale.min > 1000 ? /^1e/ : /^[125]e/;
      scale.ticks = scale.ticks.filter(tick => digits.test(Number(tick.value.toPrecision(6)).toExponential()));
    },
  };
}

function element(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

function draw(place, [fields, ...lines]) {
  const [title, reading, xTitle, yTitle, labels, isLog] = unpack(fields);
  const figure = element(place, "figure");
  element(figure, "p", "title", title);
  const canvas = element(element(figure, "div", "canvas"), "canvas");
  element(figure, "figcaption", "", reading);
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", title);
  const legend = {
    align: "start",
    labels: {
      usePointStyle: true,
      pointStyleWidth: 24,
      boxHeight: 5,
      filter: item => item.text,
      sort: (a, b) => a.datasetIndex - b.datasetIndex,
    },
    onClick: null,
  };
  const tooltip = {
    filter: item => item.dataset.hasValues,
    callbacks: {
      title: items => items.slice(0, 1).map(({ raw }) => (labels ? labels[raw.x] : numberText(raw.x))),
      label: ({ dataset, raw }) => `${dataset.label || yTitle}: ${numberText(raw.y)}`,
    },
  };
  return () =>
    new Chart(canvas, {
      type: "scatter",
      data: { datasets: lines.map(unpack).flatMap(datasets) },
      options: {
        animation: false,
        maintainAspectRatio: false,
        devicePixelRatio: Math.max(devicePixelRatio, 2), // sharp in print too
        color: "#333",
        interaction: { mode: "nearest", axis: "x", intersect: false },
        scales: { x: xAxis(xTitle, labels), y: yAxis(yTitle, isLog) },
        plugins: { legend, tooltip },
      },
    });
}

function show() {
  const group = groupList?.value ?? "0";
  for (const part of document.querySelectorAll("[data-group]")) {
    part.hidden = part.dataset.group !== group || (part.dataset.pair ?? pairList.value) !== pairList.value;
  }
  for (const card of document.querySelectorAll(".whole")) {
    if (card.scrollWidth > card.clientWidth) card.classList.add("wraps"); // too many columns
  }
  for (const chart of drawn) chart.destroy();
  // Every figure takes its place before any is drawn, so that each knows its width.
  const waiting = [...document.querySelectorAll("[data-topic]")].flatMap(place => {
    place.replaceChildren();
    const charts = data.charts[`${group} ${pairList.value} ${place.dataset.topic}`] ?? [];
    return charts.map(chart => draw(place, chart));
  });
  drawn = waiting.map(start => start());
}

// A new group keeps the chosen forecast, if it has a pair for it.
function listPairs(fallback) {
  const pairs = data.pairs[groupList?.value ?? 0];
  const kept = pairs.findIndex(([name]) => name === pairList.selectedOptions[0]?.dataset.name);
  pairList.replaceChildren();
  for (const [number, [name, title]] of pairs.entries()) {
    pairList.appendChild(new Option(title, number)).dataset.name = name;
  }
  pairList.value = kept < 0 ? fallback : kept;
  pairList.parentElement.hidden = !pairs.length;
  show();
}

groupList?.addEventListener("change", () => listPairs(0));
pairList.addEventListener("change", show);
document.getElementById("choice").hidden = false;
listPairs(data.start);
