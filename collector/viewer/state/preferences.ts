import { recall, remember } from "./storage.js";
import { hrefWith, navigate, useView } from "./view.js";

export type Zone = "local" | "utc";
export type Theme = "system" | "light" | "dark";

/** The URL decides. Where it is silent, the last choice made in this browser does. */
export function useZone(): Zone {
  return (useView().zone ?? recall("zone")) === "utc" ? "utc" : "local";
}

export function useTheme(): Theme {
  const theme = useView().theme ?? recall("theme");
  return theme === "light" || theme === "dark" ? theme : "system";
}

export function prefer(name: "zone" | "theme", value: Zone | Theme): void {
  remember(name, value);
  navigate(hrefWith({ [name]: value }), { replace: true });
}
