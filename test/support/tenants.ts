import { SignJWT } from 'jose';

export const JWT_SECRET = 'a-secret-of-thirty-two-bytes-0123';
export const ISSUER = { issuer: 'https://login.example', audience: 'search' };

/** The headers of a request with a token of those claims, which are valid unless they say otherwise. */
export async function bearer(claims = {}, key = Buffer.from(JWT_SECRET), header = { alg: 'HS256' }) {
  const payload = {
    iss: ISSUER.issuer,
    aud: ISSUER.audience,
    exp: Math.floor(Date.now() / 1000) + 3600,
    ...claims,
  };
  return { authorization: `Bearer ${await new SignJWT(payload).setProtectedHeader(header).sign(key)}` };
}
