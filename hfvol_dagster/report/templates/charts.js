// Draws the figures of the page's JSON, each with a legend of buttons that wraps on a phone and works by keyboard.
(async () => {
  const { days, figures } = JSON.parse(document.getElementById("figures").textContent);
  const plots = [...document.querySelectorAll(".plot")];
  const DASHES = { dash: "6 3", dot: "2 2", dashdot: "6 2 2 2", longdash: "10 3" };
  const GLYPHS = { "x": "✖", "diamond": "◆", "triangle-right": "▶", "triangle-left": "◀", "star": "★", "cross": "✚",
    "line-ns": "▮", "circle-open": "○" };
  const AXIS = { automargin: true, gridcolor: "#e8ebef", linecolor: "#98a2af", zeroline: false };
  const CONFIG = { displaylogo: false, showTips: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] };

  const MONTHS = { "1m": 1, "3m": 3, "6m": 6, "1y": 12, "5y": 60 };

  const plain = (label) => label.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

  function svg(name, attributes, ...children) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", name);
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    element.append(...children);
    return element;
  }

  function swatch({ line, marker, fill }) {
    const icon = line
      ? svg("path", { d: "M0 6H24", stroke: line.color, "stroke-width": fill ? 10 : 2.5,
          "stroke-dasharray": DASHES[line.dash] ?? "none" })
      : svg("text", { x: 6, y: 10, "font-size": 12, "text-anchor": "middle", fill: marker.color },
          GLYPHS[marker.symbol] ?? "●");
    return svg("svg", { width: line ? 24 : 12, height: 12, "aria-hidden": true }, icon);
  }

  function addLegend(plot, traces) {
    const legend = plot.previousElementSibling, others = document.createElement("div");
    const ranked = [...traces.entries()].sort(([, a], [, b]) => (a.legendrank ?? -1) - (b.legendrank ?? -1));
    for (const [index, trace] of ranked.filter(([, trace]) => trace.showlegend !== false)) {
      const button = document.createElement("button");
      button.append(swatch(trace), plain(trace.name));
      button.setAttribute("aria-pressed", trace.visible !== false);
      button.onclick = () => {
        const visible = button.getAttribute("aria-pressed") === "false";
        button.setAttribute("aria-pressed", visible);
        Plotly.restyle(plot, { visible }, [index]);
      };
      (trace.visible === false ? others : legend).append(button);
    }
    if (others.children.length) {
      const details = document.createElement("details"), summary = document.createElement("summary");
      summary.textContent = `${others.children.length} more`;
      details.append(summary, others);
      legend.append(details);
    }
  }

  // The range of a y axis that fits its shown values between two dates. Plotly's own would fit all dates.
  function fitted(plot, axis, first, last) {
    let low = Infinity, high = -Infinity;
    for (const { x, y, yaxis = "y", visible } of plot.data) {
      if (visible === false || yaxis !== axis.replace("axis", "")) continue;
      for (const [day, value] of y.entries()) {
        if (value !== null && x[day] >= first && x[day] <= last) [low, high] = [Math.min(low, value), Math.max(high, value)];
      }
    }
    const { rangemode, type } = plot.layout[axis], room = 0.06 * (high - low);
    if (!(room > 0) || type === "log") return { [`${axis}.autorange`]: true };
    return { [`${axis}.range`]: [rangemode === "tozero" && low >= 0 ? 0 : low - room, high + room] };
  }

  function addRanges(plot, [first, last]) {
    const before = (months) => {
      const date = new Date(last);
      date.setUTCMonth(date.getUTCMonth() - months);
      return date.toISOString().slice(0, 10);
    };
    const starts = Object.entries(MONTHS).map(([name, months]) => [name, before(months)]).filter(([, start]) => start > first);
    if (!starts.length) return;
    const group = document.createElement("span"), axes = ["yaxis", "yaxis2"].filter((axis) => plot.layout[axis]);
    group.className = "ranges";
    const buttons = [...starts, ["All", first]].map(([name, start]) => {
      const button = document.createElement("button");
      button.textContent = name;
      button.onclick = () => Plotly.relayout(plot,
        Object.assign({ "xaxis.range": [start, last] }, ...axes.map((axis) => fitted(plot, axis, start, last))));
      group.append(button);
      return [button, start];
    });
    const mark = () => {
      for (const [button, start] of buttons) button.setAttribute("aria-pressed", plot.layout.xaxis.range[0] === start);
    };
    mark();
    plot.on("plotly_relayout", mark);
    // A line that is switched on may lie outside the fitted range.
    plot.on("plotly_restyle", () => plot.layout.yaxis.autorange || group.querySelector("[aria-pressed=true]")?.click());
    plot.previousElementSibling.append(group);
  }

  async function draw(plot) {
    const { traces, layout } = figures[plot.dataset.figure];
    for (const trace of traces) if (trace.x === "days") trace.x = days;
    addLegend(plot, traces);
    const overTime = layout.xaxis?.type === "date";
    await Plotly.newPlot(plot, traces, {
      width: plot.clientWidth,
      height: plot.clientHeight,
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3b4554" },
      // Left to find the room for dates itself, Plotly may redraw in a circle.
      margin: overTime ? { l: 64, r: 12, t: 10, b: 42 } : { l: 10, r: 12, t: 10, b: 10 },
      minreducedheight: 16,
      showlegend: false,
      hovermode: "x unified",
      hoverlabel: { namelength: -1 },
      // A finger on a chart scrolls the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      ...layout,
      xaxis: { ...AXIS, showgrid: false, showline: true, ticks: "outside", tickcolor: "#98a2af",
        ...(overTime && { automargin: false, tickangle: 0 }), ...layout.xaxis },
      yaxis: { ...AXIS, ...layout.yaxis },
      ...(layout.yaxis2 && { yaxis2: { ...AXIS, ...layout.yaxis2 } }),
    }, CONFIG);
    if (overTime && layout.xaxis.range) addRanges(plot, layout.xaxis.range);
    plot.classList.add("drawn");
  }

  function fit() {
    for (const plot of plots) {
      // Plotly throws at a width of 0, which a hidden or collapsed window has.
      const width = plot.clientWidth;
      if (width && plot.layout && plot.layout.width !== width) Plotly.relayout(plot, { width });
    }
  }

  function printing(on) {
    document.body.classList.toggle("printing", on);
    for (const details of document.querySelectorAll(".card details, #breaches details, .legend details")) details.open = on;
    fit();
  }

  addEventListener("resize", fit);
  addEventListener("beforeprint", () => printing(true));
  addEventListener("afterprint", () => printing(false));
  for (const plot of plots) await draw(plot);
  fit();
})();
