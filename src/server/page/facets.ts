import type { FacetCount } from './api.js';
import { createButton, createElement, select } from './dom.js';
import { changeState, type FacetPick } from './state.js';

/** The picks can always be undone, even where nothing is left to count. */
export function showFacets(facets: Record<string, FacetCount[]>, picks: FacetPick[]): void {
  const focused = select('#facets').contains(document.activeElement) && document.activeElement?.id;
  const counts = new Map(Object.entries(facets).filter(([, values]) => isCategory(values)));
  const columns = new Set([...Object.keys(facets), ...picks.map(([column]) => column)]);
  const groups = [...columns].flatMap((column) => {
    const picked = picks.filter(([name]) => name === column).map(([, value]) => value);
    const counted = new Map(counts.get(column)?.map(({ value, count }) => [value, count]));
    const buttons = [...new Set([...picked, ...counted.keys()])].map((value) =>
      renderValue([column, value], counted.get(value), picks),
    );
    return buttons.length > 0 ? [createElement('fieldset', createElement('legend', column), ...buttons)] : [];
  });
  select('#facets').replaceChildren(...groups);
  if (focused) document.getElementById(focused)?.focus();
}

/** Ids and prices make no list to choose from. */
function isCategory(values: FacetCount[]): boolean {
  const isFraction = ({ value }: FacetCount): boolean => /^-?\d+\.\d+$/.test(String(value));
  return values.some(({ count }) => count > 1) && !values.some(isFraction);
}

function renderValue(pick: FacetPick, count: number | undefined, picks: FacetPick[]): HTMLElement {
  const id = JSON.stringify(pick);
  const others = picks.filter((one) => JSON.stringify(one) !== id);
  const isPicked = others.length < picks.length;
  const label = `${String(pick[1])}${count === undefined ? '' : ` (${count})`}`;
  const button = createButton(label, () => changeState({ picks: isPicked ? others : [...picks, pick] }));
  return Object.assign(button, { id, ariaPressed: String(isPicked) });
}
