// Brightness and contrast, as steps away from the window that a film has of itself.
import { ask } from "./mount-board.js";

/** Gives the function that shows a film's window on the sliders. */
export function windowSliders(setWindow, fail) {
  const [brightness, contrast, reset] = ["brightness", "contrast", "own-window"].map((id) => document.getElementById(id));
  const ownWindows = new Map();
  let film;

  function ownWindow({ study, key }) {
    if (!ownWindows.has(key)) {
      const asked = ask(`/api/studies/${study}/mount/films/${key}/window`).then((answer) => answer.json());
      ownWindows.set(key, asked);
      asked.catch(() => ownWindows.delete(key));
    }
    return ownWindows.get(key);
  }

  const brighter = (own) => (own.inverse ? own.width : -own.width);

  async function apply() {
    const [{ key }, up, steeper] = [film, brightness.valueAsNumber, contrast.valueAsNumber];
    const own = await ownWindow(film);
    setWindow(key, { center: own.center + up * brighter(own), width: own.width / 2 ** steeper });
  }

  for (const slider of [brightness, contrast]) slider.addEventListener("change", () => apply().catch(fail));
  reset.addEventListener("click", () => setWindow(film.key, null));

  return async (shown) => {
    film = shown;
    reset.disabled = !shown?.window;
    const own = shown?.window && (await ownWindow(shown).catch(() => null));
    if (film !== shown) return;
    brightness.value = own ? (shown.window.center - own.center) / brighter(own) : 0;
    contrast.value = own ? Math.log2(own.width / shown.window.width) : 0;
  };
}
