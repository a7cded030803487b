import { execFileSync } from 'node:child_process';

/** A key, and a certificate for that address that is its own authority. */
export function selfSigned(address: string) {
  const subject = ['-subj', '/CN=rig', '-addext', `subjectAltName=IP:${address}`];
  const pem = execFileSync(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', ...subject, '-keyout', '-'],
    { encoding: 'utf8', stdio: 'pipe' },
  );
  const at = pem.indexOf('-----BEGIN CERTIFICATE');
  return { key: pem.slice(0, at), cert: pem.slice(at) };
}
