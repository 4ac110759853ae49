// What every page does: stay up to date, send its forms, take a dropped file, and follow the theme.
const REFRESH_MS = 1000, PATIENCE_MS = 4000;
const byId = (id) => document.getElementById(id);

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  dispatchEvent(new Event("themechange"));
}
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const followTheme = () => setTheme(localStorage.theme ?? (prefersDark.matches ? "dark" : "light"));
prefersDark.addEventListener("change", followTheme);
followTheme();
byId("theme").onclick = () => {
  localStorage.theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
  followTheme();
};

// The server escapes all text, so its HTML is the only HTML that ever enters the page.
let isPressing = false;
addEventListener("pointerdown", () => (isPressing = true));
for (const type of ["pointerup", "pointercancel", "contextmenu", "blur"]) addEventListener(type, () => (isPressing = false));

async function refresh() {
  let isCurrent = false;
  try {
    const response = await fetch(document.body.dataset.refresh || location.href, {
      headers: { Accept: "text/html" },
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    if (response.status === 401 || (response.ok && byId("problem"))) location.reload();
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
    for (const part of response.ok && !isPressing ? document.querySelectorAll("[data-live]") : []) {
      const next = fresh.getElementById(part.id);
      if (next && next.innerHTML !== part.innerHTML) part.replaceChildren(...next.childNodes);
    }
    isCurrent = response.ok || Boolean(byId("problem"));
  } catch {
    // Shown by the banner below.
  }
  byId("offline").hidden = isCurrent;
  document.body.classList.toggle("stale", !isCurrent);
}

async function keepRefreshing() {
  await refresh();
  setTimeout(keepRefreshing, REFRESH_MS);
}
if (document.body.dataset.refresh !== "never") setTimeout(keepRefreshing, REFRESH_MS);

function requestOf(form) {
  const values = Object.fromEntries(new FormData(form));
  if ("signIn" in form.dataset) return ["/session", { headers: { Authorization: `Bearer ${values.token}` } }];
  if ("upload" in form.dataset) {
    const query = new URLSearchParams({ name: values.file.name, instrument: values.instrument ?? "" });
    return [`/api/uploads?${query}`, { body: values.file }];
  }
  if (values.by) localStorage.by = values.by;
  return [form.dataset.post, { headers: { "Content-Type": "application/json" }, body: JSON.stringify(values) }];
}

function complain(form, text) {
  const place = form.querySelector("output") ?? byId("message");
  [place.textContent, place.hidden] = [`✕ ${text}`, false];
  if (place.id === "message") setTimeout(() => (place.hidden = true), 8000);
}

addEventListener("submit", async (event) => {
  const form = event.target, button = form.querySelector("button");
  if (!form.matches("[data-post], [data-upload], [data-sign-in]")) return;
  event.preventDefault();
  button.disabled = true;
  try {
    const [url, request] = requestOf(form);
    const response = await fetch(url, { method: "POST", ...request });
    const answer = await response.json();
    if (!response.ok) complain(form, answer.detail);
    else if (answer.problems?.length) complain(form, `Recorded, but: ${answer.problems.join("; ")}`);
    else if (answer.page) location.assign(answer.page);
    else if (form.matches("[data-reload], [data-sign-in]")) location.reload();
    else {
      form.closest("dialog")?.close();
      await refresh();
    }
  } catch {
    complain(form, "lcvitals did not answer, or the file is too large.");
  }
  button.disabled = false;
});

function fillInName() {
  for (const field of document.getElementsByName("by")) field.value = localStorage.by ?? "";
}
fillInName();

function openDialog(id, target) {
  const form = byId(id).querySelector("form");
  form.reset();
  form.querySelector("output").textContent = "";
  if (target) form.dataset.post = target;
  fillInName();
  byId(id).showModal();
  return form;
}

addEventListener("click", ({ target }) => {
  if (target.dataset?.open) openDialog(target.dataset.open, target.dataset.target);
  if (target.matches("[data-close]")) target.closest("dialog").close();
  if (target.matches("[data-print]")) print();
});

addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length || !byId("upload")) return;
  event.preventDefault();
  const form = openDialog("upload");
  form.elements.file.files = event.dataTransfer.files;
  if (form.elements.instrument.length <= 1) form.requestSubmit();
});
