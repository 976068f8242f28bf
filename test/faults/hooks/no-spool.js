// Breaks the SDK on purpose: what it takes for a file is only memory.
import { SpoolFile } from "../../../dist/sdk/src/delivery/spool-file.js";

SpoolFile.prototype.append = function (text) {
  this.text = (this.text ?? "") + text;
};

SpoolFile.prototype.read = function () {
  return this.text;
};
