// Draws a report's figures one at a time, so that the first can be read while the rest are made.

window.addEventListener("beforeprint", fitToPaper);

(async () => {
  const figures = JSON.parse(document.getElementById("figures").textContent);
  for (const element of document.querySelectorAll("[data-figure]")) {
    await drawFigure(element, JSON.parse(figures[element.dataset.figure]), { doubleClick: "reset" });
    followWidth(element);
    element.dataset.drawn = "yes";
    await new Promise((resolve) => setTimeout(resolve));
  }
})();
