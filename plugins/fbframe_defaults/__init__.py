"""The models and companion analyses that ship with fbframe."""
