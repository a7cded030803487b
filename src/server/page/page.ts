// The page at `/`. Its controls change the address, and it shows what the address says.
import { showAnswer } from './answer.js';
import { showComparison } from './compare.js';
import { showCounts } from './counts.js';
import { select, selectInput } from './dom.js';
import { showResults } from './results.js';
import { changeState, readState, type State } from './state.js';

const COUNT_EVERY_MS = 5000;

let searching = new AbortController();
let answering = { request: new AbortController(), question: '' };

const describeQuestion = ({ query, filter, picks }: State): string => JSON.stringify([query, filter, picks]);

const readForm = (): Partial<State> => ({
  query: selectInput('#question').value.trim(),
  filter: selectInput('#filter').value.trim(),
  view: selectInput('#view').value,
  sort: selectInput('#sort').value,
});

function showState(): void {
  const state = readState();
  const compares = state.view === 'compare';
  selectInput('#question').value = state.query;
  selectInput('#filter').value = state.filter;
  selectInput('#view').value = state.view;
  select('#compare').hidden = !compares;
  select('#results').hidden = select('#sort').hidden = compares;
  if (answering.question !== describeQuestion(state)) {
    answering.request.abort();
    select('#answer').hidden = true;
  }
  searching.abort();
  searching = new AbortController();
  void (compares ? showComparison : showResults)(state, searching.signal);
}

/** An answer costs tokens, so it is no part of the address, and opening a link asks for none. */
function answer(): void {
  const state = { ...readState(), ...readForm() };
  if (!state.query) {
    select('#question').focus();
    return;
  }
  answering.request.abort();
  answering = { request: new AbortController(), question: describeQuestion(state) };
  changeState(readForm());
  void showAnswer(state, answering.request.signal);
}

function turnPage(by: number): void {
  changeState({ page: readState().page + by });
  select('#results h2').focus();
}

for (const form of document.forms) {
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    void showCounts();
    if (form.id === 'ask') changeState(readForm());
    else showState();
  });
}
for (const menu of ['#view', '#sort']) select(menu).addEventListener('change', () => changeState(readForm()));
select('#get-answer').addEventListener('click', answer);
select('#previous').addEventListener('click', () => turnPage(-1));
select('#next').addEventListener('click', () => turnPage(1));
addEventListener('hashchange', showState);
showState();
void showCounts();
setInterval(() => void (document.hidden || showCounts()), COUNT_EVERY_MS);
