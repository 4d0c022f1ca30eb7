"""Schematics: `devices` finds the parts, `ladder` sorts them, `placement` lays them out, and the rest write files."""
