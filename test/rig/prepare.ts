// Builds and downloads what several suites need, so that they can then run side by side.
import { buildTools } from './cluster/tools.js';
import { standInFolder } from './debezium.js';
import { localModel } from './model.js';
import { dockerAnswers } from './system.js';

await Promise.all([standInFolder(), localModel(), dockerAnswers() || buildTools()]);
