// Runs within the rig's namespaces: starts the node, then a command. When this ends, so does every process in them.
import { spawnSync } from 'node:child_process';
import { NODE_ADDRESS, startNode } from './node.js';

const { folder, images, command } = JSON.parse(process.argv[2]);
await startNode(folder, images);
const env = { ...process.env, RIG_HOST: NODE_ADDRESS, RIG_FOLDER: folder };
process.exit(spawnSync(command[0], command.slice(1), { stdio: 'inherit', env }).status ?? 1);
