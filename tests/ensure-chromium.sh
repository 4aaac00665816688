#!/bin/sh
# Finds a Chromium for the browser tests, installs one, or says how. $1 is the Python to use.
[ -n "$CHROMIUM" ] && exit 0
for name in chromium chromium-browser google-chrome; do
    command -v "$name" >/dev/null && exit 0
done
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium >/dev/null && exit 0
fi
"$1" -m playwright install chromium && exit 0
echo "The browser tests need Chromium. Install it (on Debian: sudo apt-get install chromium)," >&2
echo "or set CHROMIUM to the path of a Chromium or Chrome executable." >&2
exit 1
