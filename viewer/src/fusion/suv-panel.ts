// How the SUV came about or why there is none, and the values that the user can put right.
import { reasonOf } from "../server/api";
import { button, element } from "../ui/dom";
import { chooser, facts, labelled, row } from "./fields";
import type { Supplied } from "./server";
import type { Session } from "./session";

const FIELDS: [keyof Supplied, string, Record<string, string>][] = [
  ["weight", "Weight, kg", { inputmode: "decimal" }],
  ["height", "Height, cm", { inputmode: "decimal" }],
  ["dose", "Dose, MBq", { inputmode: "decimal" }],
  ["injected", "Injected at", { type: "datetime-local", step: "1" }],
];

export function suvPanel(session: Session): HTMLElement {
  const type = chooser(session.uptake.types, session.asked.type, (key) =>
    session.ask({ ...session.asked, type: key }).finally(show),
  );
  const [verdict, account] = [element("div", { role: "status" }), element("div")];
  const correcting = element(
    "details",
    {},
    element("summary", {}, "Supply or correct values"),
    form(session),
  );
  const derivation = element("details", {}, element("summary", {}, "Derivation"), account);

  function show() {
    const { reason, caution, notes, inputs, steps } = session.uptake;
    const message = (title: string, text: string) =>
      element("p", { class: "message caution" }, title && element("strong", {}, title, " "), text);
    type.value = session.asked.type;
    verdict.replaceChildren(
      ...(reason ? [message("No SUV.", reason)] : []),
      ...(caution ? [message("", `${caution}. The stored images are unchanged.`)] : []),
      ...notes.map((note) => element("p", { class: "pet-note" }, note)),
    );
    derivation.hidden = !inputs.length;
    account.replaceChildren(
      facts(
        inputs.map(({ name, value, tag, mark }) => [
          name,
          value,
          element("small", { class: mark && "flag" }, mark || tag),
        ]),
      ),
      element("ol", { class: "pet-steps" }, ...steps.map((step) => element("li", {}, step))),
    );
  }
  session.addEventListener("values", show);
  show();
  return element(
    "section",
    { "aria-label": "SUV" },
    labelled("SUV by", type),
    verdict,
    derivation,
    correcting,
  );
}

function form(session: Session): HTMLElement {
  const inputs = FIELDS.map(([name, , attributes]) =>
    element("input", {
      name,
      autocomplete: "off",
      value: session.asked.supplied[name] ?? "",
      ...attributes,
    }),
  );
  const fields = FIELDS.map(([, label], at) => labelled(label, inputs[at] as HTMLElement));
  const fault = element("p", { class: "fault", role: "alert" });
  const apply = async () => {
    const typed = inputs
      .map(({ name, value }) => [name, value.trim()])
      .filter(([, value]) => value);
    fault.textContent = "";
    try {
      await session.ask({ ...session.asked, supplied: Object.fromEntries(typed) });
    } catch (error) {
      fault.textContent = `${reasonOf(error)} Nothing was changed.`;
    }
  };
  const undo = () => {
    for (const input of inputs) input.value = "";
    void apply();
  };
  const made = element(
    "form",
    {},
    element(
      "small",
      {},
      "An empty box keeps the scanner's value. Give the dose at injection, and the time by the scanner's clock.",
    ),
    row(...fields.slice(0, 3)),
    ...fields.slice(3),
    fault,
    row(element("button", { class: "primary" }, "Apply"), button("Use the scanner's", undo)),
  );
  made.addEventListener("submit", (event) => {
    event.preventDefault();
    void apply();
  });
  return made;
}
