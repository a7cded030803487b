const BIG = `1${'0'.repeat(38)}`;
const LONG = 'x'.repeat(300);

/** In JSON: a column's test, the values that pass it, and the values that do not. */
export const CASES = [
  [
    '"internal"',
    '"internal", ["a", "internal"], [["internal"]]',
    '"Internal", ["a"], [], null, {"a": "internal"}',
  ],
  ['{"in": ["billing", "public"]}', '["internal", "billing"], ["public"], "public"', '["internal"], []'],
  [
    '{"nin": ["internal"]}',
    '["public"], [], null, [null]',
    '["internal", "billing"], "internal", [["internal"]]',
  ],
  ['{"ne": "internal"}', '["public"], null', '["internal", "billing"], [null, "internal"]'],
  ['{"in": []}', '', '"a", [], null'],
  ['{"nin": []}', '"a", [], null', ''],
  ['null', 'null, []', '"", [null], ["a", null], {}, "null", 0, false'],
  ['{"in": [null, "a"]}', 'null, [], ["a"]', '["b", null]'],

  ['{"contains": "7"}', '["7"], [7], "007"', '["007"], ["7.0"], ["17"], 7'],
  ['{"contains": 7}', '["7"], [7], ["007"]', '"7", 7, [17]'],
  ['{"icontains": "aN"}', '"BANana", ["x", "Plan"], [["an"]]', '"a n", ["a", "n"], {"an": 1}, null'],
  ['{"icontains": "σé"}', '"ΟΔΟΣÉ", "οδοςé"', '"σe"'],
  ['{"icontains": "7"}', '"007", ["17"]', '7, [7]'],
  ['{"contains": "a"}', '"banana", ["a"]', '["banana"], {"a": 1}, null'],
  ['"7"', '"7", 7, ["7"], [7]', '"007", ["007"], "7.0"'],
  ['{"ne": "7"}', '"007", ["007"]', '"7", 7, ["007", "7"]'],
  ['7', '7, "7", "007", ["7.0"]', `" 7", 7.${'0'.repeat(30)}1, true`],
  ['"12e456"', '"12e456", ["12e456"], 12e456', '"98e123", ["98e123"], "120e455"'],
  ['"true"', '"true", ["true"], true', '"TRUE", ["TRUE"], 1'],
  ['true', 'true, "TRUE", ["true"]', 'false, 1, "t"'],
  ['"{\\"a\\":1}"', '"{\\"a\\":1}"', '{"a": 1}, [{"a": 1}]'],
  ['"2026-01-05T01:00+01:00"', '"2026-01-05", ["2026-01-05 00:00:00Z"]', '"2026-01-05T01:00Z"'],

  ['9007199254740993', '9007199254740993, "9007199254740993"', '9007199254740992, [9007199254740994]'],
  ['"09007199254740993"', '9007199254740993', '"9007199254740993"'],
  [`${BIG}1`, `${BIG}1, ["${BIG}1"]`, `${BIG}2, [${BIG}2], "Infinity"`],
  [`{"gt": ${BIG}1}`, `${BIG}2, "Infinity"`, `${BIG}1, ${BIG}0`],
  [
    '{"gt": 0}',
    '1e-400, "Infinity", "POSITIVE_INFINITY", "NaN", [-1, 1]',
    '0, "-Infinity", "ask", true, null, [0]',
  ],
  ['{"lt": 0}', '-1e400, "-Infinity", "NEGATIVE_INFINITY"', '"NaN", "Infinity", null, [], false'],
  ['{"gt": "Infinity"}', '"NaN"', '"infinity", 1e400, "2026-01-05"'],
  ['{"lt": "infinity"}', '1e400, "9999-12-31", "-infinity"', '"Infinity", "NaN"'],
  [
    '{"gt": "2026-01-05"}',
    '"infinity", "+012345-01-01", "2026-01-05T00:00:00.000000001"',
    '"-infinity", "NaN", 3000',
  ],
  ['{"lt": "0001-01-01"}', '"-infinity", "-000044-03-15"', '"infinity", "2026-01-05"'],
  ['{"gte": 20, "lt": 100}', '20, "99.9", [5, 50]', '100, [5, 500]'],

  ['{"gte": "s", "lt": "u"}', '"shoe", "true", ["a", "tent"]', '"u", "Tent", true'],
  [`"${LONG}a"`, `"${LONG}a", ["${LONG}a"]`, `"${LONG}b", "${LONG}"`],
  [`{"gt": "${LONG}b"}`, `"${LONG}c", "${LONG}d", ["${LONG}e"]`, `"${LONG}a", "${LONG}b", "${LONG}"`],
  ['"\\ud83d"', '"\\ud83d", ["\\ud83d"]', '"\\ud83e", "\\ufffd", ["\\ufffd"]'],
  ['{"contains": "\\ud83d"}', '"a\\ud83db"', '"😀", "\\ufffd"'],
  ['{"gt": "\\ud7ff", "lt": "😀"}', '"\\ud800", "\\ue000", "\\uffff"', '"\\ud7ff", "\\ud7f0", "😁"'],
];
