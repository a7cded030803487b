const [WIDTH, ROW, TOP] = [760, 28, 44];
/** Each bar has its own scale, on which its target lies at one line. */
const [BARS, TARGET, FIGURES] = [270, 420, 580];
const COLOURS = { met: '#2a7f62', missed: '#c2410c', text: '#1f2328', faint: '#656d76' };

const rounded = (value: number) => Number(value.toPrecision(3));
const text = (x: number, y: number, words, attributes = '') =>
  `<text x="${x}" y="${y}" ${attributes}>${words}</text>`;

function drawRow({ name, value, atLeast, atMost }, at: number) {
  const y = TOP + at * ROW;
  const met = atLeast === undefined ? value <= atMost : value >= atLeast;
  const length = (value / (atLeast ?? atMost)) * (TARGET - BARS);
  const [end, tip] = length > FIGURES - BARS - 20 ? [FIGURES - BARS - 28, 'l8 8l-8 8'] : [length, 'v16'];
  const bound = atLeast === undefined ? `at most ${atMost}` : `at least ${atLeast}`;
  return [
    text(BARS - 12, y + 12, name, 'text-anchor="end"'),
    `<path d="M${BARS} ${y}h${rounded(end)}${tip}H${BARS}z" fill="${met ? COLOURS.met : COLOURS.missed}"/>`,
    text(FIGURES + 24, y + 12, rounded(value), 'text-anchor="end" font-weight="bold"'),
    text(FIGURES + 34, y + 12, `${met ? 'met' : 'missed'}: ${bound}`, `fill="${COLOURS.faint}"`),
  ];
}

/** An SVG of each figure against its target. A bar that is cut short ends in a point. */
export function drawPlot(results) {
  const height = TOP + results.length * ROW + 8;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" height="${height}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="${COLOURS.text}">`,
    '<title>Indexing: each figure against its target</title>',
    `<rect width="${WIDTH}" height="${height}" rx="6" fill="#fff"/>`,
    ...results.flatMap(drawRow),
    `<path d="M${TARGET} ${TOP - 12}V${height - 12}" stroke="${COLOURS.text}" stroke-dasharray="3 3"/>`,
    text(TARGET, TOP - 20, 'target', `text-anchor="middle" fill="${COLOURS.faint}"`),
    '</svg>\n',
  ].join('\n');
}
