"""Headless Chromium, for benchmarks and tests."""

import os
import shutil

from playwright.sync_api import Browser, Playwright

_FEATURES_OFF = (
    # Even without a screen, each new window spends a second of processor time on its address bar.
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup",
    # This flag replaces Playwright's own, so it repeats those that bear on local pages.
    "AvoidUnnecessaryBeforeUnloadCheckSync,DestroyProfileOnBrowserClose,PaintHolding,HttpsUpgrades",
    "MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,AimEnabled,PreconnectToSearch",
)


def launch(playwright: Playwright, *flags: str) -> Browser:
    """The one that $CHROMIUM names, or one on the PATH, or else Playwright's own."""
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    quiet = ["--disable-background-networking", f"--disable-features={','.join(_FEATURES_OFF)}"]
    return playwright.chromium.launch(executable_path=path, args=[*quiet, *flags])
