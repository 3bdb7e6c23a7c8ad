// Charts of a plant's days, months and years to come.
"use strict";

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
    const points = silentDays > 31 ? [null, values[row]] : [values[row]];
    x.push(...points.map(() => date));
    y.push(...points);
    silentDays = 0;
  });
  return { x, y, mode: "lines" };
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
  return dateAxis({
    range,
    hoverformat: "%b %Y",
    ...(months.length < 7 && { dtick: "M1", tickformat: "%b<br>%Y" }),
  });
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

// The range of nearly all days, with room to spare: a few wild ones must not flatten the rest.
function usualRange(values) {
  const sorted = known(values).sort((a, b) => a - b);
  const spared = Math.floor(sorted.length / 100);
  const [low, high] = padded([sorted[spared], sorted.at(-1 - spared)], 0.6);
  return [Math.max(low, sorted[0]), Math.min(high, sorted.at(-1))];
}

function dayTraces(x, y, unit, size) {
  const [low, high] = usualRange(y);
  const days = rowsOf(y).filter((row) => y[row] !== null);
  const isOff = (row) => y[row] < low || y[row] > high;
  const trace = (name, rows, marker) => ({
    name,
    x: pick(x, rows),
    y: pick(y, rows).map((value) => Math.min(Math.max(value, low), high)),
    customdata: pick(y, rows),
    mode: "markers",
    marker: { color: BLUE, ...marker },
    hovertemplate: hover(`%{x|%-d %b %Y}: %{customdata:,.1f} ${unit}`),
  });
  return [
    trace(
      "Day",
      days.filter((row) => !isOff(row)),
      { size, opacity: 0.45 },
    ),
    trace("Off the scale", days.filter(isOff), { size: 7, symbol: "diamond-tall-open" }),
  ];
}

function performanceChart(data, width) {
  const x = datesOf(data);
  const isRatio = "cpr_permille" in data;
  const y = isRatio ? scaled(data.cpr_permille, 10) : scaled(data.energy_wh, 1000);
  const unit = isRatio ? "%" : "kWh";
  const size = x.length < 100 ? 7 : width < NARROW_PX ? 2.5 : 3.5;
  const traces = dayTraces(x, y, unit, size);
  if (isRatio && known(data.trend_per_10k).length) {
    const trend = dailyLine(data, scaled(data.trend_per_10k, 100));
    traces.push({
      name: "Loess trend",
      ...trend,
      line: { color: INK, width: 2.5 },
      hovertemplate: hover("Trend: %{y:.1f} %"),
    });
  }
  const lanes = Object.keys(data.names).length;
  const lanesPx = lanes ? 8 + 15 * lanes : 0;
  const split = lanesPx / (270 + lanesPx);
  return {
    traces: [...traces, ...eventLanes(data, x.at(-1))],
    layout: {
      height: 340 + lanesPx + (width < NARROW_PX ? 10 * lanes : 0),
      xaxis: dateAxis({ anchor: lanes ? "y2" : "y", range: dayRange(x), ...dayTicks(x) }),
      yaxis: axis(isRatio ? "Performance ratio, %" : "Energy, kWh a day", {
        domain: [split, 1],
        fixedrange: dateAxis().fixedrange,
      }),
      yaxis2: {
        domain: [0, Math.max(split, 0.01)],
        range: [lanes - 0.3, -0.9],
        visible: false,
        fixedrange: true,
      },
    },
  };
}

function dirt(data) {
  const dates = datesOf(data);
  const marks = (name, symbol, color, logged) => {
    const x = data.start_date.filter((_, row) => Boolean(data.ticketed[row]) === logged);
    return {
      name,
      x,
      y: x.map(() => 0),
      mode: "markers",
      marker: { symbol, color, size: 8 },
      cliponaxis: false,
      hovertemplate: hover(`${name}, %{x|%-d %b %Y}`),
    };
  };
  const loss = dailyLine(data, scaled(data.dirt_permille, 10));
  return {
    traces: [
      {
        name: "Loss",
        ...loss,
        line: { color: ORANGE, width: 1.5 },
        hovertemplate: hover("%{x|%-d %b %Y}: %{y:.1f} %"),
      },
      marks("Rain or unlogged wash", "triangle-up", GREEN, false),
      marks("Logged wash", "square", BLUE, true),
    ],
    layout: {
      height: 250,
      xaxis: dateAxis({ range: dayRange(dates) }),
      yaxis: axis("Output lost, %", { rangemode: "tozero" }),
    },
  };
}

function dirtMonthly(data) {
  return {
    traces: [
      {
        type: "bar",
        x: data.month,
        y: data.soiling_loss_pct,
        marker: { color: ORANGE },
        hovertemplate: hover("%{x}: %{y:.1f} %"),
      },
    ],
    layout: {
      height: 230,
      showlegend: false,
      xaxis: monthAxis(data.month),
      yaxis: axis("Output lost, %"),
    },
  };
}

function availability(data) {
  const { energy_availability_pct: energy, time_availability_pct: time, guarantee } = data;
  const series = (name, y, color, symbol, dash) => ({
    name,
    x: data.month,
    y,
    mode: "lines+markers",
    marker: { symbol, size: 6 },
    line: { color, dash, width: 1.5 },
    hovertemplate: hover(`${name}, %{x}: %{y:.1f} %`),
  });
  return {
    traces: [
      series("By time", time, GREY, "square-open", "dot"),
      series("By energy", energy, BLUE, "circle", "solid"),
    ],
    layout: {
      height: 250,
      xaxis: monthAxis(data.month),
      yaxis: axis("Availability, %", {
        range: padded(known([...energy, ...time, guarantee, 96, 100])),
      }),
      shapes: guarantee === null ? [] : [level("y", guarantee, `Guarantee, ${guarantee} %`)],
    },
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
  const shown = [
    ...known(data.measured_pct),
    ...pick(data.forecast_pct, ahead.slice(0, 1)),
    ...levels.map(([, value]) => value),
    100,
  ];
  return {
    traces: [
      { ...edge, y: pick(data.low_pct, ahead), showlegend: false },
      {
        ...edge,
        name: "95 % band",
        y: pick(data.high_pct, ahead),
        fill: "tonexty",
        fillcolor: "#d5e3f2",
      },
      {
        name: "Forecast",
        x,
        y: pick(data.forecast_pct, ahead),
        mode: "lines",
        line: { color: BLUE, width: 2 },
        hovertemplate: figure,
      },
      {
        name: "Measured",
        x: data.date,
        y: data.measured_pct,
        mode: "markers",
        marker: { color: INK, size: 4 },
        hovertemplate: figure,
      },
    ],
    layout: {
      height: width < NARROW_PX ? 320 : 300,
      xaxis: dateAxis(),
      yaxis: axis("% of initial power", { range: padded(shown, 0.15) }),
      shapes: levels.map(([name, value, dash, color]) => level("y", value, name, dash, color)),
    },
  };
}

drawCharts({ performance: performanceChart, dirt, dirtMonthly, availability, life });
