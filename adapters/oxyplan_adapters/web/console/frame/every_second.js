// The console's beat. It comes from a worker, and from the page's own timer for as long as that is missing.

const RETRY_MS = 10000;
const OVERDUE_MS = 1500;

export function everySecond(tick) {
  let workerHeardAt = -Infinity;
  function startWorker() {
    const worker = new Worker("console/frame/ticker.js");
    worker.onerror = () => setTimeout(startWorker, RETRY_MS);
    worker.onmessage = () => {
      workerHeardAt = performance.now();
      tick();
    };
  }
  setInterval(() => performance.now() - workerHeardAt > OVERDUE_MS && tick(), 1000);
  startWorker();
}
