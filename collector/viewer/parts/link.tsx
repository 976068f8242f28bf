import type { ComponentProps, JSX } from "preact";
import { navigate } from "../state/view.js";

type Props = Omit<ComponentProps<"a">, "role"> & { href: string; replace?: boolean };

/** A link to another view. It is a real link, so it can be copied or opened in a new tab. */
export function Link({ href, replace, onClick, ...rest }: Props): JSX.Element {
  const follow: typeof onClick = (click) => {
    if (click.metaKey || click.ctrlKey || click.shiftKey || click.altKey) return;
    click.preventDefault();
    navigate(href, { replace });
    onClick?.(click);
  };
  return <a href={href} onClick={follow} {...rest} />;
}
