// Whatever comes from the API enters the page as text nodes, never as markup.

export const select = (selector: string): HTMLElement => document.querySelector(selector) as HTMLElement;
export const selectInput = (selector: string): HTMLInputElement => select(selector) as HTMLInputElement;
export const describeError = (error: unknown): string =>
  error instanceof Error ? error.message : String(error);

export function createElement(tag: string, ...children: (Node | string)[]): HTMLElement {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function createButton(label: string, onClick: () => void): HTMLButtonElement {
  const button = Object.assign(document.createElement('button'), { type: 'button', textContent: label });
  button.addEventListener('click', onClick);
  return button;
}
