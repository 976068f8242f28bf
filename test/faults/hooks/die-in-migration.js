// The collector dies DIE_AFTER_MILLIS after it hands the engine the statement DIE_AT.
import { EmbeddedConnection } from "../../../dist/collector/store/embedded/connection.js";

const { execute } = EmbeddedConnection.prototype;

EmbeddedConnection.prototype.execute = async function (query, ...rest) {
  const running = execute.call(this, query, ...rest);
  if (query.text !== process.env.DIE_AT) return running;
  // The statement runs on another thread, once the calls before it in this turn are through.
  await new Promise(setImmediate);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Number(process.env.DIE_AFTER_MILLIS));
  process.kill(process.pid, "SIGKILL");
};
