// The secret follows the # so that no request carries it in its address. It stays there, so that
// the address still works as a bookmark.
const note = document.getElementById("opening");

async function open(secret) {
  if (!secret) return note.dataset.incomplete;
  const headers = { "X-CSRF-Token": document.querySelector("meta[name=csrf-token]").content };
  const body = new URLSearchParams({ secret });
  const answer = await fetch(location.pathname, { method: "POST", headers, body });
  if (!answer.ok) return (await answer.json()).detail;
  location.reload();
  return "Opening…";
}

async function tell() {
  // Mail programs add full stops and brackets.
  const secret = location.hash.match(/[0-9a-f]{48}/)?.[0];
  note.textContent = await open(secret).catch(() => "There is no connection. Please try again.");
}

addEventListener("hashchange", tell);
tell();
