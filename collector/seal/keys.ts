import {
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type KeyObject,
  sign,
  verify,
} from "node:crypto";

/** The name of every key in a signature line. Keys are told apart by their ids. */
export const KEY_NAME = "otel-audit";

/** The signature type that c2sp.org/signed-note gives Ed25519. */
const ED25519 = Buffer.of(1);

const VERIFIER_KEY = /^otel-audit\+[\da-f]{8}\+([A-Za-z\d+/]{44})$/;

/** The public half of a signing key. */
export class VerifierKey {
  /** Eight hex digits, with which each of its signatures begins. */
  readonly id: string;
  /** `otel-audit+ID+KEY`, as c2sp.org/signed-note writes a verifier key. */
  readonly text: string;

  constructor(private readonly key: KeyObject) {
    const typed = Buffer.concat([ED25519, key.export({ type: "spki", format: "der" }).subarray(-32)]);
    this.id = createHash("sha256").update(`${KEY_NAME}\n`).update(typed).digest("hex").slice(0, 8);
    this.text = `${KEY_NAME}+${this.id}+${typed.toString("base64")}`;
  }

  static parse(text: string): VerifierKey | undefined {
    const encoded = VERIFIER_KEY.exec(text)?.[1];
    if (!encoded) return undefined;
    const x = Buffer.from(encoded, "base64").subarray(1).toString("base64url");
    const key = new VerifierKey(createPublicKey({ key: { kty: "OKP", crv: "Ed25519", x }, format: "jwk" }));
    return key.text === text ? key : undefined;
  }

  verify(text: string, signature: Buffer): boolean {
    return verify(null, Buffer.from(text), this.key, signature);
  }
}

export class SigningKey {
  readonly verifier: VerifierKey;

  private constructor(private readonly key: KeyObject) {
    this.verifier = new VerifierKey(createPublicKey(key));
  }

  static generate(): SigningKey {
    return new SigningKey(generateKeyPairSync("ed25519").privateKey);
  }

  /** Reads an Ed25519 private key in PKCS #8 PEM, as `openssl genpkey -algorithm ed25519` writes it. */
  static parse(pem: string): SigningKey | undefined {
    try {
      const key = createPrivateKey(pem);
      return key.asymmetricKeyType === "ed25519" ? new SigningKey(key) : undefined;
    } catch {
      return undefined;
    }
  }

  toPem(): string {
    return this.key.export({ type: "pkcs8", format: "pem" }).toString();
  }

  sign(text: string): Buffer {
    return sign(null, Buffer.from(text), this.key);
  }
}
