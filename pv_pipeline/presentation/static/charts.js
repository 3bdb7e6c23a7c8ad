// Each chart: from the data of charts.py and a width to Plotly's traces and layout.
"use strict";

const DAY_MS = 86_400_000;
const ROW_PX = 28;
const EVENT_MARKS = {
  outage: ["x", RED],
  partial_outage: ["diamond", ORANGE],
  step_loss: ["triangle-down", RED],
  data_gap: ["square-open", GREY],
  cleaning: ["triangle-up", GREEN],
  sensor_drift: ["star", INK],
  sensor_fault: ["cross", INK],
  clock_shift: ["circle-open", INK],
};

const known = (values) => values.filter((value) => value !== null);
const scaled = (values, by) => values.map((value) => (value === null ? null : value / by));
const rowsOf = (values) => values.map((_, row) => row);
const pick = (values, rows) => rows.map((row) => values[row]);
const hover = (text) => `${text}<extra></extra>`;

function datesOf({ first_day, steps }) {
  let time = Date.parse(first_day);
  return steps.map((step) => new Date((time += step * DAY_MS)).toISOString().slice(0, 10));
}

// A line through the days, broken where more than a month has no data.
function dailyLine(data, values) {
  const x = [];
  const y = [];
  let silentDays = 0;
  datesOf(data).forEach((date, row) => {
    silentDays += data.steps[row];
    if (values[row] === null) return;
    if (silentDays > 31) x.push(date), y.push(null);
    x.push(date), y.push(values[row]);
    silentDays = 0;
  });
  return { x, y, mode: "lines" };
}

function padded(values, share = 0.08) {
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const pad = (high - low) * share || 1;
  return [low - pad, high + pad];
}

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
    text: rd.map((rate, row) => `${plain(labels[row])}<br>${rate.toFixed(2)} % a year (${low[row]?.toFixed(2)} to ${high[row]?.toFixed(2)})`),
    hoverinfo: "text",
    showlegend: false,
  };
  return { trace, axis: axis("Output lost, % a year", { range, zeroline: true, zerolinecolor: PALE }) };
}

const thresholdLine = (direction, value) => level(direction, value, `Threshold, ${value} % a year`);

function rates(data, width) {
  const rate = rateTrace(data, "x", data.names);
  return {
    traces: [{ ...rate.trace, y: rowsOf(data.names) }],
    layout: {
      height: Math.max(200, 90 + ROW_PX * data.names.length),
      xaxis: rate.axis,
      yaxis: nameAxis(data.names, width),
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
      bars("Within", bins.filter((bin) => bin <= 0), { color: BLUE }),
      bars("Above", bins.filter((bin) => bin > 0), { color: RED }),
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
    type: "line", x0: bar.end, x1: bar.end, y0: row + 0.35, y1: row + 0.65, line: { color: GREY, width: 1 },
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
        marker: { color: bars.map((bar) => colours[bar.kind]), line: { color: bars.map((bar) => colours[bar.kind]), width: 1 } },
        hoverinfo: "skip",
      },
    ],
    layout: {
      height: 60 + 32 * bars.length,
      showlegend: false,
      xaxis: axis("% of what the sunlight allowed", { range: [bottom, top + 1], showgrid: false, ticks: "outside", linecolor: GREY }),
      yaxis: nameAxis(bars.map((bar) => bar.name), Math.max(width, 400)),
      annotations: bars.map(label),
      shapes: bars.slice(0, -1).map(link),
    },
  };
}

// One lane a kind under the chart: a mark where an event starts, and a line while it lasts.
function eventLanes({ events, names }, lastDay) {
  return Object.keys(names).flatMap((kind, lane) => {
    const [symbol, color] = EVENT_MARKS[kind] ?? ["circle", INK];
    const rows = rowsOf(events.kind).filter((row) => events.kind[row] === kind);
    const describe = (row) =>
      `${names[kind]} ${plain(events.inverter_id[row] ?? "")}<br>${events.start_date[row]} to ${events.end_date[row] ?? "now"}`;
    const shared = { yaxis: "y2", legendgroup: kind };
    return [
      {
        ...shared,
        x: rows.flatMap((row) => [events.start_date[row], events.end_date[row] ?? lastDay, null]),
        y: rows.flatMap(() => [lane, lane, null]),
        mode: "lines",
        line: { color, width: 3 },
        hoverinfo: "skip",
        showlegend: false,
      },
      {
        ...shared,
        name: names[kind],
        x: pick(events.start_date, rows),
        y: rows.map(() => lane),
        mode: "markers",
        marker: { symbol, color, size: 8 },
        text: rows.map(describe),
        hoverinfo: "text",
      },
    ];
  });
}

function performanceChart(data, width) {
  const x = datesOf(data);
  const isRatio = "cpr_permille" in data;
  const y = isRatio ? scaled(data.cpr_permille, 10) : scaled(data.energy_wh, 1000);
  const unit = isRatio ? "%" : "kWh";
  const size = x.length < 100 ? 7 : width < NARROW_PX ? 2.5 : 3.5;
  const traces = [
    { name: "Day", x, y, mode: "markers", marker: { size, color: BLUE, opacity: 0.45 }, hovertemplate: hover(`%{x|%-d %b %Y}: %{y:,.1f} ${unit}`) },
  ];
  if (isRatio && known(data.trend_per_10k).length) {
    const trend = dailyLine(data, scaled(data.trend_per_10k, 100));
    traces.push({ name: "Loess trend", ...trend, line: { color: INK, width: 2.5 }, hovertemplate: hover("Trend: %{y:.1f} %") });
  }
  const lanes = Object.keys(data.names).length;
  const lanesPx = lanes ? 8 + 15 * lanes : 0;
  const split = lanesPx / (270 + lanesPx);
  return {
    traces: [...traces, ...eventLanes(data, x.at(-1))],
    layout: {
      height: 340 + lanesPx + (width < NARROW_PX ? 10 * lanes : 0),
      xaxis: dateAxis({ anchor: lanes ? "y2" : "y", range: dayRange(x), ...dayTicks(x) }),
      yaxis: axis(isRatio ? "Performance ratio, %" : "Energy, kWh a day", { domain: [split, 1], fixedrange: dateAxis().fixedrange }),
      yaxis2: { domain: [0, Math.max(split, 0.01)], range: [lanes - 0.3, -0.9], visible: false, fixedrange: true },
    },
  };
}

function dayRange(dates) {
  const [first, last] = [Date.parse(dates[0]), Date.parse(dates.at(-1))];
  const pad = Math.max((last - first) / 80, DAY_MS / 2);
  return [first - pad, last + pad].map((time) => new Date(time).toISOString().slice(0, 16));
}

// Left to itself, Plotly marks hours on a record of a few days.
function dayTicks(dates) {
  const short = Date.parse(dates.at(-1)) - Date.parse(dates[0]) < 7 * DAY_MS;
  return short ? { dtick: DAY_MS, tickformat: "%-d %b<br>%Y" } : {};
}

function monthAxis(months) {
  const times = months.map(Date.parse);
  const range = [times[0] - 20 * DAY_MS, times.at(-1) + 20 * DAY_MS];
  return dateAxis({ range, hoverformat: "%b %Y", ...(months.length < 7 && { dtick: "M1", tickformat: "%b<br>%Y" }) });
}

function dirt(data) {
  const dates = datesOf(data);
  const marks = (name, symbol, color, logged) => {
    const x = data.start_date.filter((_, row) => Boolean(data.ticketed[row]) === logged);
    return { name, x, y: x.map(() => 0), mode: "markers", marker: { symbol, color, size: 8 }, cliponaxis: false, hovertemplate: hover(`${name}, %{x|%-d %b %Y}`) };
  };
  const loss = dailyLine(data, scaled(data.dirt_permille, 10));
  return {
    traces: [
      { name: "Loss", ...loss, line: { color: ORANGE, width: 1.5 }, hovertemplate: hover("%{x|%-d %b %Y}: %{y:.1f} %") },
      marks("Rain or unlogged wash", "triangle-up", GREEN, false),
      marks("Logged wash", "square", BLUE, true),
    ],
    layout: { height: 250, xaxis: dateAxis({ range: dayRange(dates) }), yaxis: axis("Output lost, %", { rangemode: "tozero" }) },
  };
}

function dirtMonthly(data) {
  return {
    traces: [{ type: "bar", x: data.month, y: data.soiling_loss_pct, marker: { color: ORANGE }, hovertemplate: hover("%{x}: %{y:.1f} %") }],
    layout: { height: 230, showlegend: false, xaxis: monthAxis(data.month), yaxis: axis("Output lost, %") },
  };
}

function life(data, width) {
  const ahead = rowsOf(data.date).filter((row) => data.forecast_pct[row] !== null);
  const x = pick(data.date, ahead);
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip" };
  const figure = hover("%{x|%b %Y}: %{y:.1f} %");
  const levels = [
    ["Warning", data.warning_pct, "dot", ORANGE],
    ["End of life", data.end_of_life_pct, "dash", RED],
  ].filter(([, value]) => value !== null);
  // What the forecast does far below the end of life is of no interest.
  const shown = [...known(data.measured_pct), ...pick(data.forecast_pct, ahead.slice(0, 1)), ...levels.map(([, value]) => value), 100];
  return {
    traces: [
      { ...edge, y: pick(data.low_pct, ahead), showlegend: false },
      { ...edge, name: "95 % band", y: pick(data.high_pct, ahead), fill: "tonexty", fillcolor: "#d5e3f2" },
      { name: "Forecast", x, y: pick(data.forecast_pct, ahead), mode: "lines", line: { color: BLUE, width: 2 }, hovertemplate: figure },
      { name: "Measured", x: data.date, y: data.measured_pct, mode: "markers", marker: { color: INK, size: 4 }, hovertemplate: figure },
    ],
    layout: {
      height: width < NARROW_PX ? 320 : 300,
      xaxis: dateAxis(),
      yaxis: axis("% of initial power", { range: padded(shown, 0.15) }),
      shapes: levels.map(([name, value, dash, color]) => level("y", value, name, dash, color)),
    },
  };
}

function inverters(data, width) {
  const difference = data.relative_yield_pct.map((value) => value - 100);
  const reach = 1.35 * Math.max(4, ...difference.map(Math.abs));
  return {
    traces: [
      {
        type: "bar",
        orientation: "h",
        x: difference,
        y: rowsOf(difference),
        width: 0.6,
        marker: { color: data.status.map((status) => (status === "ok" ? BLUE : ORANGE)) },
        texttemplate: "%{x:+.1f} %",
        textposition: "outside",
        cliponaxis: false,
        hoverinfo: "skip",
      },
    ],
    layout: {
      height: 60 + 24 * difference.length,
      showlegend: false,
      xaxis: axis("% more or less than the median", { range: [-reach, reach], zeroline: true, zerolinecolor: GREY }),
      yaxis: nameAxis(data.inverter_id, width),
    },
  };
}

function availability(data) {
  const { energy_availability_pct: energy, time_availability_pct: time, guarantee } = data;
  const series = (name, y, color, symbol, dash) => ({
    name, x: data.month, y, mode: "lines+markers", marker: { symbol, size: 6 }, line: { color, dash, width: 1.5 },
    hovertemplate: hover(`${name}, %{x}: %{y:.1f} %`),
  });
  return {
    traces: [series("By time", time, GREY, "square-open", "dot"), series("By energy", energy, BLUE, "circle", "solid")],
    layout: {
      height: 250,
      xaxis: monthAxis(data.month),
      yaxis: axis("Availability, %", { range: padded(known([...energy, ...time, guarantee, 96, 100])) }),
      shapes: guarantee === null ? [] : [level("y", guarantee, `Guarantee, ${guarantee} %`)],
    },
  };
}

function failures(data, width) {
  const bars = (name, x, marker, format) => ({
    type: "bar", orientation: "h", name, x, y: rowsOf(x), marker, hoverinfo: "skip",
    text: x.map((value) => value?.toFixed(format) ?? ""), textposition: "outside", constraintext: "none", cliponaxis: false,
  });
  const traces = [bars("Observed", data.failures, { color: BLUE }, 0)];
  if (known(data.expected_failures).length) {
    traces.push(bars("Predicted", data.expected_failures, { color: "white", line: { color: BLUE, width: 1 } }, 2));
  }
  const most = Math.max(1, ...known([...data.failures, ...data.expected_failures]));
  return {
    traces,
    layout: {
      height: 90 + (10 + 12 * traces.length) * data.names.length,
      showlegend: traces.length > 1,
      xaxis: axis("Failures", { range: [0, 1.15 * most], ...(most < 6 && { dtick: 1 }) }),
      yaxis: nameAxis(data.names, Math.max(width, 400)),
    },
  };
}

function survival({ lines }) {
  const styles = [[INK, "solid", 3], [BLUE, "dash", 1.5], [ORANGE, "dot", 2], [GREEN, "dashdot", 1.5]];
  return {
    traces: lines.map((line, rank) => {
      const [color, dash, width] = styles[rank];
      const y = scaled(line.reliability, 0.01);
      return { name: plain(line.name), x: line.years, y, mode: "lines", line: { color, dash, width }, hovertemplate: hover("%{y:.1f} % after %{x:.1f} years") };
    }),
    layout: { height: 320, xaxis: axis("Years"), yaxis: axis("Chance of no failure, %", { range: [-2, 102] }) },
  };
}

function plan(data) {
  const groupOf = (row) => (data.severity[row] === "safety" ? "safety" : data.verdict[row]);
  const labelled = data.finding_id.length <= 20;
  const defects = (group, name, symbol, color) => {
    const rows = rowsOf(data.finding_id).filter((row) => groupOf(row) === group);
    return {
      name,
      x: pick(data.east_m, rows),
      y: pick(data.north_m, rows),
      text: pick(data.finding_id, rows).map(plain),
      mode: labelled ? "markers+text" : "markers",
      textposition: "top center",
      marker: { symbol, color, size: 11 },
      hoverinfo: "text",
    };
  };
  const zoom = { fixedrange: dateAxis().fixedrange };
  return {
    traces: [
      { name: "Camera", x: data.camera.east_m, y: data.camera.north_m, mode: "markers", marker: { symbol: "cross-thin-open", color: GREY, size: 7 }, hoverinfo: "skip" },
      defects("watch", "Watch", "circle-open", BLUE),
      defects("faulty", "Faulty", "diamond", ORANGE),
      defects("safety", "Safety risk", "triangle-up", RED),
    ],
    layout: { height: 380, xaxis: axis("East, m", zoom), yaxis: axis("North, m", { ...zoom, scaleanchor: "x" }) },
  };
}

drawCharts({
  rates, histogram, history: rateHistory, waterfall, performance: performanceChart, dirt, dirtMonthly,
  life, inverters, availability, failures, survival, plan,
});
