// Brings a panel's elements up to date in place. Whatever a person has typed, ticked, selected
// or scrolled lives in those elements, and so survives a refresh.

function patch(parent, wanted) {
  const keyed = new Map();
  for (const child of parent.children) if (child.dataset.key) keyed.set(child.dataset.key, child);
  let cursor = parent.firstChild;
  for (const next of [...wanted.childNodes]) {
    const key = next.dataset?.key;
    const found = key ? keyed.get(key) : cursor?.dataset?.key ? null : cursor;
    const alike = found?.nodeName === next.nodeName && found.dataset?.figure === next.dataset?.figure;
    if (!alike) {
      parent.insertBefore(next, cursor);
      continue;
    }
    // To move an element would take its focus and close its menu, so those before it give way.
    while (found !== cursor && inUse(found)) {
      const passed = cursor;
      cursor = cursor.nextSibling;
      parent.append(passed);
    }
    if (found === cursor) cursor = cursor.nextSibling;
    else parent.insertBefore(found, cursor);
    update(found, next);
  }
  while (cursor) {
    const gone = cursor;
    cursor = cursor.nextSibling;
    releaseFigures(gone);
    gone.remove();
  }
}

function inUse(element) {
  return element.matches(":popover-open, :has(:popover-open)") || element.contains(document.activeElement);
}

function update(node, next) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.nodeValue !== next.nodeValue) node.nodeValue = next.nodeValue;
  } else if (!node.dataset.figure && !node.matches(":popover-open") && !node.isEqualNode(next)) {
    for (const { name } of [...node.attributes]) if (!next.hasAttribute(name)) node.removeAttribute(name);
    for (const { name, value } of next.attributes) {
      if (node.getAttribute(name) !== value) node.setAttribute(name, value);
    }
    patch(node, next);
  }
}

function releaseFigures(node) {
  if (node.nodeType !== Node.ELEMENT_NODE) return;
  for (const plot of [node, ...node.querySelectorAll("[data-figure]")]) {
    plot.watcher?.disconnect();
    if (plot.dataset.figure) window.Plotly?.purge(plot);
  }
}
