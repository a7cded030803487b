import { chromium } from 'playwright-core';
import { aptInstall, onPath } from './system.js';

/** The installed Chromium or Chrome, else Debian's. It can resolve no name, so it reaches only loopback. */
export function launchChromium() {
  const find = () => ['google-chrome', 'chromium', 'chromium-browser'].map(onPath).find(Boolean);
  if (!find()) aptInstall(['chromium', 'fonts-dejavu-core']);
  return chromium.launch({
    executablePath: find(),
    args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
}
