// After SIGUSR2, the collector dies when its next commit of senders' events is stored and not yet answered.
import { Chain } from "../../../dist/collector/pipeline/chain.js";

const { append } = Chain.prototype;

process.on("SIGUSR2", () => {
  Chain.prototype.append = async function (entries, ...rest) {
    const isStored = await append.call(this, entries, ...rest);
    if (entries.some(({ tokenId }) => tokenId !== "collector")) process.kill(process.pid, "SIGKILL");
    return isStored;
  };
  console.log("armed");
});
