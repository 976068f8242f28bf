import type { Services } from "../../services.js";
import type { App } from "../app.js";

export function queryRoutes(_app: App, _services: Services): void {}
