// Worker threads that are sent their tasks one at a time, and make garbage as they work.
'use strict';
const { Worker, isMainThread, parentPort } = require('node:worker_threads');

const WORKERS = 2;
const TASKS = 80;
const ITEMS = 20000;

function task(seed) {
    const items = Array.from({ length: ITEMS }, (_, i) => ({
        key: Math.imul(seed + i, 2654435761),
    }));
    items.sort((a, b) => a.key - b.key);
    return JSON.stringify(items).length + items[ITEMS / 2].key;
}

if (isMainThread) {
    let sent = 0;
    let sum = 0;
    for (let i = 0; i < WORKERS; i++) {
        const worker = new Worker(__filename);
        const feed = () => (sent < TASKS ? worker.postMessage(sent++) : worker.terminate());
        worker.on('message', result => {
            sum += result;
            feed();
        });
        feed();
    }
    process.on('exit', () => console.log(sum));
} else {
    parentPort.on('message', seed => parentPort.postMessage(task(seed)));
}
