"""The one script that a report may run, and the hash by which its page allows it."""

import base64
import hashlib

# Starting a player stops every other, and takes over the position of one in its own group.
SCRIPT = """
document.currentScript.parentNode.addEventListener("play", ({ target, currentTarget }) => {
  for (const other of document.querySelectorAll("audio")) {
    if (other === target || other.paused) continue;
    if (currentTarget.contains(other)) target.currentTime = other.currentTime;
    other.pause();
  }
}, true);
"""
SCRIPT_HASH = "sha256-" + base64.b64encode(hashlib.sha256(SCRIPT.encode()).digest()).decode()
