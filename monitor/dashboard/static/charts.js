// Draws the figures that monitor.dashboard.figures describes, in the dashboard and the report.

const PLOT_CONFIG = {
  displayModeBar: false,
  responsive: false,
  showTips: false,
  showAxisDragHandles: false,
  typesetMath: false,
};

function drawFigure(element, figure, config = {}) {
  // A timeline's strips share their coordinates, which are sent once.
  const shared = figure.shared && {
    points: figure.shared,
    pairs: figure.shared.flatMap((place) => [place, place]),
  };
  const data = figure.data.map((trace) => {
    if (typeof trace.x === "string") return { ...trace, x: shared[trace.x] };
    if (!trace.x?.runs) return trace;
    const runs = trace.x.runs.map((ends) => figure.shared.slice(...ends));
    return { ...trace, x: runs.flatMap((run) => [...run, ...[...run].reverse(), null]) };
  });
  element.style.height = `${figure.layout.height}px`;
  const layout = { ...figure.layout, width: element.clientWidth || 600 };
  return Plotly.react(element, data, layout, { ...PLOT_CONFIG, ...config });
}

// Paper is narrower than the window, and no resize is announced. A view box lets a figure shrink.
function fitToPaper() {
  for (const svg of document.querySelectorAll(".main-svg")) {
    svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
    window.addEventListener("afterprint", () => svg.removeAttribute("viewBox"), { once: true });
  }
}

function followWidth(element) {
  const observer = new ResizeObserver(() => {
    if (!element.isConnected) return observer.disconnect();
    const width = element.clientWidth;
    if (width && element.layout && width !== element.layout.width) Plotly.relayout(element, { width });
  });
  observer.observe(element);
}
