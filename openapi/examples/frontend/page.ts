// All that these pages need of a framework.

export function byId<Kind extends HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

/** Strings become text, and never markup. */
export function element(tag: string, ...children: (Node | string)[]): HTMLElement {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function report(error: unknown): void {
  byId("problem").textContent = error instanceof Error ? error.message : String(error);
}

/** The button is disabled meanwhile, since a second click would be a second request. */
export function onClick(button: HTMLButtonElement, act: () => Promise<unknown>): HTMLButtonElement {
  button.onclick = async () => {
    button.disabled = true;
    report("");
    await act().catch(report);
    button.disabled = false;
  };
  return button;
}

export function quietButton(label: string, act: () => Promise<unknown>): HTMLButtonElement {
  return onClick(Object.assign(document.createElement("button"), { textContent: label, className: "quiet" }), act);
}
