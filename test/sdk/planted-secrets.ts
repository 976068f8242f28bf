/** Made-up secrets, each of which is easy to search for. */
export const PLANTED = {
  oldPassword: "planted-old-password",
  newPassword: "planted-new-password",
  apiKey: "planted-api-key",
  cookie: "planted-cookie",
  bearer: "planted0bearer0value",
  jwt: "eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiJwbGFudGVkIn0.cGxhbnRlZA",
  privateKey: "cGxhbnRlZCBwcml2YXRlIGtleQ",
  urlPassword: "planted-url-password",
  query: "planted-query-token",
  card: "4242 4242 4242 4242",
  resource: "planted-resource-secret",
};

export function plantedEvent() {
  return {
    action: "planted.secrets",
    summary: `Paid with ${PLANTED.card}`,
    actor: { id: "u_1", name: PLANTED.jwt },
    target: { type: "page", id: `/reset?token=${PLANTED.query}&lang=en` },
    error: { message: `No route to postgres://app:${PLANTED.urlPassword}@db.example/app` },
    changes: { before: { password: PLANTED.oldPassword }, after: { password: PLANTED.newPassword } },
    details: {
      request: { headers: [{ "X-API-Key": PLANTED.apiKey }] },
      file: `-----BEGIN PRIVATE KEY-----\n${PLANTED.privateKey}\n-----END PRIVATE KEY-----`,
    },
    client: { userAgent: `probe (Bearer ${PLANTED.bearer})` },
    attributes: { "http.request.header.cookie": [PLANTED.cookie] },
    resource: { client_secret: PLANTED.resource },
  };
}
