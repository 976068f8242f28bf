export interface Verb {
  /** Follows "failed to". */
  base: string;
  past: string;
  /** What joins a verb that takes no object to a target: logged in *to* a server. */
  preposition?: string;
}

/** Only listed words are taken for verbs: the last part of an action may as well be a noun. */
const REGULAR =
  `accept access acknowledge activate add adjust apply approve archive assign attach authenticate authorize
  block capture change charge check clear clone close complete configure confirm connect copy create deactivate decline
  decrypt delete demote deny deploy destroy detach disable disconnect dismiss download edit enable encrypt enroll erase
  escalate execute expire export fetch generate grant impersonate import install invite issue join kick kill link list
  lock merge migrate modify move mute open patch pause promote provision prune publish purge push query reactivate
  receive recover refresh refund regenerate register reject release reload remove rename renew reopen replace request
  resize resolve restart restore resume retry revert review revoke rotate save scale schedule search share sign start
  subscribe suspend switch sync terminate trigger unassign unblock uninstall unlink unlock unpublish unsubscribe update
  upgrade upload use validate verify view void watch`.split(/\s+/);

const IRREGULAR: Record<string, string> = {
  ban: "banned",
  build: "built",
  cancel: "cancelled",
  drop: "dropped",
  leave: "left",
  pay: "paid",
  put: "put",
  read: "read",
  reset: "reset",
  run: "ran",
  send: "sent",
  set: "set",
  stop: "stopped",
  submit: "submitted",
  transfer: "transferred",
  unban: "unbanned",
  write: "wrote",
};

const LOG_IN: Verb = { base: "log in", past: "logged in", preposition: "to" };
const LOG_OUT: Verb = { base: "log out", past: "logged out", preposition: "of" };

/** By their spelling in an action, without separators. */
const PHRASES: Record<string, Verb> = {
  login: LOG_IN,
  loggedin: LOG_IN,
  signin: LOG_IN,
  signedin: LOG_IN,
  logout: LOG_OUT,
  loggedout: LOG_OUT,
  signout: LOG_OUT,
  signup: { base: "sign up", past: "signed up", preposition: "for" },
  rollback: { base: "roll back", past: "rolled back" },
  backup: { base: "back up", past: "backed up" },
  get: { base: "read", past: "read" },
  exec: { base: "execute", past: "executed" },
};

const VERBS = new Map<string, Verb>(Object.entries(PHRASES));
for (const [base, past] of [...REGULAR.map((verb) => [verb, pastOf(verb)] as const), ...Object.entries(IRREGULAR)]) {
  VERBS.set(base, { base, past }).set(past, { base, past });
}

/** Takes `create` and `created` alike. */
export function findVerb(words: readonly string[]): Verb | undefined {
  return VERBS.get(words.join(""));
}

function pastOf(verb: string): string {
  return `${verb.replace(/([^aeiou])y$/, "$1i").replace(/e$/, "")}ed`;
}
