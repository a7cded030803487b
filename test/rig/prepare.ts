// Builds and downloads what several suites need, so that they can then run side by side.
import { buildTools } from './cluster/tools.js';
import { standInFolder } from './debezium.js';
import { localModel } from './model.js';
import { postgres18Binaries } from './postgres.js';
import { dockerAnswers } from './system.js';

await postgres18Binaries();
await Promise.all([standInFolder(), localModel(), dockerAnswers() || buildTools()]);
