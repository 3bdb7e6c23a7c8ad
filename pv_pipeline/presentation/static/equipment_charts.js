// Charts of a plant's inverters, components and defective modules.
"use strict";

function inverters(data, width) {
  const difference = data.relative_yield_pct.map(
    (value) => Math.round(10 * (value - 100)) / 10 || 0,
  );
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
        text: difference.map((value) => `${value > 0 ? "+" : ""}${value.toFixed(1)} %`),
        textposition: "outside",
        cliponaxis: false,
        hoverinfo: "skip",
      },
    ],
    layout: {
      height: 60 + 24 * difference.length,
      showlegend: false,
      xaxis: axis("% more or less than the median", {
        range: [-reach, reach],
        zeroline: true,
        zerolinecolor: GREY,
      }),
      yaxis: nameAxis(data.inverter_id, width),
    },
  };
}

function failures(data, width) {
  const bars = (name, x, marker, format) => ({
    type: "bar",
    orientation: "h",
    name,
    x,
    y: rowsOf(x),
    marker,
    hoverinfo: "skip",
    text: x.map((value) => value?.toFixed(format) ?? ""),
    textposition: "outside",
    constraintext: "none",
    cliponaxis: false,
  });
  const traces = [bars("Observed", data.failures, { color: BLUE }, 0)];
  if (known(data.expected_failures).length) {
    traces.push(
      bars(
        "Predicted",
        data.expected_failures,
        { color: "white", line: { color: BLUE, width: 1 } },
        2,
      ),
    );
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

// Until failure is all but certain.
function yearsOfInterest({ years, reliability }) {
  return years.find((_, row) => reliability[row] < 0.01) ?? years.at(-1);
}

function survival({ lines }) {
  const styles = [
    [INK, "solid", 3],
    [BLUE, "dash", 1.5],
    [ORANGE, "dot", 2],
    [GREEN, "dashdot", 1.5],
  ];
  return {
    traces: lines.map((line, rank) => {
      const [color, dash, width] = styles[rank];
      const y = scaled(line.reliability, 0.01);
      return {
        name: plain(line.name),
        x: line.years,
        y,
        mode: "lines",
        line: { color, dash, width },
        hovertemplate: hover("%{y:.1f} % after %{x:.1f} years"),
      };
    }),
    layout: {
      height: 320,
      xaxis: axis("Years", { range: [0, Math.max(...lines.map(yearsOfInterest))] }),
      yaxis: axis("Chance of no failure, %", { range: [-2, 102] }),
    },
  };
}

function plan(data) {
  const groupOf = (row) => (data.severity[row] === "safety" ? "safety" : data.verdict[row]);
  const labelled = data.finding_id.length <= 40;
  const defects = (group, name, symbol, color) => {
    const rows = rowsOf(data.finding_id).filter((row) => groupOf(row) === group);
    return {
      name,
      x: pick(data.east_m, rows),
      y: pick(data.north_m, rows),
      text: pick(data.number, rows),
      hovertext: pick(data.finding_id, rows).map(plain),
      cliponaxis: false,
      mode: labelled ? "markers+text" : "markers",
      textposition: "top center",
      marker: { symbol, color, size: 11 },
      hoverinfo: "text",
    };
  };
  // Margins that follow the labels never settle between two axes of one scale.
  const zoom = { fixedrange: dateAxis().fixedrange, automargin: false };
  return {
    traces: [
      {
        name: "Camera",
        x: data.camera.east_m,
        y: data.camera.north_m,
        mode: "markers",
        marker: { symbol: "cross-thin-open", color: GREY, size: 7 },
        hoverinfo: "skip",
      },
      defects("watch", "Watch", "circle-open", BLUE),
      defects("faulty", "Faulty", "diamond", ORANGE),
      defects("safety", "Safety risk", "triangle-up", RED),
    ],
    layout: {
      height: 380,
      margin: { l: 64, r: 12, t: 24, b: 48 },
      xaxis: axis("East, m", zoom),
      yaxis: axis("North, m", { ...zoom, scaleanchor: "x" }),
    },
  };
}

drawCharts({ inverters, failures, survival, plan });
