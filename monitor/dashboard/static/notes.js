// A panel's box for a note. What is typed there stays until the server has stored it.

// Drafts outlast their boxes, which go with a visit to another page or a store that can't be read.
const drafts = (window.plantwatchDrafts ??= new Map());

function noteBox(panel) {
  return panel.querySelector('[name="note"]');
}

function keepDraft(box) {
  if (box.dataset.draft) drafts.set(box.dataset.draft, box.value);
}

function restoreDraft(panel) {
  const box = noteBox(panel);
  if (box && !box.value) box.value = drafts.get(box.dataset.draft) ?? "";
}

function sendNote(panel) {
  const box = noteBox(panel);
  drafts.delete(box?.dataset.draft);
  return (panel.sentNote = box?.value ?? "");
}

// The second half of a double click would store the note again.
function isRepeat(panel, click) {
  return click.detail > 1 && Boolean(panel.sentNote) && panel.sentNote === noteBox(panel)?.value;
}

// Only what was sent goes, for the next note may have been begun since.
function dropSentNote(panel) {
  const box = noteBox(panel);
  if (box && panel.sentNote && box.value.startsWith(panel.sentNote)) {
    box.setRangeText("", 0, panel.sentNote.length);
    keepDraft(box);
  }
  panel.sentNote = "";
}
