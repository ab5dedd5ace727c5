"""Upgrades for many demands at once: multicommodity network design."""
