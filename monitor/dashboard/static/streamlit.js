// All that the scripts know of Streamlit's internals, as streamlit.css is for the styles.
// pyproject.toml allows only the versions with which the browser tests have passed.

// Streamlit reruns the page when the history moves. Setting st.query_params on the server won't
// do for a link: a refresh that is already on its way carries the old address, and undoes it.
function announceAddress() {
  window.dispatchEvent(new PopStateEvent("popstate"));
}

function scrollToTop() {
  document.querySelector('[data-testid="stMain"]')?.scrollTo(0, 0);
}

function connectionIsClosed() {
  const state = document.querySelector("[data-test-connection-state]")?.dataset.testConnectionState;
  return Boolean(state) && state !== "CONNECTED";
}

function askServer() {
  return fetch("_stcore/health").catch(() => null);
}
