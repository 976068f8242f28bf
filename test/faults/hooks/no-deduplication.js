// Breaks the collector on purpose: every event is taken for a new one.
import { Repeats } from "../../../dist/collector/pipeline/repeats.js";

Repeats.prototype.judge = async (entries) => entries.map((entry) => ({ status: "stored", stored: entry }));
