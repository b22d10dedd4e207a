// Exporting, printing and sending the mount that is on the screen.
import { ask, message } from "./mount-board.js";

const POLL_MS = 300;

export function listenToSharing(address, shown) {
  const [form, result] = ["sharing", "shared"].map((id) => document.getElementById(id));
  const value = (name) => form.elements[name].value;

  async function download(format) {
    const answer = await ask(`${address}/export?format=${format}`, shown());
    const link = document.createElement("a");
    link.href = URL.createObjectURL(await answer.blob());
    link.download = decodeURIComponent(answer.headers.get("Content-Disposition").split("UTF-8''")[1]);
    link.click();
    setTimeout(URL.revokeObjectURL, 60_000, link.href);
    return [message("good", `The ${format.toUpperCase()} is downloaded.`)];
  }

  async function finished(started) {
    for (;;) {
      const work = await (await ask(started.headers.get("Location"))).json();
      if (work.state !== "running") return work;
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
  }

  async function print() {
    const job = { ...shown(), to: value("to"), options: { film: value("film"), landscape: true } };
    const work = await ask(`${address}/print`, job).then(finished).catch((error) => {
      throw new Error(`${error.message} Look at the printer before you try again.`);
    });
    const outcome = work.failure ? message("bad", work.failure) : message("good", `${work.to} took the film.`);
    return [outcome, ...work.warnings.map((text) => message("caution", text))];
  }

  async function send() {
    const { version, arrangement } = shown();
    if (arrangement || !version) throw new Error("Save the mount first. Only a saved mount can be sent.");
    const work = await finished(await ask(`${address}/send`, { version, to: value("to") }));
    const outcome = message(work.state === "done" ? "good" : "bad", `${work.to} confirmed ${work.sent} of ${work.total} items.`);
    return [outcome, ...work.problems.map((text) => message("caution", text))];
  }

  const works = { png: download, pdf: download, print, send };
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const [work, controls] = [event.submitter.value, form.querySelector("fieldset")];
    controls.disabled = true;
    result.replaceChildren("Working… Stay here to learn how it ends.");
    result.replaceChildren(...(await works[work](work).catch((error) => [message("bad", error.message)])));
    controls.disabled = false;
  });
}
