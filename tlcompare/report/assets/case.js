// The panel for the chosen case.

function metricsTable(detail) {
  const axisUnit = detail.analysis === "ac" ? "Hz" : "s";
  const amount = (key) => (probe) => probe[key] == null ? "" : `${engineering(probe[key], probe.unit)} (${percent(probe[key] / probe.swing)})`;
  const plain = (key) => (probe) => engineering(probe[key], probe.unit);
  const columns = [
    ["probe", (probe) => probe.name],
    ["status", (probe) => stateOf(probe.status)],
    ["swing", (probe) => (probe.flat ? `flat; ${plain("swing")(probe)} stands in` : plain("swing")(probe))],
    ["max error", amount("max_error")],
    ["at", (probe) => engineering(probe.worst_at, axisUnit)],
    ["limit", plain("limit")],
    ["magnitude", plain("max_magnitude_error")],
    ["phase", (probe) => (probe.max_phase_error_deg == null ? "" : `${Number(probe.max_phase_error_deg.toPrecision(3))}°`)],
    ["between", amount("max_error_between")],
    ["its limit", plain("limit_between")],
    ["model's part", (probe) => probe.model_error == null ? "" : percent(probe.model_error / probe.swing)],
    ["simulator's part", (probe) => probe.simulator_error == null ? "" : percent(probe.simulator_error / probe.swing)],
    ["rms", plain("rms_error")],
    ["skew", (probe) => engineering(probe.skew, "s")],
    ["uncertainty", plain("uncertainty")],
  ].filter(([, cell]) => detail.probes.some((probe) => cell(probe) !== ""));
  return simpleTable(columns.map(([heading]) => heading), detail.probes.map((probe) => columns.map(([, cell]) => cell(probe))));
}

function titled(parent, title) {
  return parent.appendChild(element("div", {}, element("h3", {}, title)));
}

function probePlots(panel, detail, first) {
  const probes = detail.probes.filter((probe) => Object.hasOwn(detail.traces, probe.name));
  if (!probes.length) return;
  const tabs = panel.appendChild(element("div", { className: "controls tabs" }));
  const area = panel.appendChild(element("div"));
  const draw = (probe) => {
    clear(area);
    tabs.querySelectorAll("button").forEach((tab) => tab.setAttribute("aria-pressed", tab.textContent === probe.name));
    overlayPlot(area, detail, probe);
    if (detail.response) responsePlot(titled(area, "The model over frequency, solved exactly"), [{ name: "model", detail }], probe.name);
  };
  tabs.append(...probes.map((probe) => element("button", { onclick: () => draw(probe) }, probe.name)));
  const marked = Math.max(...probes.map((probe) => unpack(detail.traces[probe.name].is_sample, Uint8Array).filter(Boolean).length));
  const thinned = marked < detail.samples ? ` The plot shows some of the ${detail.samples.toLocaleString("en")} samples, the worst included.` : "";
  tabs.append(element("span", { className: "quiet" }, `Drag to zoom; double-click to reset.${thinned}`));
  draw(probes.find((probe) => probe.name === first) ?? probes[0]);
}

function showCase(row) {
  const panel = document.getElementById("case");
  const detail = detailOf(row);
  clear(panel);
  panel.append(element("h2", {}, `${row.name}: `, stateOf(row.outcome)));
  const reproduce = [element("h3", {}, "To reproduce"), element("pre", {}, row.command)];
  if (!detail) {
    const figures = row.probe ? `${row.probe} is ${percent(row.error)} off at its samples and ${percent(row.between)} between them. ` : "";
    panel.append(element("p", {}, `${figures}Only the worst cases keep their waveforms here. The command below makes this one's.`), ...reproduce);
    return;
  }
  const simulator = Object.values(detail.simulator).filter((word) => word !== "unknown").join(" ") || "unknown simulator";
  const facts = [`Reference: ${EXTRAS.methods[row.method]}`, simulator, `${row.samples.toLocaleString("en")} samples`];
  if (detail.time_tol) facts.push(`errors are those left after allowing ${engineering(detail.time_tol, "s")} of skew`);
  if (detail.label) panel.append(element("p", {}, detail.label));
  panel.append(element("p", { className: "quiet" }, facts.join(" · ")), ...detail.findings.map(findingBox));
  probePlots(panel, detail, row.probe);
  if (detail.probes.length) panel.append(metricsTable(detail));
  if (detail.line) {
    const pair = panel.appendChild(element("div", { className: "pair" }));
    const [left, right] = [titled(pair, "Bounce diagram, for a step of the source's swing"), titled(pair, "V(x, t), exact")];
    bouncePlot(left, detail.line);
    voltageMap(right, detail.line);
  }
  panel.append(element("h3", {}, "Deck"));
  detail.texts.forEach(([name, text], index) => panel.append(element("details", { open: !index }, element("summary", {}, name), element("pre", {}, text))));
  if (detail.rewrites.length) {
    const rows = detail.rewrites.map(({ where, before, after, reason }) =>
      [where, element("pre", {}, before), element("pre", {}, after || (before && "(left out)")), reason]);
    panel.append(element("h3", {}, "Rewritten for ngspice"), simpleTable(["where", "as written", "as run", "why"], rows, "prose"));
  }
  panel.append(...reproduce);
}
