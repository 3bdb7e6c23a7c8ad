// Charts of ageing rates and of lost energy.
"use strict";

const ROW_PX = 34;

// Rd with its interval along one axis; a diamond is above the threshold.
function rateTrace(data, direction, labels) {
  const { rd_pct_per_year: rd, rd_low_pct_per_year: low, rd_high_pct_per_year: high } = data;
  const above = rd.map((rate) => rate > data.threshold);
  const range = padded(known([...rd, ...low, ...high, 0, data.threshold]));
  const trace = {
    [direction]: rd,
    [`error_${direction}`]: {
      array: rd.map((rate, row) => (high[row] ?? rate) - rate),
      arrayminus: rd.map((rate, row) => rate - (low[row] ?? rate)),
      color: GREY,
      thickness: 1.5,
      width: 3,
    },
    mode: "markers",
    marker: {
      size: 10,
      color: above.map((is) => (is ? RED : BLUE)),
      symbol: above.map((is) => (is ? "diamond" : "circle")),
    },
    text: rd.map(
      (rate, row) =>
        `${plain(labels[row])}<br>${rate.toFixed(2)} % a year (${low[row]?.toFixed(2)} to ${high[row]?.toFixed(2)})`,
    ),
    hoverinfo: "text",
    showlegend: false,
  };
  return {
    trace,
    axis: axis("Output lost, % a year", { range, zeroline: true, zerolinecolor: PALE }),
  };
}

const thresholdLine = (direction, value) => level(direction, value, `Threshold, ${value} % a year`);

function rates(data, width) {
  const rate = rateTrace(data, "x", data.names);
  return {
    traces: [{ ...rate.trace, y: rowsOf(data.names) }],
    layout: {
      height: Math.max(data.names.length > 3 ? 350 : 200, 90 + ROW_PX * data.names.length),
      xaxis: rate.axis,
      yaxis: nameAxis(data.names, width, { wrap: true }),
      shapes: [thresholdLine("x", data.threshold)],
    },
  };
}

function histogram({ rd_pct_per_year: rd, threshold }) {
  // Bins meet at the threshold. The outermost take in all beyond, so that one wild rate hides nothing.
  const size = 0.1;
  const binOf = (rate) => Math.min(Math.max(Math.ceil((rate - threshold) / size), -30), 31);
  const counts = new Map();
  for (const bin of rd.map(binOf)) counts.set(bin, (counts.get(bin) ?? 0) + 1);
  const bars = (name, bins, marker) => ({
    type: "bar",
    name,
    x: bins.map((bin) => threshold + (bin - 0.5) * size),
    y: bins.map((bin) => counts.get(bin)),
    width: size * 0.9,
    marker,
    hovertemplate: hover("%{y} plants near %{x:.2f} % a year"),
  });
  const bins = [...counts.keys()];
  const cut = counts.has(-30) || counts.has(31) ? " (end bars include all beyond)" : "";
  return {
    traces: [
      bars(
        "Within",
        bins.filter((bin) => bin <= 0),
        { color: BLUE },
      ),
      bars(
        "Above",
        bins.filter((bin) => bin > 0),
        { color: RED },
      ),
    ].map((trace) => ({ ...trace, showlegend: false })),
    layout: {
      height: 330,
      barmode: "overlay",
      xaxis: axis(`Output lost, % a year${cut}`),
      yaxis: axis("Plants"),
      shapes: [thresholdLine("x", threshold)],
    },
  };
}

function rateHistory(data) {
  const rate = rateTrace(data, "y", data.as_of);
  const times = data.as_of.map(Date.parse);
  const range = [times[0] - 180 * DAY_MS, times.at(-1) + 180 * DAY_MS];
  return {
    traces: [{ ...rate.trace, x: data.as_of }],
    layout: {
      height: 260,
      xaxis: dateAxis({ range, fixedrange: true, nticks: 5, tickformat: "%b %Y" }),
      yaxis: rate.axis,
      shapes: [thresholdLine("y", data.threshold)],
    },
  };
}

function waterfall({ bars }, width) {
  const colours = { total: BLUE, loss: ORANGE, gain: GREEN };
  const top = Math.max(...bars.flatMap((bar) => [bar.start, bar.end]));
  const bottom = Math.min(...bars.flatMap((bar) => [bar.start, bar.end]));
  // A label goes on the side of its bar that has more room, or inside a bar that leaves none.
  const label = (bar, row) => {
    const [left, right] = [Math.min(bar.start, bar.end), Math.max(bar.start, bar.end)];
    const [before, within, after] = [left - bottom, right - left, top - right];
    const place =
      within > Math.max(before, after)
        ? { x: right, xanchor: "right", font: { color: "white" } }
        : before >= after
          ? { x: left, xanchor: "right" }
          : { x: right, xanchor: "left" };
    return { y: row, text: plain(bar.label), showarrow: false, borderpad: 4, ...place };
  };
  const link = (bar, row) => ({
    type: "line",
    x0: bar.end,
    x1: bar.end,
    y0: row + 0.35,
    y1: row + 0.65,
    line: { color: GREY, width: 1 },
  });
  return {
    traces: [
      {
        type: "bar",
        orientation: "h",
        y: rowsOf(bars),
        base: bars.map((bar) => bar.start),
        x: bars.map((bar) => bar.end - bar.start),
        width: 0.7,
        marker: {
          color: bars.map((bar) => colours[bar.kind]),
          line: { color: bars.map((bar) => colours[bar.kind]), width: 1 },
        },
        hoverinfo: "skip",
      },
    ],
    layout: {
      height: 60 + 32 * bars.length,
      showlegend: false,
      xaxis: axis("% of what the sunlight allowed", {
        range: [bottom, top + 1],
        showgrid: false,
        ticks: "outside",
        linecolor: GREY,
      }),
      yaxis: nameAxis(
        bars.map((bar) => bar.name),
        Math.max(width, 400),
      ),
      annotations: bars.map(label),
      shapes: bars.slice(0, -1).map(link),
    },
  };
}

drawCharts({ rates, histogram, history: rateHistory, waterfall });
