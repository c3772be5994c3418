// Runs in the page. See session.py.

function rememberToken(data, setTriggerValue) {
  try {
    const before = JSON.parse(sessionStorage.getItem("nlpmix") || "null");
    if (before && before.token !== data.token && before.worth) setTriggerValue("before", before.token);
    sessionStorage.setItem("nlpmix", JSON.stringify(data));
  } catch (storageIsOff) {}
}

// Leaving a field redraws the page, which withdraws its downloads. So a click on one waits for the new page,
// whose files also hold what was typed.
function holdDownloadsUntilRedrawn() {
  const BUTTON = '[data-testid="stDownloadButton"] button';
  const NO_REDRAW_MS = 3000;
  let typedIn = null; // a field whose text the server has not seen
  let sentAt = -Infinity; // when it was sent, until the redraw begins
  let held = false;

  const running = () => document.querySelector('[data-testid="stApp"]').dataset.testScriptState !== "notRunning";
  const unsettled = () => typedIn?.isConnected || running() || performance.now() < sentAt + NO_REDRAW_MS;
  const alike = (label) => [...document.querySelectorAll(BUTTON)].filter((one) => one.textContent === label);

  function sent(event) {
    if (event.target !== typedIn || (event.type === "keydown" && event.key !== "Enter")) return;
    typedIn = null;
    sentAt = performance.now();
  }

  async function clickLater(button) {
    const label = button.textContent;
    const position = alike(label).indexOf(button);
    held = true;
    typedIn?.blur();
    typedIn = null;
    for (let quiet = 0; quiet < 3; quiet = unsettled() ? 0 : quiet + 1) {
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
    held = false;
    (button.isConnected && button.textContent === label ? button : alike(label)[position])?.click();
  }

  // The redraw may move the button before the click ends, so the press counts too.
  function pressed(event) {
    const button = event.target.closest?.(BUTTON);
    if (!button || !event.isTrusted) return;
    if (!held && (event.type === "click" ? unsettled() : typedIn?.isConnected)) clickLater(button);
    if (held && event.type === "click") event.stopPropagation();
  }

  const typed = (event) => {
    if (event.target.matches('[data-testid="stTextInput"] input, [data-testid="stNumberInput"] input')) {
      typedIn = event.target;
    }
  };
  document.addEventListener("input", typed, true);
  for (const kind of ["focusout", "keydown"]) document.addEventListener(kind, sent, true);
  for (const kind of ["mousedown", "click"]) document.addEventListener(kind, pressed, true);
  new MutationObserver(() => running() && (sentAt = -Infinity)).observe(document.body, {
    subtree: true,
    attributeFilter: ["data-test-script-state"],
  });
}

export default function ({ data, setTriggerValue }) {
  rememberToken(data, setTriggerValue);
  if (!window.nlpmixHoldsDownloads) {
    window.nlpmixHoldsDownloads = true;
    holdDownloadsUntilRedrawn();
  }
}
