import type { Services } from "../../services.js";
import type { App } from "../app.js";

export function viewerRoutes(_app: App, _services: Services): void {}
