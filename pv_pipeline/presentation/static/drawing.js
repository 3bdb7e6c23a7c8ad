// The look that all charts share, and drawing them at the width of the screen or the paper.
"use strict";

const INK = "#1b2733";
const GREY = "#5b6875";
const GRID = "#e4e8ec";
const BLUE = "#1d5c9e";
const PALE = "#a9c4e0";
const ORANGE = "#b8500a";
const RED = "#b3261e";
const GREEN = "#1c7347";
const DAY_MS = 86_400_000;
const NARROW_PX = 480;
// What A4 and Letter leave between the margins of the style sheet.
const PAPER_PX = 680;

const known = (values) => values.filter((value) => value !== null);
const scaled = (values, by) => values.map((value) => (value === null ? null : value / by));
const rowsOf = (values) => values.map((_, row) => row);
const pick = (values, rows) => rows.map((row) => values[row]);
const hover = (text) => `${text}<extra></extra>`;

function padded(values, share = 0.08) {
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const pad = (high - low) * share || 1;
  return [low - pad, high + pad];
}

// Plotly reads tags in any text that it draws, and users name plants and inverters.
function plain(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function axis(title, more = {}) {
  return {
    title: { text: title, standoff: 8, font: { size: 12 } },
    automargin: true,
    ticklabelstandoff: 3,
    fixedrange: true,
    gridcolor: GRID,
    zeroline: false,
    ...more,
  };
}

// Dragging zooms in on dates, except where a finger must be able to scroll the page.
function dateAxis(more = {}) {
  const fixedrange = matchMedia("(pointer: coarse)").matches;
  return axis("", {
    type: "date",
    showgrid: false,
    ticks: "outside",
    linecolor: GREY,
    tickcolor: GREY,
    fixedrange,
    ...more,
  });
}

// One row a name, the first on top. Rows are numbered, since two may have the same name.
function nameAxis(names, width, { wrap = false } = {}) {
  const room = Math.max(14, Math.floor(width / 21));
  const shortened = (name) => {
    const letters = [...name];
    // The end is kept, because that is where the names of one fleet tend to differ.
    const cut = [...letters.slice(0, room - 5), "…", ...letters.slice(-4)];
    return (letters.length > room ? cut : letters).join("");
  };
  const lines = (name) => {
    const space = wrap && name.length > room ? name.lastIndexOf(" ", room) : -1;
    return space > 0 ? [name.slice(0, space), name.slice(space + 1)] : [name];
  };
  return axis("", {
    tickvals: names.map((_, row) => row),
    ticktext: names.map((name) => lines(name).map(shortened).map(plain).join("<br>")),
    ticklabelstandoff: 6,
    range: [names.length - 0.5, -0.5],
    showgrid: false,
  });
}

// A level across the whole chart, named in the legend, where it covers no data.
function level(direction, value, name, dash = "dash", color = RED) {
  const place =
    direction === "y"
      ? { xref: "paper", x0: 0, x1: 1, y0: value, y1: value }
      : { yref: "paper", y0: 0, y1: 1, x0: value, x1: value };
  return { type: "line", ...place, name, showlegend: true, line: { color, dash, width: 1.5 } };
}

function draw(element, builder, width) {
  const data = JSON.parse(element.nextElementSibling.textContent);
  const { traces, layout } = builder(data, width);
  const shared = {
    width,
    height: 290,
    margin: { l: 8, r: 12, t: 8, b: 8 },
    font: {
      family: getComputedStyle(element).fontFamily,
      size: width < NARROW_PX ? 11 : 12,
      color: INK,
    },
    showlegend: true,
    legend: {
      orientation: "h",
      x: 0,
      xref: "container",
      y: 1,
      yref: "container",
      yanchor: "top",
      traceorder: "normal",
    },
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", bordercolor: GREY, font: { color: INK } },
  };
  element.dataset.width = width;
  Plotly.newPlot(
    element,
    traces,
    { ...shared, ...layout },
    { displayModeBar: false, showTips: false },
  );
}

// A builder turns the data of charts.py and a width into Plotly's traces and layout.
function drawCharts(builders) {
  const charts = [...document.querySelectorAll(".chart")];
  const elements = charts.filter((chart) => chart.dataset.chart in builders);
  let printing = false;
  const fit = (element) => {
    const paired = element.closest(".pair")?.children.length > 1;
    const width = printing ? (paired ? PAPER_PX / 2 - 12 : PAPER_PX) : element.clientWidth;
    if (width > 0 && width !== Number(element.dataset.width)) {
      draw(element, builders[element.dataset.chart], width);
    }
  };
  const fitAll = () => elements.forEach(fit);
  // The page has its paper layout only after this event, too late to draw.
  addEventListener("beforeprint", () => {
    printing = true;
    fitAll();
  });
  addEventListener("afterprint", () => {
    printing = false;
    fitAll();
  });
  let waiting;
  addEventListener("resize", () => {
    clearTimeout(waiting);
    waiting = setTimeout(fitAll, 100);
  });
  fitAll();
  // Drawing may have lengthened the page enough to bring a scroll bar.
  addEventListener("load", fitAll);
}
