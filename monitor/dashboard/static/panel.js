// The Streamlit component that shows a view: its HTML, its figures, and what is clicked in them.

const ZOOM_WAIT = 10000; // ms for which a zoom is kept against figures of the earlier stretch

function loadPlotly() {
  window.plantwatchPlotly ??= new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = "plantwatch/plotly.js";
    script.onload = resolve;
    script.onerror = () => reject((window.plantwatchPlotly = null));
    document.head.append(script);
  });
  return window.plantwatchPlotly;
}

// A link needs no reload, and Back works.
function go(address) {
  const place = (query) => ["page", "unit", "alarm", "series", "only"].map((key) => query.get(key)).join();
  const elsewhere = place(new URLSearchParams(address)) !== place(new URLSearchParams(location.search));
  history.pushState(null, "", address === "?" ? location.pathname : address);
  announceAddress();
  if (elsewhere) scrollToTop();
}

function zoomTo(plot, ends) {
  const query = new URLSearchParams(location.search);
  for (const key of ["from", "to", "span", "start", "end"]) query.delete(key);
  ends.forEach((end, index) => query.set(["from", "to"][index], Math.round(position(end, plot.knots))));
  plot.zoomedAt = Date.now();
  go(`?${query}`);
}

// The drag chose a stretch, so the zoom that Plotly made of it is undone.
function mark(plot, ends, panel) {
  panel.send({ name: "mark", value: ends.map((end) => Math.round(position(end, plot.knots))).join(" ") });
  drawFigure(plot, JSON.parse(plot.text), { doubleClick: false });
}

// From an axis's wall-clock text to milliseconds in UTC. A row is its own position.
function position(end, knots) {
  if (!knots.length) return end;
  const [day, time = "00"] = end.split(/[ T]/);
  const wall = Date.parse(`${day}T${time.includes(":") ? time : `${time}:00`}Z`);
  return wall - (knots.findLast(([from]) => from <= wall) ?? knots[0])[1];
}

function listen(plot, panel) {
  plot.addEventListener("pointerdown", () => {
    plot.held = true;
    const release = () => setTimeout(() => (plot.held = false), 300);
    for (const name of ["pointerup", "pointercancel"]) window.addEventListener(name, release, { once: true });
  });
  plot.on("plotly_relayout", (change) => {
    if (plot.knots && Object.keys(change).some((key) => /^xaxis\d*\.range/.test(key))) {
      const marking = (plot.parentElement.dataset.drag ?? "zoom") !== "zoom";
      (marking ? mark : zoomTo)(plot, plot.layout.xaxis.range, panel);
    }
  });
  plot.on("plotly_doubleclick", () => plot.knots && zoomTo(plot, []));
  plot.on("plotly_click", ({ points, event }) => {
    const height = event.clientY - plot.getBoundingClientRect().top;
    const under = ({ yaxis }) => height >= yaxis._offset && height <= yaxis._offset + yaxis._length;
    const point = points.find((each) => each.data.meta && under(each));
    const { alarms, tags } = point?.data.meta ?? {};
    if (alarms) go(`?alarm=${alarms[point.pointIndex]}`);
    if (tags) panel.send({ name: "tag", value: tags[point.pointIndex[0]] });
  });
  followWidth(plot);
}

// A lazy plot is drawn while it is in the window, and for printing. Until then it holds its place.
function drawWhenSeen(plot, panel) {
  if (plot.seen) return draw(plot, panel);
  if (plot.watcher) return;
  plot.style.height = `${JSON.parse(panel.data.figures[plot.dataset.figure]).layout.height}px`;
  plot.watcher = new IntersectionObserver((changes) => {
    plot.seen = changes.at(-1).isIntersecting;
    if (plot.seen) draw(plot, panel);
  });
  plot.watcher.observe(plot);
}

window.addEventListener("beforeprint", () => {
  for (const plot of document.querySelectorAll("[data-lazy]")) draw(plot, plot.closest(".pw"));
  fitToPaper();
});

async function draw(plot, panel) {
  if (!window.Plotly) await loadPlotly(); // printing waits for no promise
  const { figures, address } = panel.data;
  const text = figures[plot.dataset.figure];
  const outdated = address === plot.address && Date.now() - plot.zoomedAt < ZOOM_WAIT;
  if (!text || !plot.isConnected || outdated) return;
  if (plot.held) return setTimeout(draw, 200, plot, panel);
  if (text !== plot.text || plot.zoomedAt) {
    const figure = JSON.parse(text);
    const fresh = !plot.text;
    Object.assign(plot, { text, knots: figure.knots, zoomedAt: 0 });
    await drawFigure(plot, figure, { doubleClick: false });
    if (fresh) listen(plot, panel);
  }
  plot.address = plot.dataset.drawn = address;
}

function chosen(panel) {
  return [...panel.querySelectorAll('[name="chosen"]:checked')].map((box) => Number(box.value));
}

function showChoice(panel) {
  const count = chosen(panel).length;
  for (const button of panel.querySelectorAll("[data-needs-choice]")) button.disabled = !count;
  const all = panel.querySelector('[name="all"]');
  if (all) all.checked = count > 0 && count === panel.querySelectorAll('[name="chosen"]').length;
}

function onClick(panel, event) {
  const link = event.target.closest('a[href^="?"]');
  if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    go(link.getAttribute("href"));
  }
  if (event.target.name === "all") {
    for (const box of panel.querySelectorAll('[name="chosen"]')) box.checked = event.target.checked;
  }
  const button = event.target.closest("[data-send]");
  if (button && !isRepeat(panel, event) && (!button.dataset.confirm || confirm(button.dataset.confirm))) {
    const note = sendNote(panel);
    button.closest(":popover-open")?.hidePopover();
    const changed = [...panel.querySelectorAll("[data-field]")].filter((box) => box.value.trim() !== box.dataset.was);
    const fields = Object.fromEntries(changed.map((box) => [box.dataset.field, box.value.trim()]));
    panel.send({ name: button.dataset.send, value: button.value, ids: chosen(panel), note, fields });
  }
  showChoice(panel);
}

function onSubmit(event) {
  const form = event.target;
  if (!form.dataset.go) return;
  event.preventDefault();
  form.hidePopover();
  go(`${form.dataset.go}&${new URLSearchParams(new FormData(form))}`);
  form.reset();
}

// Besides a view, `data` may hold the count of `stored` notes, and `reload` after a sign-out.
// The bar's has the `beat` of each refresh, the `page` to uncover and a `goTo` address.
export default function ({ data, parentElement, setTriggerValue }) {
  if (data.reload) signInAgainIfAsked();
  let panel = parentElement.querySelector(":scope > .pw");
  if (!panel) {
    panel = parentElement.appendChild(document.createElement("div"));
    panel.className = "pw";
    panel.addEventListener("click", (event) => onClick(panel, event));
    panel.addEventListener("submit", onSubmit);
    panel.addEventListener("input", keepDraft);
  }
  const before = panel.data;
  Object.assign(panel, { data, send: (event) => setTriggerValue("event", event) });
  if (data.html !== before?.html) {
    const wanted = document.createElement("template");
    wanted.innerHTML = data.html;
    patch(panel, wanted.content);
  }
  showDraft(panel, data.stored);
  showChoice(panel);
  for (const plot of panel.querySelectorAll("[data-figure]")) ("lazy" in plot.dataset ? drawWhenSeen : draw)(plot, panel);
  const title = panel.querySelector("[data-title]")?.dataset.title;
  if (title && data.beat !== before?.beat) {
    heard(title);
    Object.assign(document.body.dataset, { page: data.page, address: data.address, beat: data.beat });
    if (data.goTo && data.goTo !== location.search) go(data.goTo);
    setTimeout(loadPlotly, 500); // ready before the first figure is asked for
  }
}
