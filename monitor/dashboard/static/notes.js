// A panel's box for a note. What is typed there stays until the server has stored it.

// Drafts outlast their boxes, which go with a visit to another page or a store that can't be read.
function draftOf(box) {
  const drafts = (window.plantwatchDrafts ??= {});
  return (drafts[box.dataset.draft] ??= { text: "", sent: "" });
}

function noteBox(panel) {
  return panel.querySelector("[data-draft]");
}

function keepDraft({ target }) {
  if (target.dataset.draft) draftOf(target).text = target.value;
}

function sendNote(panel) {
  const box = noteBox(panel);
  return box ? (draftOf(box).sent = box.value) : "";
}

// The second half of a double click would store the note again.
function isRepeat(panel, click) {
  const box = noteBox(panel);
  return click.detail > 1 && Boolean(box?.value) && box.value === draftOf(box).sent;
}

// `stored` counts the notes that the server took. Only what was sent goes, for the next note may
// have been begun since.
function showDraft(panel, stored) {
  const box = noteBox(panel);
  if (!box) return;
  const draft = draftOf(box);
  if (!box.value) box.value = draft.text;
  if (stored > draft.stored) {
    if (box.value.startsWith(draft.sent)) box.setRangeText("", 0, draft.sent.length);
    Object.assign(draft, { text: box.value, sent: "" });
  }
  draft.stored = stored;
}
