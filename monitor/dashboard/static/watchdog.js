// A page that has stopped refreshing looks like a healthy plant. This says so, and needs no server.

const SILENT_SECONDS = 20; // the server is connected but has sent nothing
const CLOSED_SECONDS = 3; // the connection is closed

function heard(title) {
  window.plantwatchDog ??= startWatchdog();
  Object.assign(window.plantwatchDog, { at: new Date(), silent: 0, title });
}

function startWatchdog() {
  const dog = { closed: 0 };
  const banner = document.createElement("div");
  banner.className = "pw lost-connection";
  banner.setAttribute("role", "alert");
  banner.hidden = true;
  document.body.append(banner);
  // Ticks are counted, not clock time: a browser slows both these and the refresh in a hidden tab.
  setInterval(() => {
    dog.closed = connectionIsClosed() ? dog.closed + 1 : 0;
    dog.silent += 1;
    const lost = dog.silent >= SILENT_SECONDS || dog.closed >= CLOSED_SECONDS;
    const since = dog.at.toLocaleTimeString("en-GB", { timeZoneName: "short" });
    const text = `No connection to the dashboard. This page stopped at ${since}, and shows no new alarms.`;
    if (lost && banner.textContent !== text) banner.textContent = text;
    banner.hidden = !lost;
    document.body.classList.toggle("frozen", lost);
    document.title = lost ? "NO CONNECTION · plantwatch" : dog.title;
    if (lost && dog.silent % 3 === 0) signInAgainIfAsked();
  }, 1000);
  return dog;
}

async function signInAgainIfAsked() {
  const answer = await askServer();
  if (answer?.status === 401) location.reload();
}
