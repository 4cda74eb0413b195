// oidc-provider, with its own pages for sign-in and consent, and its state and signing key in memory.
//
// Usage: node oidc_provider.mjs PACKAGES PORT SETUP
//
// PACKAGES is the folder that holds node_modules. SETUP is JSON: `clients` is their metadata, and `accounts` maps a
// subject to its claims. Any password signs a subject in, and any client with a secret may introspect any token.

import { generateKeyPairSync, randomUUID } from "node:crypto";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const HOST = "127.0.0.1";
const [packages, port, setup] = process.argv.slice(2);
const { clients, accounts } = JSON.parse(setup);

const library = createRequire(join(packages, "package.json")).resolve("oidc-provider");
const { Provider } = await import(pathToFileURL(library));
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });

const provider = new Provider(`http://${HOST}:${port}`, {
  clients,
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
  cookies: { keys: [randomUUID()] },
  claims: { email: ["email", "email_verified"], profile: ["preferred_username", "groups"] },
  features: {
    introspection: { enabled: true },
    jwtUserinfo: { enabled: true },
    revocation: { enabled: true },
  },
  findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub, ...accounts[sub] }) }),
});
provider.listen(Number(port), HOST);
